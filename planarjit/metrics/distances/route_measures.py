"""Eccentricities and sums of distances under turns and zones: sweeps of the graph of states.

They start at the state with no past of each vertex, and count only the state in which routes to each vertex end.
Distances under these rules break the triangle inequality, so no bound can spare a source.
"""

from typing import Any, NamedTuple

import numpy as np

from planarjit.graph.graph import Graph
from planarjit.graph.routes.searched import refuse_rules, searched
from planarjit.graph.weights.choice import WeightChoice, weight_choice
from planarjit.hierarchy.queries.tile_sweeps import TILE, VECTORS, Batch, sweep_tile
from planarjit.hierarchy.tightening import Descent
from planarjit.metrics.all_distances import REGION_TABLES, pose
from planarjit.metrics.distances.region_measures import HIGH
from planarjit.metrics.sweeps import Sweeps
from planarjit.runtime.arrays import NONE, Array, Index, frozen
from planarjit.runtime.intrinsics import choose
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job
from planarjit.runtime.simd import lanes_of

_TIGHT_FROM = 1024
"""With more sources than this, it pays to drop the shortcuts that other paths beat."""


class Tally(NamedTuple):
    """Per source, over the vertices that it reaches, itself included. All are float64."""

    low: Array  # the distances sum to `high * HIGH + low`
    high: Array
    counted: Array
    greatest: Array
    farthest: Array  # a vertex at the greatest distance
    missed: Array  # a vertex that is not reached, or NONE


class RouteMeasures(NamedTuple):
    tally: Tally  # by the user's vertex
    choice: WeightChoice
    integer: bool
    method: str


def measure_routes(g: Graph, length: Any, method: str, job: Job) -> RouteMeasures:
    """For a graph with turns or zones, and the unchecked argument `length`."""
    if method == REGION_TABLES:
        refuse_rules(g, f'method "{method}"')
    choice = weight_choice(g, length, "length")
    found = searched(g, choice)
    assert found.states is not None
    if found.edge_length.min(initial=0) < 0:  # a route back to its own start could then be shorter than none
        refuse_rules(g, "a measure with negative lengths")

    size = g.num_vertices
    question = pose(found.graph, found.length, job)
    sweeps = Sweeps(question, method, size > _TIGHT_FROM, job, size)
    vertex_of_state = np.full(found.graph.num_vertices, NONE)
    vertex_of_state[found.states.arrival] = np.arange(size)
    vertex_at = frozen(vertex_of_state[sweeps.order])
    by_vertex = np.empty((len(Tally._fields), size))

    def consume(batch: Batch) -> None:
        by_lane = np.zeros((len(Tally._fields), sweeps.lanes))
        tally = Tally._make(by_lane)
        tally.greatest[:] = tally.missed[:] = NONE
        # Sweep the other components too, since they hold the vertices that are missed.
        _tally(sweeps.descent, batch._replace(low=0, high=vertex_at.size - 1), vertex_at, question.integer, tally)
        by_vertex[:, sweeps.order[batch.sources]] = by_lane[:, : batch.sources.size]

    sweeps.each_batch(np.arange(vertex_at.size) < size, consume, job)
    return RouteMeasures(tally=Tally._make(by_vertex), choice=choice, integer=question.integer, method=sweeps.method)


@kernel
def _tally(descent: Descent, batch: Batch, vertex_at: Index, split: bool, tally: Tally) -> None:
    """Sweep, and update each lane's `tally` at the places that have a vertex. Without `split`, `high` stays zero."""
    tile = batch.tile
    lanes = VECTORS * lanes_of(tile)
    low, high, counted, greatest, farthest, missed = tally
    for top in range(batch.high, batch.low - 1, -TILE):
        count = min(TILE, top - batch.low + 1)
        sweep_tile(descent, batch, top, count)

        for row in range(count):
            vertex = float(vertex_at[top - row])
            if vertex == NONE:
                continue
            # Neither loop over the lanes has a branch, so both can vectorise.
            distance = tile[row * lanes :]
            for lane in range(lanes):
                is_finite = distance[lane] < descent.absent
                term = choose(is_finite, float(distance[lane]), 0.0)
                upper = choose(split, np.floor(term / HIGH), 0.0)
                low[lane] += term - upper * HIGH
                high[lane] += upper
                counted[lane] += is_finite
            for lane in range(lanes):
                is_finite = distance[lane] < descent.absent
                is_farther = is_finite & (distance[lane] > greatest[lane])
                greatest[lane] = choose(is_farther, float(distance[lane]), greatest[lane])
                farthest[lane] = choose(is_farther, vertex, farthest[lane])
                missed[lane] = choose(is_finite, missed[lane], vertex)
