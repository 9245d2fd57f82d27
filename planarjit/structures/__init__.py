"""Data structures that know nothing of graphs. Each is a record of arrays, with kernels that work on it.

Start with `heap`, which is the shortest and shows the pattern.

- `heap`: an indexed min-heap.
- `fibonacci_heap`: a heap that lowers a key in constant time.
- `word_trie`: predecessor search among small integers.
- `buckets`: counting sort, for grouping items by key.
- `union_find`: disjoint sets.
- `orbits`: the cycles of a permutation.
- `hash_index`: the position of a 64-bit key.
- `range_min`: range minima of a fixed array.
- `link_cut`, `link_cut_search`: link-cut trees, and finding a leafmost negative edge in one.
- `error_free`: float sums and products with their rounding errors.
- `monge/`: searching Monge matrices.
"""
