"""Brandes's counts and loads on a hierarchy, for 32 sources at a time and with no heap.

Cut a shortest path at each vertex that is higher than all before it, or than all after it. The pieces are shortcuts
that rise to one peak and then fall, so every path is counted once among the ways up and down the hierarchy.

- `solver`: the batches of sources. Their flows on shortcuts are summed, and unpacked to edges once. Start here.
- `shortcuts`: the paths within each shortcut.
- `ascent`: the ways up from the sources to their ancestors, which are the *seeds*.
- `descent`: the ways down from the seeds to all vertices.
- `space`: what those two read and write. `rows` is their vector arithmetic.

Vertices are places in the postorder.
"""
