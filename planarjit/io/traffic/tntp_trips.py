"""TNTP tables of trips: a line `Origin 1`, and then entries such as `2 : 100.0;` for its destinations."""

import decimal
import warnings
from pathlib import Path

import numpy as np
import pyarrow as pa

from planarjit.io.options import Options
from planarjit.io.tables.rows import Rows
from planarjit.io.text.delimited import line_places
from planarjit.io.text.keyed_lines import KeyedLines
from planarjit.io.traffic.tntp_text import Preamble, data_lines, read_preamble
from planarjit.runtime.arrays import NONE, Array, Index
from planarjit.traffic.demand import Demand, placed_demand

_LARGEST_ID = 2**53
_TOTAL_TOLERANCE = 1e-4
"""Entries are often rounded after their total was taken."""


def read_tntp_trips(path: Path, options: Options) -> Demand:
    preamble = read_preamble(path, options.encoding)
    parts = [(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0), np.empty(0, np.int64))]
    origin = NONE  # the one whose entries run on into the next block
    for lines in data_lines(preamble, options.encoding, keep_colons=True):
        origin, entries = _entries(lines, origin, options.decimal)
        parts.append(entries)
    origins, destinations, trips, line = (np.concatenate(column) for column in zip(*parts, strict=True))

    def place(pair: int) -> str:
        return f"{path}, line {line[pair]}"

    demand = placed_demand(pa.array(origins), pa.array(destinations), trips, str(path), place)
    _check_zones(preamble, origins, destinations, line)
    _check_total(preamble, demand.total)
    return demand


def _entries(lines: KeyedLines, origin: int, mark: str | None) -> tuple[int, tuple[Index, Index, Array, Index]]:
    """The last origin of these lines, and the origin, destination, trips and line of each entry."""
    import pyarrow.compute as pc

    words = lines.words.flatten()
    row = np.arange(len(lines)).repeat(lines.sizes())
    is_colon = pc.equal(words, ":").to_numpy(zero_copy_only=False)
    is_heading = pc.equal(pc.ascii_lower(words), "origin").to_numpy(zero_copy_only=False)
    headings = np.flatnonzero(is_heading)
    has_colon = np.append(is_colon, False)[headings + 1]  # as in "Origin: 1"
    is_colon[headings[has_colon] + 1] = False
    colons = np.flatnonzero(is_colon)

    # Each word belongs to exactly one heading or entry. The two extra places catch those that run off an end.
    origin_at = headings + 1 + has_colon
    claimed = np.concatenate([headings, headings[has_colon] + 1, origin_at, colons - 1, colons, colons + 1])
    claims = np.bincount(claimed + 1, minlength=len(words) + 2)
    is_wrong = claims != np.r_[0, np.ones(len(words), np.int64), 0]
    if is_wrong.any():
        word = np.clip(is_wrong.argmax() - 1, 0, len(words) - 1)
        remedy = "write 'Origin 1', and then entries such as '2 : 100.0;'"
        raise lines.error(row[word], f"{words[word].as_py()[:40]!r} is part of no heading or entry; {remedy}")

    def column(name: str, at: Index) -> Rows:
        place = line_places(lines.numbers[row[at]])
        return Rows(pa.table({name: words.take(at)}), str(lines.path), place, from_text=True, decimal=mark)

    origins = np.append(origin, column("origin", origin_at).integers(0, 0, _LARGEST_ID, "zone"))
    own_origin = origins[np.searchsorted(headings, colons)]
    if colons.size and own_origin[0] == NONE:
        raise lines.error(row[colons[0]], "these entries have no origin; put a line such as 'Origin 1' above them")
    destination = column("destination", colons - 1).integers(0, 0, _LARGEST_ID, "zone")
    trips = column("trips", colons + 1).numbers(0)
    return int(origins[-1]), (own_origin, destination, trips, lines.numbers[row[colons]])


def _check_zones(preamble: Preamble, origins: Index, destinations: Index, line: Index) -> None:
    """Zones run from 1 to the stated count, unless they are exactly that many other numbers."""
    stated = preamble.number("NUMBER OF ZONES")
    if stated is None:
        return
    is_outside = (np.minimum(origins, destinations) < 1) | (np.maximum(origins, destinations) > stated)
    if is_outside.any() and np.union1d(origins, destinations).size > stated:
        pair = int(is_outside.argmax())
        cause = f"the trips from {origins[pair]} to {destinations[pair]} on line {line[pair]} name another zone"
        raise preamble.error("NUMBER OF ZONES", f"is stated, but {cause}; correct the entry, or the count")


def _check_total(preamble: Preamble, total: float) -> None:
    tag = preamble.tags.get("TOTAL OD FLOW")
    if tag is None or not tag.value:
        return

    # A comma may mark decimals or thousands, and the stated total may be rounded to its last digit.
    for text in tag.value.replace(",", ""), tag.value.replace(".", "").replace(",", "."):
        try:
            stated = decimal.Decimal(text)
            last_digit = 10.0 ** int(stated.as_tuple().exponent)
        except (decimal.InvalidOperation, ValueError, OverflowError):
            raise preamble.error("TOTAL OD FLOW", "is no number; correct it") from None
        if abs(float(stated) - total) <= max(_TOTAL_TOLERANCE * total, last_digit / 2):
            return
        if "," not in tag.value:
            break
    remedy = "correct the total, or fetch the file again if it is cut short"
    warnings.warn(
        f"{preamble.stated('TOTAL OD FLOW')} is stated, but the trips add up to {total:,.2f}; {remedy}", stacklevel=1
    )
