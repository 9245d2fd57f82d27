"""Pictures of graphs and results, through matplotlib.

Start with `plot.py`. A result draws itself by calling the `Canvas` of `core/canvas.py`, so nothing here knows a kind of
result by name. `canvas.py` implements those calls and chooses the colours, `scene.py` places a graph's edges or cells
on the axes, and `strokes.py` draws many segments quickly. `bands.py` draws nested areas, and `legends.py` keys, scales
and names. `sections.py` draws a volume.

The command line uses `plot` and `plot_target`.
"""
