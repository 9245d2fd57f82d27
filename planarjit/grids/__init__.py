"""Minimum cuts on pixel grids, and the labellings that they give."""
