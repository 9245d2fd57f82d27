"""Certificate checks. Each reads the edge list, and none calls the solver that it checks."""
