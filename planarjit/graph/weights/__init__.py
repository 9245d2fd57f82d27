"""From a call's `length=` or `capacity=` argument to the arrays that solvers read.

- `choice`: which weights a call means. Start here.
- `dart_lengths`: lengths by dart, and the checks that their sums stay exact.
- `undirected`: weights for a question that knows no directions.
- `names`, `notes`: what a column's name suggests, and what a reader learned about the column.
"""
