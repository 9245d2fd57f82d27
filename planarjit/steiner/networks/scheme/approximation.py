"""The steps of Borradaile, Klein and Mathieu's scheme, and its constants."""

from typing import Any, NamedTuple

import numpy as np

from planarjit.core.arguments import as_count, as_numbers
from planarjit.errors import InputError
from planarjit.runtime.arrays import Array, Index
from planarjit.steiner.networks.network import Network, tails, tree_on, vertices_of
from planarjit.steiner.networks.problem import Problem, Solution
from planarjit.steiner.networks.scheme.bricks import portal_trees
from planarjit.steiner.networks.scheme.columns import supercolumns
from planarjit.steiner.networks.scheme.cutting import CutOpen, both_ways, cut_open
from planarjit.steiner.networks.scheme.elimination import ThinGraph, best_links
from planarjit.steiner.networks.scheme.parcels import parcel_boundaries
from planarjit.steiner.networks.scheme.partitions import MOST_PLACES
from planarjit.steiner.networks.scheme.strips import north_sides
from planarjit.structures.union_find import merge_pairs

_MOST_PORTALS = 20


class Constants(NamedTuple):
    epsilon: float = 0.5  # how much longer than a shortest path the south side of a strip may be
    kappa: int = 3  # one column in this many is kept
    theta: int = 6  # the portals of a brick
    eta: int = 64  # the levels of a parcel
    width: int = 6  # the vertices of a table


def checked_constants(**given: Any) -> Constants:
    """Those that are None keep their defaults."""
    epsilon, kappa, theta, eta, width = Constants(**{name: value for name, value in given.items() if value is not None})
    if as_numbers(epsilon, "epsilon").ndim or not 0.001 <= epsilon <= 100:
        raise InputError(f"epsilon is {epsilon!r}; give one number from 0.001 to 100")
    for name, value, most in ("theta", theta, _MOST_PORTALS), ("width", width, MOST_PLACES - 1):
        if as_count(value, name, 2) > most:
            raise InputError(f"{name} is {value}, and the time is exponential in it; give at most {most}")
    return Constants(
        epsilon=float(epsilon),
        kappa=min(as_count(kappa, "kappa", 1), 2**31),
        theta=int(theta),
        eta=as_count(eta, "eta", 1),
        width=int(width),
    )


def approximate(problem: Problem, constants: Constants) -> Solution:
    """The network must be embedded in the plane. The lower bound is that of the first tree."""
    network, job = problem.network, problem.job
    first_tree = problem.first.tree
    if first_tree.length == 0:
        return problem.first
    is_spanner, work = spanner(problem, constants)

    # Contract the parcels' boundaries, and solve what is left.
    thin = cut_open(network, is_spanner, np.zeros_like(is_spanner))
    is_bought = parcel_boundaries(thin.darts, thin.length, constants.eta, job.signal)
    graph, links = _contracted(network, thin, is_bought, both_ways(network, first_tree.darts))
    found = best_links(graph, constants.width, job)

    # Back in the graph, the boundaries join the answer's pieces. What they add may outweigh the gain.
    darts = np.r_[links[found.is_chosen], thin.darts.edge[is_bought]]
    tree = job.run(tree_on, network, vertices_of(network, np.r_[darts, network.rev[darts]]))
    work |= {
        "bought links": int(is_bought.sum()) // 2,
        "table pairs": found.work,
        "settled parts": found.settled_parts,
    }
    return Solution(min(tree, first_tree, key=lambda each: each.length), problem.first.lower_bound, work)


def spanner(problem: Problem, constants: Constants) -> tuple[Array, dict[str, int]]:
    """A mask of the darts of the mortar graph and of the trees in its bricks; and the work."""
    network, job = problem.network, problem.job
    first_tree = problem.first.tree
    is_loop = network.head == network.head[network.rev]
    is_usable = (network.length <= first_tree.length) & ~is_loop

    is_mortar = both_ways(network, first_tree.darts)
    job.stage("cutting strips", 2 * first_tree.darts.size)
    north, strip_steps = job.run(north_sides, cut_open(network, is_usable, is_mortar), constants.epsilon, job.signal)
    is_mortar |= both_ways(network, north)

    is_north = np.zeros_like(is_mortar)
    is_north[north] = True
    strips = cut_open(network, is_usable, is_mortar)
    columns = job.run(supercolumns, strips, is_north, constants.epsilon, constants.kappa, job.signal)
    is_mortar |= both_ways(network, columns)

    bricks = cut_open(network, is_usable, is_mortar)
    trees, brick_steps = portal_trees(bricks, constants.theta, job)
    work = {"strip steps": strip_steps, "bricks": bricks.first.size - 1, "brick steps": brick_steps}
    return is_mortar | both_ways(network, trees), work


def _contracted(network: Network, thin: CutOpen, is_bought: Array, is_first: Array) -> tuple[ThinGraph, Index]:
    """The spanner with the bought links contracted, and the network's dart for each of its links."""
    darts = thin.darts
    tail = darts.head[darts.rev]
    leader = merge_pairs(darts.first.size - 1, tail[is_bought], darts.head[is_bought])[0]
    names, vertex = np.unique(leader, return_inverse=True)
    is_terminal = np.zeros(names.size, np.bool_)
    is_terminal[vertex[tail[network.is_terminal[tails(network, darts.edge)]]]] = True

    # Contraction may close cycles in the first tree, which a spanning tree of it leaves out.
    links = np.flatnonzero(vertex[tail] < vertex[darts.head])
    ends = vertex[tail[links]].astype(np.int32), vertex[darts.head[links]].astype(np.int32)
    in_first = is_first[darts.edge[links]]
    in_first[in_first] = merge_pairs(names.size, ends[0][in_first], ends[1][in_first])[1]
    return ThinGraph(*ends, length=thin.length[links], is_first=in_first, is_terminal=is_terminal), darts.edge[links]
