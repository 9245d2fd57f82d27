"""The `planarjit` command.

Start with `commands/paths.py`, where `sssp` shows the shape of a command, and then read what it calls:

- `program.py`: the list of commands, `--help`, exit statuses and signals.
- `commands/`: the commands, one file for each package of the library.
- `options.py`: the flags that several commands take.
- `limits.py`: the flags for a greatest distance or time, and their units.
- `inputs.py`: opening a graph or a stored oracle.
- `vertices.py`: turning ids, files of ids and points into vertices.
- `places.py`: the same for flags that also take tables of points, with the user's own names and columns.
- `placing.py`: the flags that say how rows are found on a graph, and the finding.
- `pairs.py`: a table of pairs of ids or points, a batch at a time.
- `demand.py`: a file of trips between zones, and the flags for reading it.
- `images.py`: pictures and volumes, with their masks and marks.
- `named_tree.py`: the names of sources in the outputs of `sssp`.
- `outputs.py`: checking the names of outputs, then verifying, writing, plotting and reporting.
- `messages.py`: the library's errors and warnings, reworded with flags.

`main` is the entry point, and `run` runs one command line within a process. No other package imports this one.
"""

from planarjit.cli.program import command, main, run

__all__ = ["command", "main", "run"]
