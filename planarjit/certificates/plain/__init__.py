"""Textbook algorithms on the edge list, written to be read. They share no code with the solvers that they check."""
