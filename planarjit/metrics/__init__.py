"""Measures of a whole graph: diameter, sums of distances, stretch, detour and shortcuts."""
