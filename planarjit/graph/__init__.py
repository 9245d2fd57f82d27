"""The graph type, its embedding and its basic searches."""
