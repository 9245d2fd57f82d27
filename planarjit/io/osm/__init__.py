"""OpenStreetMap files, as the streets that one kind of traveller may use.

Start with `network.py`, the reader that `read.py` calls. A file passes through:

- `pieces`: cuts it into small files, so that memory stays bounded and progress can be told.
- `elements`: osmium decodes and filters each piece, which comes back as columns.
- `profiles`, with `car.toml`, `bike.toml` and `foot.toml`: the rules of a traveller. `tags` applies them.
- `scan`: keeps the ways, barriers and restrictions that matter, and finds the places of their nodes.
- `stretches`: cuts the ways at junctions.
- `restrictions`, `u_turns`: the banned turns.
"""
