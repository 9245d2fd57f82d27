"""Cycles with the least ratio of cost to time.

Start with `ratio_cycle.py`, which holds `minimum_ratio_cycle`. `cycle_search.py` gets a good cycle from
`parent_cycles.py`, and lowers its ratio by the steps of `dinkelbach.py`. Each step is one test of `ratio_tests.py`.

Other folders use `least_ratio_cycle`, and `lower_ratio` with tests of their own.
"""
