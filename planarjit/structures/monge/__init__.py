"""Searching Monge matrices: the kernels behind `planarjit.monge` and the searches of dense distance graphs.

- `smawk`: all row minima at once. Start here.
- `range_minima`: the minimum of a row within a range of columns.
- `heap`: the minimum of label plus entry, as rows get labels. It builds on `range_minima`.
- `dynamic_minima`: range minima as columns are switched off and on.
- `sheets`, `decremental_minima`, `decremental_heap`: range minima and the heap as columns are switched off for good.
"""
