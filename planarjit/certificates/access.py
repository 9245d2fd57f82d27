"""Nearest targets, distances within a limit and accessibility, against a plain search from each of some sources."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from planarjit.access.nearest import NearestTargets
from planarjit.access.sums import Accessibility
from planarjit.access.within import DistancesWithin
from planarjit.certificates.claims import (
    INTEGERS,
    NUMBERS,
    TOLERANCE,
    close,
    require,
    require_array,
    require_positions,
    sample,
    tolerance_of,
    weights_used,
)
from planarjit.certificates.plain.arcs import edges_of
from planarjit.certificates.plain.searches import Searches
from planarjit.graph.graph import Graph
from planarjit.graph.routes.places import Places
from planarjit.graph.routes.ports import direct_ways
from planarjit.graph.routes.searched import locations_on, searched
from planarjit.graph.weights.choice import edge_weights
from planarjit.runtime.arrays import NONE, Array


class _Table:
    """The distances from a result's sources to its targets, a row or a column at a time."""

    def __init__(self, g: Graph, result: Any) -> None:
        require(weights_used(g, result._length, "length") >= 0, "the length of edge {} is negative")
        found = searched(g, "length" if result._length is None and "length" in g.weights else result._length)
        sources, targets = (self._locations(g, result, name) for name in ("sources", "targets"))
        length = edge_weights(found.graph, found.length, "length")

        self.shape = sources.size, targets.size
        self.tolerance = TOLERANCE if sources.arc.size or targets.arc.size else tolerance_of(length)
        self._edges = edges_of(found.graph, length)
        self._ports = found.source_ports(sources), found.target_ports(targets)
        self._ways = direct_ways(sources, targets, found.edge_length)

    @staticmethod
    def _locations(g: Graph, result: Any, name: str) -> Any:
        sites = getattr(result, name)
        if not (sites is None or isinstance(sites, Places)):
            require_positions(sites, name, g.num_vertices, "vertex")
        return locations_on(g, np.arange(g.num_vertices) if sites is None else sites, name)

    def lines(self, chosen: Array, are_columns: bool = False) -> Iterator[tuple[int, Array]]:
        """Each chosen source with its distances to all targets, or each chosen target with those from all sources."""
        searches = Searches(self._edges.reversed() if are_columns else self._edges)
        near, far = self._ports
        way_start, way_end = self._ways.source, self._ways.target
        if are_columns:
            near, far = far, near
            way_start, way_end = way_end, way_start
        owner = far.owner
        for site in chosen.tolist():
            line = np.full(far.first.size - 1, np.inf)
            for port in range(near.first[site], near.first[site + 1]):
                np.minimum.at(
                    line, owner, near.length[port] + searches.distances(near.state[port])[far.state] + far.length
                )
            np.minimum.at(line, way_end[way_start == site], self._ways.length[way_start == site])
            yield site, line

    def check_listed(self, source: int, row: Array, target: Array, distance: Array, limit: float) -> Array:
        """The listed targets must be distinct, and have their true distances. Returns the distances of the others."""
        require(np.unique(target).size == target.size, f"source {source} lists a target twice")
        require(distance <= limit, f"source {source} lists target {{}} beyond the limit", target)
        is_true = close(row[target], distance, self.tolerance * distance) & (distance < np.inf)
        require(is_true, f"the distance from source {source} to target {{}} is not the one given", target)
        others = row.copy()
        others[target] = np.inf
        return others

    def surely_within(self, distance: Array, limit: float) -> Array:
        return (distance <= limit * (1 - self.tolerance)) & (distance < np.inf)


def check_nearest(g: Graph, result: NearestTargets, full: bool) -> None:
    table = _Table(g, result)
    sources, targets = table.shape
    require_array(result.target, "target", INTEGERS, sources, None)
    require_array(result.distance, "distance", NUMBERS, *result.target.shape)
    require(((result.target >= NONE) & (result.target < targets)).all(axis=1), "source {} lists an unknown target")
    require(((result.target == NONE) == (result.distance == np.inf)).all(axis=1), "source {} has half an entry")
    require((result.distance[:, 1:] >= result.distance[:, :-1]).all(axis=1), "the list of source {} is not in order")

    for source, row in table.lines(sample(g, sources, full)):
        target, distance = result.target[source], result.distance[source]
        others = table.check_listed(source, row, target[target != NONE], distance[target != NONE], result.limit)
        is_nearer = others < distance.max(initial=0) * (1 - table.tolerance)
        require(~(is_nearer & table.surely_within(others, result.limit)), f"source {source} misses target {{}}")


def check_within(g: Graph, result: DistancesWithin, full: bool) -> None:
    table = _Table(g, result)
    require(0 <= result.rows.start <= result.rows.stop <= table.shape[0], "its rows are not among its sources")
    chosen = result.rows.start + sample(g, len(result.rows), full)
    lines = table.lines(chosen)
    for batch in result.batches() if result.is_streamed else [result]:
        offsets = batch.offsets
        require_array(offsets, "offsets", INTEGERS, len(batch.rows) + 1)
        require_positions(batch.target, "target", table.shape[1], "target", int(offsets[-1]))
        require_array(batch.distance, "distance", NUMBERS, batch.target.size)
        require(offsets[0] == 0 and (np.diff(offsets) >= 0).all(), "its offsets do not ascend from zero")

        for _ in range(np.count_nonzero((chosen >= batch.rows.start) & (chosen < batch.rows.stop))):
            source, row = next(lines)
            own = slice(*offsets[source - batch.rows.start :][:2])
            others = table.check_listed(source, row, batch.target[own], batch.distance[own], result.limit)
            require(~table.surely_within(others, result.limit), f"source {source} misses target {{}}")


def check_accessibility(g: Graph, result: Accessibility, full: bool) -> None:
    table = _Table(g, result)
    sources, targets = table.shape
    limits, kinds = np.size(result.limit), len(result.names)
    require_array(result.amounts, "amounts", NUMBERS, targets, *([kinds] if np.ndim(result.amounts) > 1 else []))
    require_array(result.value, "value", NUMBERS, sources, *np.shape(result.limit), *result.amounts.shape[1:])
    amounts = np.broadcast_to(result.amounts.reshape(targets, 1, kinds), (targets, limits, kinds))

    if result.demand is not None:
        require_array(result.demand, "demand", NUMBERS, sources)
        require_array(result.competition, "competition", NUMBERS, targets, *np.shape(result.limit))
        competition = np.reshape(result.competition, (targets, limits, 1))  # type: ignore[arg-type]
        demand = np.broadcast_to(result.demand[:, None, None], (sources, limits, 1))
        for target, column in table.lines(sample(g, targets, full), are_columns=True):
            holds = _is_sum(result, column, demand, competition[target], table.tolerance)
            require(holds, f"the demand that reaches target {target} is not the one given")
        amounts = amounts / np.where(competition > 0, competition, np.inf)

    value = result.value.reshape(sources, limits, kinds)
    for source, row in table.lines(sample(g, sources, full)):
        require(_is_sum(result, row, amounts, value[source], table.tolerance), f"source {source} has another sum")


def _is_sum(result: Accessibility, distance: Array, amounts: Array, given: Array, tolerance: float) -> bool:
    """Whether `given` lies between the sums that the distances allow, if each may be off by the tolerance."""
    is_reached = distance < np.inf
    distance = distance[is_reached, None]
    terms = [
        _weights(result, distance * (1 + off))[:, :, None] * amounts[is_reached] for off in (-tolerance, tolerance)
    ]
    room = TOLERANCE * np.abs(terms[0]).sum(axis=0) + 1e-300 * np.abs(amounts).sum(axis=0)
    least, most = np.minimum(*terms).sum(axis=0), np.maximum(*terms).sum(axis=0)
    return bool(((least - room <= given) & (given <= most + room)).all())


def _weights(result: Accessibility, distance: Array) -> Array:
    """A column for each limit."""
    limit, scale = np.ravel(result.limit), np.ravel(result.scale)
    with np.errstate(all="ignore"):
        weight = {
            "flat": 1.0,
            "linear": (limit - distance) / limit,
            "exponential": np.exp(-distance / scale),
            "gaussian": np.exp(-((distance / scale) ** 2) / 2),
        }[result.decay]
    return np.where(distance <= limit, weight, 0.0)
