"""Maximum st-flow by pivots in a shortest-path tree of the dual.

The dual tree grows from a face at the sink. Its distances, sent as a circulation, saturate its darts, and
the links that it does not cross form a spanning tree, directed to the sink. Flow is then sent along that
tree, with a pivot for each dart that it saturates, until the dual tree closes a cut.
"""

import numpy as np

from planarjit.flows.network import Network
from planarjit.flows.planar.potentials import circulate, dual_network
from planarjit.graph.darts import Faces
from planarjit.runtime.arrays import NONE, indices
from planarjit.runtime.jobs import Job
from planarjit.search.cotree import Cotree, span_cotree
from planarjit.search.cotree_finger import new_finger, pivot_finger
from planarjit.search.cotree_linked import harvest, pivot_linked, plant
from planarjit.search.integer_trees import integer_tree
from planarjit.structures.link_cut import new_forest


def borradaile_klein(network: Network, faces: Faces, job: Job) -> int:
    """Borradaile and Klein's algorithm in Erickson's form, in O(n log n). Returns the number of pivots."""
    tree = _first_trees(network, faces, job)
    forest = new_forest(2 * tree.up.size)
    job.run(plant, tree, forest)
    pivots = job.run(pivot_linked, tree, forest, int(network.sources[0]), NONE, indices(0), 0, job.signal)
    job.run(harvest, tree, forest)
    return pivots


def eisenstat_klein(network: Network, faces: Faces, job: Job) -> int:
    """Eisenstat and Klein's algorithm, in O(n + C) for integer capacities of sum C. Returns the finger's steps.

    Each augmentation sends all that the path can carry, so large capacities take O(n^2) at worst.
    """
    tree = _first_trees(network, faces, job)
    finger = new_finger(tree.up.size)
    job.run(pivot_finger, tree, finger, int(network.sources[0]), NONE, indices(0), 0, job.signal)
    return int(finger.steps[0])


def _first_trees(network: Network, faces: Faces, job: Job) -> Cotree:
    """Saturate a shortest-path tree of the dual, and return it with the spanning tree of the other links."""
    darts = network.darts
    face = faces.of_dart
    sink = int(network.sinks[0])
    vertices = darts.first.size - 1
    dual = dual_network(network, face, faces.dart.size, job)
    potential, parent_arc = job.run(integer_tree, dual.arcs, int(face[darts.first[sink]]), job.signal)
    circulate(network, face, potential, job)

    tree = Cotree(
        rev=darts.rev.copy(),
        lower=darts.head[darts.rev],
        target=face[darts.rev],
        slack=network.residual,
        into=np.where(parent_arc == NONE, parent_arc, dual.dart[parent_arc]),
        up=indices(vertices),
    )
    job.run(span_cotree, tree, sink, indices(vertices))
    return tree
