"""Many commodities whose sinks lie on one face: sparsest cuts and routing."""
