"""Separators and nested dissection."""
