"""From the bytes of a text file to lines, cells and numbers.

Start with `blocks.py`, which undoes compression and encoding and yields blocks of whole lines. Two readers build on it:

- `delimited.py` reads tables such as CSV for `tables/`, once `table_layout.py` has found the delimiter and the header.
- `keyed_lines.py` reads lines of words for DIMACS, OBJ and the like.

`numbers.py` parses cells with either decimal mark, and `formulas.py` keeps written text from running in a spreadsheet.
"""
