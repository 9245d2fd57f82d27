"""Data structures that know nothing of graphs."""
