"""What can be reached from where: nearest targets, distances within a limit, accessibility and isochrones."""
