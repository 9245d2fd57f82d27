"""What closing each edge costs all trips. Start at `closure_costs.py`.

- `closure_costs`: the question and its result.
- `origins`: the sum over the origins, on threads, and the sweep up each origin's tree.
- `subtrees`: the parts of a shortest-path tree that the closures cut off, numbered in preorder.
- `rerouting`: the search within those parts for one closure.
"""
