"""Certificate checks. They read the edge list, and use none of the solvers' code."""
