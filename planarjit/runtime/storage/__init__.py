"""Stored files: the one format behind saved graphs, oracles, divisions and cut trees.

- `container`: `save_arrays` and `open_arrays`, for named arrays in a checksummed Arrow file. Start here.
- `files`: checking file names, and writing a file so that it appears whole or not at all.
- `mapped`: noticing that a memory-mapped file was changed in place.
"""
