"""Tables from any source as `Rows`, and writing tables.

Start with `sources.py`, which offers `read_table`, and `rows.py`, whose errors name the line of the file.

- Sources: `frames.py` and `plain_types.py` for tables in memory, `partitions.py` for folders, `archives.py` for zip
  files and `workbooks.py` for spreadsheets. `containers.py` and `member_choice.py` choose a member or a sheet.
- Columns: `names.py` lists their usual names, and `written_ids.py` deals with ids that were respelled.
- Writing: `table_writer.py` streams tables to a file, and `distance_tables.py` makes such streams from an oracle.
"""
