"""The result of `equilibrium`."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from planarjit.core.canvas import Canvas
from planarjit.core.result import Result
from planarjit.graph.graph import Graph
from planarjit.paths.path import distance_column
from planarjit.runtime.arrays import Array, Index
from planarjit.runtime.storage.files import PathLike
from planarjit.traffic.equilibria.parameters import Choices
from planarjit.traffic.equilibria.start import Start, save_start
from planarjit.traffic.trips import Trips


@dataclass(frozen=True, eq=False, repr=False)
class Equilibrium(Result):
    """Flows under which no trip can save more than a little by changing its route.

    Its table has one row per edge: `edge`, the ids `tail` and `head`, `flow`, `cost` and `saturation`. If some edge is
    two-way, `forward`, `backward`, `forward_cost` and `backward_cost` follow.

    Attributes
    ----------
    flow
        Per edge, the total over both ways.
    cost
        Per edge, the congested time plus the fixed cost, without the costs of turns. On a two-way edge, the mean over
        its trips.
    forward, backward
        The flow from tail to head, and back.
    forward_cost, backward_cost
        The cost of each way; infinite against a one-way edge.
    saturation
        Per edge, the flow of its busier way divided by its capacity; 0 if it has no capacity.
    gap
        The relative gap: the share of `total_cost` that would be saved if all trips took their cheapest routes and the
        costs stayed as they are.
    objective
        Beckmann's objective. It is at most `gap * total_cost` above the least.
    total_cost
        Of all trips, with the costs of turns.
    stranded
        The number of trips that have no route. They count in nothing above.
    stranded_pairs
        Their origins and destinations, as vertex positions of shape (pairs, 2).
    converged
        Whether `gap` is as small as was asked.
    history
        The gap of the first flows, and then that after each iteration.
    method
        The method that ran.
    """

    flow: Array
    cost: Array
    forward: Array
    backward: Array
    forward_cost: Array
    backward_cost: Array
    saturation: Array
    gap: float
    objective: float
    total_cost: float
    stranded: float
    stranded_pairs: Index
    converged: bool
    history: Array
    method: str
    _graph: Graph = field(kw_only=True)
    _choices: Choices = field(kw_only=True)
    _trips: Trips = field(kw_only=True)
    _start: Start = field(kw_only=True)
    _work: int = field(kw_only=True)

    @property
    def iterations(self) -> int:
        """How many iterations ran."""
        return self.history.size - 1

    def save(self, path: PathLike) -> None:
        """Store what a later run needs to start from this one. For a table or a map of the flows, use `write`.

        Parameters
        ----------
        path
            The file, which `equilibrium` takes as `start`.

        Returns
        -------
        None

        Raises
        ------
        InputError
            If the file cannot be written.

        Examples
        --------
        >>> import planarjit as pj
        >>> g = pj.from_edges([0, 0], [1, 1], length=[10, 12], capacity=100)
        >>> pj.equilibrium(g, [[0, 300], [0, 0]]).save("base.arrow")
        >>> pj.equilibrium(g, [[0, 300], [0, 0]], start="base.arrow").iterations
        0
        """
        save_start(self._start, path)

    def _summary(self) -> str:
        facts = f"gap {self.gap:.2g} after {count_of_iterations(self.iterations)}"
        return facts + (f", {self.stranded:,.6g} trips stranded" if self.stranded else "")

    def _edge_columns(self) -> dict[str, Any]:
        ids = self._vertex_ids()
        columns: dict[str, Any] = {"tail": ids.take(self._graph.tail), "head": ids.take(self._graph.head)}
        columns |= {"flow": self.flow, "cost": distance_column(self.cost), "saturation": self.saturation}
        if not self._graph.directed.all():
            columns |= {"forward": self.forward, "backward": self.backward}
            columns["forward_cost"] = distance_column(self.forward_cost)
            columns["backward_cost"] = distance_column(self.backward_cost)
        return columns

    def _draw(self, canvas: Canvas) -> None:
        colour = (self.saturation, "flow / capacity") if np.any(self.saturation) else None
        canvas.widen_edges_by_value(self.flow, "flow", colour)


def count_of_iterations(count: int) -> str:
    return "1 iteration" if count == 1 else f"{count:,} iterations"
