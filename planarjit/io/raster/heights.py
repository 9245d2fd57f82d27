"""The unit of a raster's heights, against the unit of the steps between its cells."""

import math
import re
import warnings

from planarjit.graph.geometry.geodesy import LON_LAT, Crs, pyproj_crs

_METRES_IN = {
    "m|met(er|re)s?|gpm": 1.0,
    "dm|decimet(er|re)s?": 0.1,
    "cm|centimet(er|re)s?": 0.01,
    "mm|millimet(er|re)s?": 0.001,
    "km|kilomet(er|re)s?": 1000.0,
    "(us ?(survey )?|survey )(ft|foot|feet)|(ft|foot|feet) ?us( survey)?": 1200 / 3937,
    "(international |intl )?(ft|foot|feet)( international| intl)?": 0.3048,
    "yd|yards?": 0.9144,
    "inch(es)?": 0.0254,
    "fathoms?": 1.8288,
}
_DATUM = r"( (a ?m? ?s ?l|msl|above .*|below .*|navd ?88|ngvd ?29))?"


def metres_in(unit: str | None) -> float | None:
    """The length of a unit as a band names it, such as "ft" or "metres above sea level"; None if it is no length."""
    words = " ".join(re.findall("[a-z0-9/]+", (unit or "").lower()))
    return next((metres for name, metres in _METRES_IN.items() if re.fullmatch(f"({name}){_DATUM}", words)), None)


def axis_units(crs: Crs) -> tuple[float | None, float | None]:
    """The metres in a unit of the steps, and in a unit of the heights; None where the CRS does not say."""
    if crs.text is None:
        return None, None
    if crs.text in (LON_LAT, "EPSG:4326"):
        return 1.0, None
    axes = pyproj_crs(crs.text).axis_info
    level = [axis.unit_conversion_factor for axis in axes if axis.direction not in ("up", "down")]
    upright = [axis.unit_conversion_factor for axis in axes if axis.direction in ("up", "down")]
    return 1.0 if crs.geographic else next(iter(level), None), next(iter(upright), None)


def height_factor(band_unit: str | None, crs: Crs, stated_crs: Crs) -> float:
    """What turns heights into the unit of the steps. `crs` is the one in use, and `stated_crs` the file's own.

    Heights with no stated unit are taken to be in the unit of the steps.
    """
    step, height = axis_units(crs)
    stated_step, stated_height = axis_units(stated_crs)
    if step is None and not stated_crs.geographic:  # taken for a plane, the grid keeps its unit
        step = stated_step
    if step is None:
        return 1.0

    chosen_by_user = height is not None and crs != stated_crs
    if chosen_by_user or not band_unit:
        return (height or stated_height or step) / step

    remedy = "set crs to one with the right vertical part, as in 'EPSG:26910+5703'"
    in_band = metres_in(band_unit)
    if in_band is None and stated_height is None:
        message = f"the heights are in {band_unit!r}, which is no known length, and are not converted; {remedy}"
        warnings.warn(message, stacklevel=1)
    elif in_band and stated_height and not math.isclose(in_band, stated_height, rel_tol=1e-4):
        message = f"the heights are taken in {band_unit!r} as the band states, not in the unit of the CRS; {remedy}"
        warnings.warn(message, stacklevel=1)
    return (in_band or stated_height or step) / step
