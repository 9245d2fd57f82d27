"""Reading demand: telling the format, and handing over to its reader."""

from typing import Any

from planarjit.io.options import Options
from planarjit.io.tables import names
from planarjit.io.tables.sources import is_path, read_table
from planarjit.io.traffic.tntp_text import holds_trips
from planarjit.io.traffic.tntp_trips import read_tntp_trips
from planarjit.runtime.storage.files import existing_file
from planarjit.traffic.demand import Demand, placed_demand


def read_demand(source: Any) -> Demand:
    """Read trips between zones.

    Parameters
    ----------
    source
        A TNTP file of trips, or a table with the columns origin, destination and trips.

    Returns
    -------
    Demand

    Examples
    --------
    >>> import planarjit as pj
    >>> pj.read_demand({"origin": [1, 2], "destination": [2, 1], "trips": [30, 12]})
    Demand(2 pairs, 42 trips)
    """
    if is_path(source) and holds_trips(existing_file(source)):
        return read_tntp_trips(existing_file(source), Options())
    rows = read_table(source, Options(), lambda cells: names.find_pair(cells, names.END_PAIRS) is not None)
    ends = names.find_pair(rows.names, names.END_PAIRS)
    trips = rows.find(("trips", "demand"), None, "trips_column")
    if ends is None or trips is None:
        raise rows.lacks("columns origin, destination and trips", "rename them")
    origin, destination = rows.end_ids(ends, [rows.ids(end) for end in ends])
    return placed_demand(origin, destination, rows.numbers(trips), rows.source, lambda row: rows.place(row))
