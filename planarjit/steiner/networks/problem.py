"""What the driver hands to a solver, and what it takes back."""

from typing import NamedTuple

from planarjit.core.fixed_point import TOLERANCE
from planarjit.graph.graph import Graph
from planarjit.runtime.jobs import Job
from planarjit.steiner.deadline import Deadline
from planarjit.steiner.networks.network import Network, Tree


class Solution(NamedTuple):
    tree: Tree  # in the problem's network
    lower_bound: float  # in the user's units, and true whatever was rounded
    work: dict[str, int]


class Problem(NamedTuple):
    """A checked question with two or more terminals, all connected."""

    graph: Graph
    network: Network  # the graph's own darts and inner vertices, so in its rotation; with the user's lengths
    is_whole: bool  # whether the lengths are whole numbers, and the first tree is below 2**51
    first: Solution  # Mehlhorn's tree, and the bound that comes with it
    is_timed: bool  # whether the user gave a time limit, which may be infinite
    deadline: Deadline  # its signal is also raised when the caller leaves
    job: Job


def is_proved(length: float, lower_bound: float, is_whole: bool) -> bool:
    """Whether the bound meets the length: exactly for whole numbers, and otherwise within the promised 1e-9."""
    return length - lower_bound <= (0 if is_whole else 4 * TOLERANCE * length)
