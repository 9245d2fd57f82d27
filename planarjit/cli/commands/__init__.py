"""The commands, in files named after the packages that answer them. Start with `paths.py`.

A command checks its outputs, reads its graph, calls one solver, and hands the result and a few facts to
`Outputs.finish`. The first sentence of its docstring is its summary in `planarjit --help`.

To add a command, write it in its family's file and list it in that file's `COMMANDS`. `program.py` lists the families.
"""
