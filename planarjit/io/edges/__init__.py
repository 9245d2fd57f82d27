"""From the rows of a table to a graph: which columns are the ends, the directions and the weights.

Start with `edge_table.py`, which calls the others. `edge_rows.py` gets the rows, `directions.py` and
`direction_columns.py` decide which ways each may be travelled, `weight_columns.py` picks the length and the capacity,
and `node_table.py` reads the ids and coordinates of the vertices.

`vector/` and `graphs/` build on these, so that a column means the same in every format.
"""
