"""The ways to find what lies within reach.

- `searches`: a bounded search from each source. Start here.
- `k_labels`: the nearest targets of all vertices from one search.
- `shortcuts`: a hierarchy, prepared for the next two.
- `sweeps`, `sweep_kernels`: 32 sources at a time, in vector lanes.
- `buckets`: searches up from the targets, which the searches up from the sources meet.
"""
