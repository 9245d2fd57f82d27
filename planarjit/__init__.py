"""Exact shortest paths, distance oracles, flows and cuts on large planar and nearly planar graphs.

The public API is `__all__` here and in `planarjit.generators`. The other modules are private.
Names load on first use, so importing the package costs next to nothing.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from planarjit import generators
    from planarjit.certificates.verify import verify
    from planarjit.errors import (
        InputError,
        LimitError,
        MissingExtraError,
        NegativeCycleError,
        NotPlanarError,
        PlanarJitError,
        VerificationError,
    )
    from planarjit.flows.max_flow import max_flow
    from planarjit.flows.result import MaxFlow
    from planarjit.graph.build import from_edges
    from planarjit.graph.dual import dual
    from planarjit.graph.graph import Graph
    from planarjit.io.graph_libraries import from_igraph, from_networkx, to_igraph, to_networkx
    from planarjit.io.meshes import from_mesh
    from planarjit.io.points import read_points
    from planarjit.io.rasters import from_raster
    from planarjit.io.read import read, read_graphs
    from planarjit.io.sparse_matrices import from_scipy, to_scipy
    from planarjit.io.write import write
    from planarjit.oracles.oracle import DistanceOracle
    from planarjit.paths.path import Path
    from planarjit.paths.single_source import ShortestPaths, shortest_paths
    from planarjit.plotting.plot import plot

__version__ = "0.1.0"

__all__ = [
    "DistanceOracle",
    "Graph",
    "InputError",
    "LimitError",
    "MaxFlow",
    "MissingExtraError",
    "NegativeCycleError",
    "NotPlanarError",
    "Path",
    "PlanarJitError",
    "ShortestPaths",
    "VerificationError",
    "dual",
    "from_edges",
    "from_igraph",
    "from_mesh",
    "from_networkx",
    "from_raster",
    "from_scipy",
    "generators",
    "max_flow",
    "plot",
    "read",
    "read_graphs",
    "read_points",
    "shortest_paths",
    "to_igraph",
    "to_networkx",
    "to_scipy",
    "verify",
    "write",
]

_HOMES = {
    "certificates.verify": ("verify",),
    "errors": (
        "InputError",
        "LimitError",
        "MissingExtraError",
        "NegativeCycleError",
        "NotPlanarError",
        "PlanarJitError",
        "VerificationError",
    ),
    "flows.max_flow": ("max_flow",),
    "flows.result": ("MaxFlow",),
    "graph.build": ("from_edges",),
    "graph.dual": ("dual",),
    "graph.graph": ("Graph",),
    "io.graph_libraries": ("from_igraph", "from_networkx", "to_igraph", "to_networkx"),
    "io.meshes": ("from_mesh",),
    "io.points": ("read_points",),
    "io.rasters": ("from_raster",),
    "io.read": ("read", "read_graphs"),
    "io.sparse_matrices": ("from_scipy", "to_scipy"),
    "io.write": ("write",),
    "oracles.oracle": ("DistanceOracle",),
    "paths.path": ("Path",),
    "paths.single_source": ("ShortestPaths", "shortest_paths"),
    "plotting.plot": ("plot",),
}


def __getattr__(name: str) -> Any:
    if name == "generators":
        return importlib.import_module("planarjit.generators")
    for module, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(importlib.import_module(f"planarjit.{module}"), name)
            return globals()[name]
    raise AttributeError(f"module 'planarjit' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
