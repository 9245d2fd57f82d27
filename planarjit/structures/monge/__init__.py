"""Searching Monge matrices: the kernels behind `planarjit.monge` and the searches of dense distance graphs.

- `smawk`: all row minima at once. Start here.
- `range_minima`: the minimum of a row within a range of columns.
- `heap`: the minimum of label plus entry, as rows get labels. It builds on `range_minima`.
"""
