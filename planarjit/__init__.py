"""Exact shortest paths, distance oracles, flows and cuts on large planar and nearly planar graphs.

The public API is `__all__` here, and in `planarjit.generators`, `planarjit.monge` and `planarjit.distributed`.
The other modules are private. Names load on first use, so importing the package costs next to nothing.
"""

import importlib
import sys
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from planarjit import distributed, generators, monge
    from planarjit.certificates.verify import verify
    from planarjit.cuts.cut import Cut
    from planarjit.cuts.cycle_basis import CycleBasis, minimum_cycle_basis
    from planarjit.cuts.girth import girth
    from planarjit.cuts.gomory_hu import GomoryHuTree, gomory_hu_tree
    from planarjit.cuts.min_cut import min_cut
    from planarjit.demands.route_demands import route_demands
    from planarjit.demands.routing import Routing
    from planarjit.demands.sparsest_cut import SparsestCut, sparsest_cut
    from planarjit.division.division import Division, r_division
    from planarjit.division.low_diameter import Decomposition, low_diameter_decomposition
    from planarjit.division.separator import Separator, separator
    from planarjit.errors import (
        InputError,
        LimitError,
        MissingExtraError,
        NegativeCycleError,
        NotPlanarError,
        PlanarJitError,
        VerificationError,
    )
    from planarjit.flows.decomposition import FlowPaths, decompose_flow
    from planarjit.flows.disjoint_paths import edge_disjoint_paths, vertex_disjoint_paths
    from planarjit.flows.feasible_flow import FeasibleFlow, feasible_flow
    from planarjit.flows.matching import Matching, bipartite_matching, perfect_matching
    from planarjit.flows.max_flow import max_flow
    from planarjit.flows.result import MaxFlow
    from planarjit.graph.build import from_edges
    from planarjit.graph.dual import dual
    from planarjit.graph.graph import Graph
    from planarjit.graph.surgery import Surgery, contract, cut_open, reduce_degree, subgraph, triangulate
    from planarjit.images.expansion import alpha_expansion
    from planarjit.images.grid_cut import GridCut, GridSolver, grid_cut
    from planarjit.images.labelling import Labelling
    from planarjit.images.restoration import restore
    from planarjit.images.segmentation import Segmentation, segment
    from planarjit.io.graph_libraries import from_igraph, from_networkx, to_igraph, to_networkx
    from planarjit.io.meshes import from_mesh
    from planarjit.io.points import read_points
    from planarjit.io.rasters import from_raster
    from planarjit.io.read import read, read_graphs
    from planarjit.io.sparse_matrices import from_scipy, to_scipy
    from planarjit.io.write import write
    from planarjit.metrics.detour import Detour, maximum_detour
    from planarjit.metrics.distance_sums import DistanceSums, WienerIndex, distance_sums, wiener_index
    from planarjit.metrics.eccentricity import Diameter, Eccentricities, diameter, eccentricities
    from planarjit.metrics.shortcuts import Shortcut, best_shortcut, shortcut_stretches, worst_shortcut
    from planarjit.metrics.stretch import StretchFactor, stretch_factor
    from planarjit.oracles.cycle_distances import CycleDistances
    from planarjit.oracles.many_distances import many_distances
    from planarjit.oracles.oracle import DistanceOracle
    from planarjit.paths.dense_graph import DenseDistanceGraph, DenseDistances, dense_distance_graph
    from planarjit.paths.face_distances import FaceDistances, face_distances
    from planarjit.paths.multi_source import MultiSourcePaths
    from planarjit.paths.path import Path
    from planarjit.paths.prices import Cycle, Prices, feasible_prices, negative_cycle
    from planarjit.paths.replacement import ReplacementPaths, replacement_paths
    from planarjit.paths.single_source import ShortestPaths, shortest_paths
    from planarjit.plotting.plot import plot
    from planarjit.steiner.full_trees import FullSteinerTrees, full_steiner_trees
    from planarjit.steiner.hull import SteinerHull, steiner_hull
    from planarjit.steiner.tree import SteinerTree, steiner_tree

__version__ = "0.2.0"

__all__ = [
    "Cut",
    "Cycle",
    "CycleBasis",
    "CycleDistances",
    "Decomposition",
    "DenseDistanceGraph",
    "DenseDistances",
    "Detour",
    "Diameter",
    "DistanceOracle",
    "DistanceSums",
    "Division",
    "Eccentricities",
    "FaceDistances",
    "FeasibleFlow",
    "FlowPaths",
    "FullSteinerTrees",
    "GomoryHuTree",
    "Graph",
    "GridCut",
    "GridSolver",
    "InputError",
    "Labelling",
    "LimitError",
    "Matching",
    "MaxFlow",
    "MissingExtraError",
    "MultiSourcePaths",
    "NegativeCycleError",
    "NotPlanarError",
    "Path",
    "PlanarJitError",
    "Prices",
    "ReplacementPaths",
    "Routing",
    "Segmentation",
    "Separator",
    "Shortcut",
    "ShortestPaths",
    "SparsestCut",
    "SteinerHull",
    "SteinerTree",
    "StretchFactor",
    "Surgery",
    "VerificationError",
    "WienerIndex",
    "alpha_expansion",
    "best_shortcut",
    "bipartite_matching",
    "contract",
    "cut_open",
    "decompose_flow",
    "dense_distance_graph",
    "diameter",
    "distance_sums",
    "distributed",
    "dual",
    "eccentricities",
    "edge_disjoint_paths",
    "face_distances",
    "feasible_flow",
    "feasible_prices",
    "from_edges",
    "from_igraph",
    "from_mesh",
    "from_networkx",
    "from_raster",
    "from_scipy",
    "full_steiner_trees",
    "generators",
    "girth",
    "gomory_hu_tree",
    "grid_cut",
    "low_diameter_decomposition",
    "many_distances",
    "max_flow",
    "maximum_detour",
    "min_cut",
    "minimum_cycle_basis",
    "monge",
    "negative_cycle",
    "perfect_matching",
    "plot",
    "r_division",
    "read",
    "read_graphs",
    "read_points",
    "reduce_degree",
    "replacement_paths",
    "restore",
    "route_demands",
    "segment",
    "separator",
    "shortcut_stretches",
    "shortest_paths",
    "sparsest_cut",
    "steiner_hull",
    "steiner_tree",
    "stretch_factor",
    "subgraph",
    "to_igraph",
    "to_networkx",
    "to_scipy",
    "triangulate",
    "verify",
    "vertex_disjoint_paths",
    "wiener_index",
    "worst_shortcut",
    "write",
]

_HOMES = {
    "certificates.verify": ("verify",),
    "cuts.cut": ("Cut",),
    "cuts.cycle_basis": ("CycleBasis", "minimum_cycle_basis"),
    "cuts.girth": ("girth",),
    "cuts.gomory_hu": ("GomoryHuTree", "gomory_hu_tree"),
    "cuts.min_cut": ("min_cut",),
    "demands.route_demands": ("route_demands",),
    "demands.routing": ("Routing",),
    "demands.sparsest_cut": ("SparsestCut", "sparsest_cut"),
    "division.division": ("Division", "r_division"),
    "division.low_diameter": ("Decomposition", "low_diameter_decomposition"),
    "division.separator": ("Separator", "separator"),
    "errors": (
        "InputError",
        "LimitError",
        "MissingExtraError",
        "NegativeCycleError",
        "NotPlanarError",
        "PlanarJitError",
        "VerificationError",
    ),
    "flows.decomposition": ("FlowPaths", "decompose_flow"),
    "flows.disjoint_paths": ("edge_disjoint_paths", "vertex_disjoint_paths"),
    "flows.feasible_flow": ("FeasibleFlow", "feasible_flow"),
    "flows.matching": ("Matching", "bipartite_matching", "perfect_matching"),
    "flows.max_flow": ("max_flow",),
    "flows.result": ("MaxFlow",),
    "graph.build": ("from_edges",),
    "graph.dual": ("dual",),
    "graph.graph": ("Graph",),
    "graph.surgery": ("Surgery", "contract", "cut_open", "reduce_degree", "subgraph", "triangulate"),
    "images.expansion": ("alpha_expansion",),
    "images.grid_cut": ("GridCut", "GridSolver", "grid_cut"),
    "images.labelling": ("Labelling",),
    "images.restoration": ("restore",),
    "images.segmentation": ("Segmentation", "segment"),
    "io.graph_libraries": ("from_igraph", "from_networkx", "to_igraph", "to_networkx"),
    "io.meshes": ("from_mesh",),
    "io.points": ("read_points",),
    "io.rasters": ("from_raster",),
    "io.read": ("read", "read_graphs"),
    "io.sparse_matrices": ("from_scipy", "to_scipy"),
    "io.write": ("write",),
    "metrics.detour": ("Detour", "maximum_detour"),
    "metrics.distance_sums": ("DistanceSums", "WienerIndex", "distance_sums", "wiener_index"),
    "metrics.eccentricity": ("Diameter", "Eccentricities", "diameter", "eccentricities"),
    "metrics.stretch": ("StretchFactor", "stretch_factor"),
    "metrics.shortcuts": ("Shortcut", "best_shortcut", "shortcut_stretches", "worst_shortcut"),
    "oracles.cycle_distances": ("CycleDistances",),
    "oracles.many_distances": ("many_distances",),
    "oracles.oracle": ("DistanceOracle",),
    "paths.dense_graph": ("DenseDistanceGraph", "DenseDistances", "dense_distance_graph"),
    "paths.face_distances": ("FaceDistances", "face_distances"),
    "paths.multi_source": ("MultiSourcePaths",),
    "paths.path": ("Path",),
    "paths.prices": ("Cycle", "Prices", "feasible_prices", "negative_cycle"),
    "paths.replacement": ("ReplacementPaths", "replacement_paths"),
    "paths.single_source": ("ShortestPaths", "shortest_paths"),
    "plotting.plot": ("plot",),
    "steiner.full_trees": ("FullSteinerTrees", "full_steiner_trees"),
    "steiner.hull": ("SteinerHull", "steiner_hull"),
    "steiner.tree": ("SteinerTree", "steiner_tree"),
}


def __getattr__(name: str) -> Any:
    if name in ("distributed", "generators", "monge"):
        return importlib.import_module(f"planarjit.{name}")
    for module, names in _HOMES.items():
        if name in names:
            return globals().setdefault(name, _load(module, name))
    raise AttributeError(f"module 'planarjit' has no attribute {name!r}")


def _load(module: str, name: str) -> Any:
    """Import a public function or class, and guard it as `runtime/boundary.py` describes."""
    found = getattr(importlib.import_module(f"planarjit.{module}"), name)
    if module == "errors":
        return found

    from planarjit.runtime.boundary import guarded, guarded_class

    # A function returns results whose classes the user may never ask for by name.
    for home, names in _HOMES.items():
        for member in names:
            loaded = getattr(sys.modules.get(f"planarjit.{home}"), member, None)
            if isinstance(loaded, type):
                guarded_class(loaded)
    return found if isinstance(found, type) else guarded(found, __name__)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
