"""Choosing the check for a result."""

from collections.abc import Callable
from typing import Any

from planarjit.access.isochrones.result import Isochrones
from planarjit.access.nearest import NearestTargets
from planarjit.access.sums import Accessibility
from planarjit.access.within import DistancesWithin
from planarjit.certificates import measures
from planarjit.certificates.access import check_accessibility, check_nearest, check_within
from planarjit.certificates.betweenness import check_betweenness
from planarjit.certificates.closures import check_closure_costs
from planarjit.certificates.clusters import check_decomposition
from planarjit.certificates.cost_distances import check_cost_distance
from planarjit.certificates.cut_trees import check_cut_tree, check_cycle_basis
from planarjit.certificates.cuts import check_min_cut
from planarjit.certificates.cycles import check_cycle
from planarjit.certificates.demands import check_routing, check_sparsest_cut
from planarjit.certificates.detour import check_detour
from planarjit.certificates.equilibrium import check_equilibrium
from planarjit.certificates.flows import check_feasible_flow, check_flow, check_flow_paths, check_matching
from planarjit.certificates.images.cuts import check_grid_cut, check_segmentation, check_volume_cut
from planarjit.certificates.images.labellings import check_disparity, check_labelling
from planarjit.certificates.images.regions import check_ratio_region
from planarjit.certificates.isochrones import check_isochrones
from planarjit.certificates.landscapes import check_barrier, check_corridor, check_patch_costs
from planarjit.certificates.loads import check_link_loads, check_skim
from planarjit.certificates.polygons import check_polygon_flow
from planarjit.certificates.ratios import check_ratio_cycle
from planarjit.certificates.replacements import check_replacements
from planarjit.certificates.steiner import check_steiner_network, check_steiner_tree
from planarjit.certificates.stretch import check_new_edge, check_stretch
from planarjit.certificates.trees import check_prices, check_tree
from planarjit.core.arguments import as_flag
from planarjit.cuts.commodities.routing import Routing
from planarjit.cuts.commodities.sparsest_cut import SparsestCut
from planarjit.cuts.cut import Cut
from planarjit.cuts.cycles.cycle_basis import CycleBasis
from planarjit.cuts.trees.gomory_hu import GomoryHuTree
from planarjit.division.low_diameter.decomposition import Decomposition
from planarjit.errors import InputError, NegativeCycleError, VerificationError
from planarjit.flows.applications.decomposition import FlowPaths
from planarjit.flows.applications.feasible_flow import FeasibleFlow
from planarjit.flows.applications.matching import Matching
from planarjit.flows.polygons.polygon_flow import PolygonFlow
from planarjit.flows.result import MaxFlow
from planarjit.graph.graph import Graph, check_graph
from planarjit.graph.routes.searched import refuse_rules
from planarjit.grids.distances.results import CostDistance
from planarjit.grids.grid_cut import GridCut
from planarjit.grids.image_result import ImageResult
from planarjit.grids.labelling import Labelling
from planarjit.grids.landscapes.barrier import Barrier
from planarjit.grids.landscapes.corridor import Corridor
from planarjit.grids.landscapes.patch_result import PatchCosts
from planarjit.grids.ratio_region import RatioRegion
from planarjit.grids.segmentation import Segmentation
from planarjit.grids.stereo import Disparity
from planarjit.grids.volume_cut import VolumeCut
from planarjit.metrics.detour.maximum_detour import Detour
from planarjit.metrics.distances.distance_sums import DistanceSums, WienerIndex
from planarjit.metrics.distances.eccentricity import Diameter, Eccentricities
from planarjit.metrics.new_edge.best_and_worst import Shortcut
from planarjit.metrics.stretch.stretch_factor import StretchFactor
from planarjit.paths.negative.prices import Cycle, Prices
from planarjit.paths.ratio.ratio_cycle import RatioCycle
from planarjit.paths.replacement.replacement_paths import ReplacementPaths
from planarjit.paths.tree import ShortestPaths
from planarjit.steiner.networks.steiner_network import SteinerNetwork
from planarjit.steiner.points.steiner_tree import SteinerTree
from planarjit.traffic.centrality.result import Betweenness
from planarjit.traffic.closures.closure_costs import ClosureCosts
from planarjit.traffic.equilibria.result import Equilibrium
from planarjit.traffic.skims.link_loads import LinkLoads
from planarjit.traffic.skims.skim import Skim

_CHECKS: dict[type, Callable[[Graph, Any, bool], None]] = {
    ShortestPaths: check_tree,
    Skim: check_skim,
    LinkLoads: check_link_loads,
    NearestTargets: check_nearest,
    DistancesWithin: check_within,
    Accessibility: check_accessibility,
    Equilibrium: check_equilibrium,
    Betweenness: check_betweenness,
    CostDistance: check_cost_distance,
    Corridor: check_corridor,
    PatchCosts: check_patch_costs,
    Barrier: check_barrier,
    MaxFlow: check_flow,
    PolygonFlow: check_polygon_flow,
    GridCut: check_grid_cut,
    VolumeCut: check_volume_cut,
    Segmentation: check_segmentation,
    Labelling: check_labelling,
    RatioRegion: check_ratio_region,
    Disparity: check_disparity,
    FlowPaths: check_flow_paths,
    Matching: check_matching,
    FeasibleFlow: check_feasible_flow,
    CycleBasis: check_cycle_basis,
    Cut: check_min_cut,
    SparsestCut: check_sparsest_cut,
    Routing: check_routing,
    GomoryHuTree: check_cut_tree,
    Diameter: measures.check_diameter,
    Eccentricities: measures.check_eccentricities,
    DistanceSums: measures.check_distance_sums,
    WienerIndex: measures.check_wiener_index,
    StretchFactor: check_stretch,
    Detour: check_detour,
    Shortcut: check_new_edge,
    Isochrones: check_isochrones,
    Decomposition: check_decomposition,
    Prices: check_prices,
    Cycle: check_cycle,
    RatioCycle: check_ratio_cycle,
    ReplacementPaths: check_replacements,
    ClosureCosts: check_closure_costs,
    SteinerTree: check_steiner_tree,
    SteinerNetwork: check_steiner_network,
}
_WITHOUT_GRAPH = (CostDistance, Corridor, PatchCosts, Barrier, SteinerTree, PolygonFlow, ImageResult)
_WITHOUT_RULES = (
    *(MaxFlow, FlowPaths, FeasibleFlow, Cut, SparsestCut, Routing, GomoryHuTree),
    *(CycleBasis, Prices, Cycle, RatioCycle),
    *(StretchFactor, Detour, Shortcut, Decomposition, SteinerNetwork),
)
"""Their questions refuse a graph with turns or zones, and so do their checks."""


def verify(g: Graph | Any, result: Any, full: bool = False) -> bool:
    """Check a result against the graph `g`.

    Edges, directions, weight columns and coordinates are those of `g`. Weights that the call gave as values stay with
    the result. Integers are checked exactly, and floats within a relative 1e-9.

    The quick check proves a shortest-path tree, prices, a negative cycle, a flow, its paths or a matching. Of other
    results it proves that the cut, cycle, path or pair has the value given, and looks for a better one where that is
    cheap. docs/verify.md lists the checks and their costs for each type.

    Parameters
    ----------
    g
        The graph. For a result with none, what the call was given: the terminals of a Steiner tree, a polygon, a
        raster of costs, a picture, the costs of `alpha_expansion`, the `(left, right)` of `stereo`, the
        `(picture, foreground, background)` of `segment`, or the arguments of an image cut as a tuple or a dict.
    result
        What a solver returned.
    full
        Also prove the rest, by a slow solve that shares no code with the solver.

    Returns
    -------
    bool
        Always True, so that a call can stand in an `assert`.

    Raises
    ------
    VerificationError
        If the result does not hold on `g`.
    InputError
        If `g` has turns or zones, and the result's question would refuse them.
    LimitError
        If `full` would need exponential time, or more memory than there is.

    Examples
    --------
    >>> import planarjit as pj
    >>> g = pj.generators.delaunay(100)
    >>> pj.verify(g, pj.max_flow(g, 0, 1)), pj.verify(g, pj.min_cut(g), full=True)
    (True, True)
    """
    full = as_flag(full, "full")
    if not isinstance(result, _WITHOUT_GRAPH):
        check_graph(g)
    if type(result) not in _CHECKS:
        kinds = ", ".join(kind.__name__ for kind in _CHECKS)
        raise InputError(f"a {type(result).__name__} has no certificate; give one of {kinds}")
    if isinstance(result, _WITHOUT_RULES):
        refuse_rules(g, f"the check of a {type(result).__name__}")
    try:
        _CHECKS[type(result)](g, result, full)
    except NegativeCycleError as error:
        raise VerificationError("the result is wrong: the graph has a negative cycle, so it has no answer") from error
    return True
