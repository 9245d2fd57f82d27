"""A hierarchy's shortcuts as one problem needs them: in its direction, and only those within its limit."""

from typing import NamedTuple

import numpy as np

from planarjit.access.problem import Lists, Problem, new_lists
from planarjit.graph.internals import internals
from planarjit.graph.weights.choice import edge_weights
from planarjit.hierarchy.customize import eliminate, input_weights
from planarjit.hierarchy.topology import Topology
from planarjit.runtime.arrays import Array, frozen, indices
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job


class Shortcuts(NamedTuple):
    """States are places in the postorder."""

    topology: Topology
    place: Array  # of each state of the problem
    up: Array  # per shortcut, as float64: the length towards the root
    down: Array  # the same array if the lengths are symmetric

    def reversed(self) -> "Shortcuts":
        return self._replace(up=self.down, down=self.up)

    def within(self, length: Array, limit: float, fewest: int = 0) -> Lists:
        """Per state, its shortcuts of at most this length, each with the depth of its upper end.

        Infinite ones from the root fill each list up to `fewest`.
        """
        hierarchy = self.topology.hierarchy
        every = new_lists(hierarchy.first, hierarchy.reach, length)
        room = length.size + fewest * hierarchy.depth.size
        kept = Lists(first=indices(hierarchy.first.size), item=indices(room), length=np.empty(room))
        count = _keep_short(every, limit, fewest, kept)
        return new_lists(kept.first, kept.item[:count], kept.length[:count])


def shortcuts_for(problem: Problem, topology: Topology, job: Job) -> Shortcuts:
    """Put the problem's lengths on a topology of its graph of states, in the direction of travel."""
    found = problem.searched
    length = edge_weights(found.graph, found.length, "length")
    inputs = input_weights(topology, frozen(length.astype(np.float64, copy=False)), length.dtype.kind == "i", job)
    weights = eliminate(topology, inputs, job)

    value = weights.value
    if value.dtype != np.float64:
        value = np.where(value < weights.absent, value, np.inf)
    up = value[: topology.hierarchy.reach.size]
    down = value[weights.down :] if weights.down else up
    return Shortcuts(topology, topology.rank[internals(found.graph).numbering.order], up, down)


@kernel
def _keep_short(every: Lists, limit: float, fewest: int, kept: Lists) -> int:
    """Copy the entries of at most `limit`, fill each list up to `fewest`, and return the number of entries."""
    count = kept.first[0] = 0
    for owner in range(every.first.size - 1):
        for entry in range(every.first[owner], every.first[owner + 1]):
            kept.item[count] = every.item[entry]
            kept.length[count] = every.length[entry]
            count += every.length[entry] <= limit
        while count < kept.first[owner] + fewest:
            kept.item[count] = 0
            kept.length[count] = np.inf
            count += 1
        kept.first[owner + 1] = count
    return count
