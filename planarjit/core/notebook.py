"""How graphs and results show themselves in a notebook: a line of facts, the first rows, and a picture."""

import base64
import html
import importlib
import io
from collections.abc import Callable
from typing import Any

import pyarrow as pa

from planarjit.errors import PlanarJitError

_ROWS = 8
_MOST_EDGES_DRAWN = 200_000
"""Beyond this, a picture would make the user wait."""


def html_display(summary: str, make_table: Callable[[], pa.Table], *plot_arguments: Any) -> str:
    return f"<div><p><code>{html.escape(summary)}</code></p>{_table(make_table())}{_picture(plot_arguments)}</div>"


def _table(table: pa.Table) -> str:
    header = "".join(f"<th>{html.escape(name)}</th>" for name in table.column_names)
    rows = zip(*(column.to_pylist() for column in table.slice(0, _ROWS).columns), strict=True)
    body = "".join("<tr>" + "".join(f"<td>{_cell(value)}</td>" for value in row) + "</tr>" for row in rows)
    caption = f"<p>The first {_ROWS} of {table.num_rows:,} rows</p>" if table.num_rows > _ROWS else ""
    return f"<table><thead><tr>{header}</tr></thead><tbody>{body}</tbody></table>{caption}"


def _cell(value: Any) -> str:
    if value is None:
        return ""
    return f"{value:.6g}" if isinstance(value, float) else html.escape(str(value))


def _picture(plot_arguments: tuple[Any, ...]) -> str:
    if not plot_arguments or getattr(plot_arguments[0], "num_edges", 0) > _MOST_EDGES_DRAWN:
        return ""
    try:
        figure = importlib.import_module("planarjit").plot(*plot_arguments)  # by its public name, from the top layer
    except PlanarJitError:  # no coordinates, no matplotlib, or nothing to draw
        return ""
    encoded = io.BytesIO()
    figure.savefig(encoded, format="png", dpi=60, bbox_inches="tight")
    return f'<img src="data:image/png;base64,{base64.b64encode(encoded.getvalue()).decode()}">'
