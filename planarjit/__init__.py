"""Exact shortest paths, distance oracles, flows and cuts on large planar and nearly planar graphs.

The public API is `__all__` here and in `planarjit.generators`. The other modules are private.
"""

from planarjit import generators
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
from planarjit.verify import verify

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
