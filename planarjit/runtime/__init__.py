"""Compilation, threads, cancellation and the stored array container."""
