"""What every question shares, and no algorithm.

- `arguments`: checking and normalising what users pass in.
- `methods`: the table in which a question lists its methods. Start here.
- `result`: the base of every result, from which tables, files, plots and the notebook display follow.
- `canvas`: what a result may ask a plot to draw.
- `fixed_point`: choosing the scale on which floats become integers, and refining it.
"""
