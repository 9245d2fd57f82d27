"""User equilibrium: the flows under which no trip can lower its cost by changing its route.

- `assignment`: the public function, its methods, and the loop that watches the gap. Start here.
- `parameters`: the cost function of each edge, as the user states it.
- `problem`: the steps, links and pairs that the solvers read.
- `delays`: the BPR function, and the line search that both methods use.
- `frank_wolfe`: the bi-conjugate Frank-Wolfe method.
- `algorithm_b`: Dial's method. Its kernels are in `searches`, `blocks`, `bushes` and `shifts`.
- `start`: what a later run takes over from an earlier one.
- `result`: the public result.
"""
