"""Shortest paths without preprocessing."""
