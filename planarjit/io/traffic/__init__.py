"""The files of transport models. Start with `demand_files.py`, which tells the formats of demand apart.

- `tntp_text`, `tntp_network`, `tntp_trips`: TNTP, the format of the Transportation Networks for Research.
- `demand_tables`: demand as a long table of pairs, or a wide one with a column for each destination.
- `omx`: Open Matrix files, which are read as demand and written from skims.
"""
