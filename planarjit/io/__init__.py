"""Reading and writing files, and converting to and from other libraries.

Start with `read.py`: its table `FORMATS` names the reader of each format and the options that it takes. `write.py` is
the way out, and `points.py` reads sets of points. `detection.py` and `other_formats.py` tell a format from its content.

A file of edges passes up through three folders:

- `text/`: bytes to lines and cells.
- `tables/`: any table, from a file or from memory, as `Rows`.
- `edges/`: rows to a graph, with its directions, weights and nodes.

The other folders each hold one kind of file: `graphs/`, `vector/` for lines, `osm/`, `raster/`, `mesh/`,
`volumes/`, and `traffic/` for TNTP and matrices of trips.

No reader misreads in silence. Where it has to guess, it warns once and names the option that settles the matter.
"""
