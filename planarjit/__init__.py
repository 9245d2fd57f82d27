from planarjit import generators
from planarjit.errors import *
from planarjit.graph.build import from_edges
from planarjit.graph.dual import dual
from planarjit.graph.graph import Graph
from planarjit.paths.single_source import shortest_paths
__version__ = "0.1.0"
from planarjit.oracles.oracle import DistanceOracle
from planarjit.flows.max_flow import max_flow
from planarjit.verify import verify
