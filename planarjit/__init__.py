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
    from planarjit.io.read import read
    from planarjit.io.write import write
    from planarjit.oracles.oracle import DistanceOracle
    from planarjit.paths.path import Path
    from planarjit.paths.single_source import ShortestPaths, shortest_paths

__version__ = "0.1.0"

__all__ = [
    "DistanceOracle",
    "Graph",
    "InputError",
    "LimitError",
    "MaxFlow",
    "NegativeCycleError",
    "NotPlanarError",
    "Path",
    "PlanarJitError",
    "ShortestPaths",
    "VerificationError",
    "dual",
    "from_edges",
    "generators",
    "max_flow",
    "read",
    "shortest_paths",
    "verify",
    "write",
]

_HOMES = {
    "certificates.verify": ("verify",),
    "errors": (
        "InputError",
        "LimitError",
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
    "io.read": ("read",),
    "io.write": ("write",),
    "oracles.oracle": ("DistanceOracle",),
    "paths.path": ("Path",),
    "paths.single_source": ("ShortestPaths", "shortest_paths"),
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
