"""Choosing the check for a result."""

from collections.abc import Callable
from typing import Any

from planarjit.certificates import measures
from planarjit.certificates.cuts import check_cut, check_cut_tree, check_cycle_basis
from planarjit.certificates.demands import check_routing, check_sparsest_cut
from planarjit.certificates.flows import check_feasible_flow, check_flow, check_flow_paths, check_matching
from planarjit.certificates.shortcuts import check_shortcut
from planarjit.certificates.steiner import check_steiner_tree
from planarjit.certificates.trees import check_cycle, check_prices, check_replacements, check_tree
from planarjit.cuts.cut import Cut
from planarjit.cuts.cycle_basis import CycleBasis
from planarjit.cuts.gomory_hu import GomoryHuTree
from planarjit.demands.routing import Routing
from planarjit.demands.sparsest_cut import SparsestCut
from planarjit.errors import InputError
from planarjit.flows.decomposition import FlowPaths
from planarjit.flows.feasible_flow import FeasibleFlow
from planarjit.flows.matching import Matching
from planarjit.flows.result import MaxFlow
from planarjit.graph.graph import Graph, check_graph
from planarjit.metrics.detour import Detour
from planarjit.metrics.distance_sums import DistanceSums, WienerIndex
from planarjit.metrics.eccentricity import Diameter, Eccentricities
from planarjit.metrics.shortcuts import Shortcut
from planarjit.metrics.stretch import StretchFactor
from planarjit.paths.prices import Cycle, Prices
from planarjit.paths.replacement import ReplacementPaths
from planarjit.paths.single_source import ShortestPaths
from planarjit.steiner.tree import SteinerTree

_CHECKS: dict[type, Callable[[Graph, Any], None]] = {
    ShortestPaths: check_tree,
    MaxFlow: check_flow,
    FlowPaths: check_flow_paths,
    Matching: check_matching,
    FeasibleFlow: check_feasible_flow,
    CycleBasis: check_cycle_basis,
    Cut: check_cut,
    SparsestCut: check_sparsest_cut,
    Routing: check_routing,
    GomoryHuTree: check_cut_tree,
    Diameter: measures.check_diameter,
    Eccentricities: measures.check_eccentricities,
    DistanceSums: measures.check_distance_sums,
    WienerIndex: measures.check_wiener_index,
    StretchFactor: measures.check_stretch,
    Detour: measures.check_detour,
    Shortcut: check_shortcut,
    Prices: check_prices,
    Cycle: check_cycle,
    ReplacementPaths: check_replacements,
    SteinerTree: check_steiner_tree,
}


def verify(g: Graph | Any, result: Any) -> bool:
    """Prove a result optimal on `g`, in about linear time. Returns True or raises `VerificationError`.

    A shortest-path tree must have tight parent edges that lead back to the sources, and distances that no
    edge improves. A flow must be feasible and fill the cut around what its sources reach, and its paths must
    carry it. A matching must come with a cover of its own size. Prices, negative cycles and feasible flows
    prove themselves. A routing must carry its demands at its congestion, or hold a violated cut.

    Other results have no short proof, so only their witness is checked. Of replacement paths that is the path, and
    that no detour is shorter. Of a cut, a cycle, a measure, a shortcut, and some members of a cut tree or a cycle
    basis, it is that each has the value given. A Steiner tree must span its terminals, which may stand for `g`.
    Integers are checked exactly, and floats within a relative 1e-9.

    Examples
    --------
    >>> import planarjit as pj
    >>> g = pj.generators.delaunay(100)
    >>> pj.verify(g, pj.max_flow(g, 0, 1))
    True
    """
    if not isinstance(result, SteinerTree):
        check_graph(g)
    if type(result) not in _CHECKS:
        kinds = ", ".join(kind.__name__ for kind in _CHECKS)
        raise InputError(f"a {type(result).__name__} has no certificate; give one of {kinds}")
    _CHECKS[type(result)](g, result)
    return True
