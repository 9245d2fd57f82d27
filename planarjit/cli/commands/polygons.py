"""`polygon-flow`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click
import numpy as np

from planarjit.certificates.verify import verify
from planarjit.cli.options import (
    FILE,
    geometry_option,
    method_option,
    on_terminal,
    output_option,
    plot_option,
    threads_option,
    verify_options,
)
from planarjit.cli.outputs import Facts, Outputs, deliver, number
from planarjit.cli.vertices import id_files
from planarjit.errors import InputError
from planarjit.flows.polygons.outline import Frame
from planarjit.flows.polygons.polygon_flow import METHODS, polygon_flow
from planarjit.graph.geometry.geodesy import Crs
from planarjit.io.options import Options
from planarjit.io.vector.shape_files import read_shapes
from planarjit.io.write import write

_STRETCH = "Points X,Y,X,Y... along the boundary, or a file of lines on it or of areas over it. Repeat for more."


@click.command("polygon-flow")
@click.argument("file", metavar="POLYGON", type=FILE)
@click.option("-s", "--source", "sources", metavar="STRETCH", multiple=True, required=True, help=_STRETCH)
@click.option("-t", "--sink", "sinks", metavar="STRETCH", multiple=True, required=True, help="As --source.")
@click.option("--snap", type=click.FloatRange(0), help="How far those points may lie from the boundary.")
@click.option("--crs", help="Where the file's CRS is missing or wrong, such as EPSG:4326; 'plane' for none.")
@click.option("--layer", metavar="NAME", help="The layer of a GeoPackage or member of a zip.")
@method_option(METHODS)
@output_option("the cut's segments")
@geometry_option
@plot_option
@verify_options
@threads_option
def through_polygon(
    file: Path, sources: tuple[str, ...], sinks: tuple[str, ...], crs: str | None, layer: str | None, **options: Any
) -> None:
    """Find the greatest flow through a polygon with holes, and its narrowest cut."""
    outputs = Outputs.take_from(options)
    outputs.check_against(file, *id_files(*sources, *sinks))
    _, shapes, system = read_shapes(file, Options(crs=crs, layer=layer), "Polygon")
    polygons = [shape for shape in shapes if shape is not None]
    entries = _stretches(sources, "--source", system)
    exits = _stretches(sinks, "--sink", system)

    flow = polygon_flow(polygons, entries, exits, crs=system.text, progress=on_terminal(), **options)

    facts: Facts = {"method": flow.method, "value": number(flow.value), "cut_segments": len(flow.cut)}
    if system.geographic:
        facts["unit"] = "metres"
    if outputs.checked or outputs.verify_full:
        verify(polygons, flow, full=bool(outputs.verify_full))
        facts["verified"] = "yes"

    def save(target: Path) -> None:
        write(flow, target, geometry=bool(outputs.geometry))

    deliver([flow], outputs.picture, outputs.output, save, facts)


def _stretches(values: Sequence[str], flag: str, system: Crs) -> list[Any]:
    """The values of one flag, in the polygon's CRS."""
    stretches: list[Any] = []
    for value in values:
        if id_files(value):
            _, shapes, own_system = read_shapes(Path(value), Options(), "LineString")
            both_are_known = own_system.text is not None and system.text is not None
            stretches.extend(Frame(own_system, system).to_plane(shapes) if both_are_known else shapes)
            continue
        try:
            stretches.append(np.array([float(word) for word in value.split(",")]).reshape(-1, 2))
        except ValueError:
            raise InputError(f"{flag} {value!r} is neither a file nor a stretch; give X,Y,X,Y and so on") from None
    return stretches


COMMANDS = [through_polygon]
