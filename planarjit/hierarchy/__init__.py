"""Shortcuts over a nested dissection, and their lengths by min-plus elimination."""
