"""The dual of a flow network. Face potentials that no dual arc undercuts are a feasible circulation.

The dual arc of a dart runs from the face on its left to the face on its right, and is as long as the
dart's capacity. The circulation sends the difference of the two potentials along the dart.
"""

from typing import NamedTuple

import numpy as np

from planarjit.flows.network import Network
from planarjit.graph.darts import Darts
from planarjit.runtime.arrays import Array, Index, indices
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job
from planarjit.search.arcs import Arcs
from planarjit.search.integer_trees import difference
from planarjit.structures.buckets import group_by


class Dual(NamedTuple):
    arcs: Arcs
    dart: Index  # per arc: the dart that it crosses


def dual_network(network: Network, face: Index, faces: int, job: Job) -> Dual:
    """The dual, with the residual capacities as lengths. `face` gives each dart's left face, out of `faces`."""
    first, dart = job.run(group_by, face, faces)
    arcs = Arcs(first=first, head=indices(dart.size), length=np.empty(dart.size, np.int64))
    dual = Dual(arcs, dart)
    job.map(lambda share: _fill(network.darts, face, network.residual, dual, *share), job.shares(dart.size))
    return dual


def circulate(network: Network, face: Index, potential: Array, job: Job) -> None:
    """Send the potentials' circulation. Potentials may wrap around in int64; only differences count."""
    darts, residual = network.darts, network.residual
    job.map(lambda share: _circulate(darts, face, potential, residual, *share), job.shares(residual.size))


@kernel
def _fill(darts: Darts, face: Index, residual: Array, dual: Dual, start: int, stop: int) -> None:
    """Write the heads and lengths of the dual arcs `start..stop-1`."""
    for arc in range(start, stop):
        dual.arcs.head[arc] = face[darts.rev[dual.dart[arc]]]
        dual.arcs.length[arc] = residual[dual.dart[arc]]


@kernel
def _circulate(darts: Darts, face: Index, potential: Array, residual: Array, start: int, stop: int) -> None:
    """Take the circulation from the residual capacities of the darts `start..stop-1`."""
    for dart in range(start, stop):
        residual[dart] += difference(potential[face[dart]], potential[face[darts.rev[dart]]])
