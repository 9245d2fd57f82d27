"""Smaller networks that stand for larger ones, each built in about O(m)."""

from typing import NamedTuple

import numpy as np

from planarjit.runtime.arrays import NONE, Array, Index, indices, inverse
from planarjit.runtime.jit import inline, kernel
from planarjit.steiner.networks.network import Network, Tree, new_network, tails, tree_on, vertices_of, with_lengths
from planarjit.structures.buckets import group_by
from planarjit.structures.union_find import merge_pairs

_FIXED = -2


class Reduction(NamedTuple):
    """A tree of `network` stands for a tree of a larger network that is `fixed_length` longer."""

    network: Network
    image: Index  # by dart of the larger network: a dart of the link that it is part of, `_FIXED`, or NONE if deleted
    fixed_length: float  # of the links that are taken into every tree

    def then(self, further: "Reduction") -> "Reduction":
        """This reduction, followed by one of its own network."""
        return Reduction(further.network, _through(further.image, self.image), self.fixed_length + further.fixed_length)

    def with_lengths(self, length: Array) -> "Reduction":
        """For deleting links, by making them infinite."""
        return self._replace(network=with_lengths(self.network, length))

    def lift(self, larger: Network, tree: Tree) -> Tree:
        """The tree of the larger network for which a tree stands. It drops the fixed links that it does not need."""
        is_used = np.zeros(self.network.head.size + 2, np.bool_)
        is_used[tree.darts] = True
        is_used[self.network.rev[tree.darts]] = True
        is_used[_FIXED] = True
        used = with_lengths(larger, np.where(is_used[self.image], larger.length, np.inf))
        return tree_on(used, np.ones(larger.is_terminal.size, np.bool_))


def unreduced(network: Network) -> Reduction:
    return Reduction(network, np.arange(network.head.size, dtype=np.int32), 0.0)


def contract(network: Network, darts: Index) -> Reduction:
    """Take these links into every tree, but for those that close a cycle. The ends of a positive one are terminals."""
    leader, is_fixed = merge_pairs(network.is_terminal.size, tails(network, darts), network.head[darts])
    fixed = darts[is_fixed]
    is_leader = leader == np.arange(leader.size)
    group = (np.cumsum(is_leader, dtype=np.int32) - 1)[leader]
    is_terminal = np.zeros(np.count_nonzero(is_leader), np.bool_)
    is_terminal[group[vertices_of(network, darts[network.length[darts] > 0])]] = True

    links = np.flatnonzero(np.arange(network.rev.size) < network.rev)
    link_of = indices(network.rev.size)
    link_of[links] = link_of[network.rev[links]] = np.arange(links.size)
    link_of[fixed] = link_of[network.rev[fixed]] = _FIXED
    ends = group[tails(network, links)], group[network.head[links]]
    smaller, dart_of = network_of(*ends, network.length[links], is_terminal)
    return Reduction(smaller, _through(dart_of, link_of), float(network.length[fixed].sum()))


def simplify(network: Network) -> Reduction | None:
    """Drop loops, parallel links, dead ends and what the root does not reach, and make each chain one link.

    Returns None if the terminals are not connected.
    """
    vertices = network.is_terminal.size
    length = network.length.copy()
    degree = indices(vertices, 0)
    _drop_parallels(network, length, indices(vertices, NONE))
    _count_degrees(network, length, degree, indices(vertices))
    if network.terminals.size > 1 and not degree[network.terminals].all():
        return None
    _drop_dead_ends(network, length, degree)

    stays = network.is_terminal | (degree > 2)
    number = np.cumsum(stays, dtype=np.int32) - 1
    link_of = indices(length.size, NONE)
    most = length.size // 2
    chains = _Chains(tail=indices(most), head=indices(most), length=np.empty(most))
    count = _follow_chains(network, length, stays, link_of, chains)

    ends = number[chains.tail[:count]], number[chains.head[:count]]
    smaller, dart_of = network_of(*ends, chains.length[:count], network.is_terminal[stays])
    return Reduction(smaller, _through(dart_of, link_of), 0.0)


def network_of(tail: Index, head: Index, length: Array, is_terminal: Array) -> tuple[Network, Index]:
    """The network of these links, and a dart for each. Loops and infinite links are left out, and get NONE."""
    kept = np.flatnonzero((tail != head) & (length < np.inf))
    first, order = group_by(np.concatenate([tail[kept], head[kept]]), is_terminal.size)
    place = inverse(order)
    forward, backward = place[: kept.size], place[kept.size :]
    network = new_network(
        first=first,
        head=np.concatenate([head[kept], tail[kept]])[order],
        rev=np.concatenate([backward, forward])[order],
        length=np.concatenate([length[kept], length[kept]])[order],
        is_terminal=is_terminal,
    )
    dart_of = indices(tail.size, NONE)
    dart_of[kept] = forward
    return network, dart_of


def _through(mapping: Index, positions: Index) -> Index:
    """`mapping[positions]`, where `_FIXED` and NONE map to themselves."""
    return np.concatenate([mapping, np.array([_FIXED, NONE], np.int32)])[positions]


class _Chains(NamedTuple):
    tail: Index
    head: Index
    length: Array


@inline
def delete_link(network: Network, length: Array, dart: int) -> None:
    """Make a dart's link infinite in `length`."""
    length[dart] = np.inf
    length[network.rev[dart]] = np.inf


@kernel
def _drop_parallels(network: Network, length: Array, shortest_to: Index) -> None:
    """Delete from `length` the loops, and all but the shortest link between two vertices."""
    for vertex in range(shortest_to.size):
        for dart in range(network.first[vertex], network.first[vertex + 1]):
            other = network.head[dart]
            rival = shortest_to[other]
            has_rival = rival >= network.first[vertex]  # lower darts are those of earlier vertices
            if other == vertex or (has_rival and length[rival] <= length[dart]):
                delete_link(network, length, dart)
                continue
            if has_rival:
                delete_link(network, length, rival)
            shortest_to[other] = dart


@kernel
def _count_degrees(network: Network, length: Array, degree: Index, queue: Index) -> None:
    """Count the links of each vertex that the root reaches, into a `degree` of zeros."""
    root = network.terminals[0]
    queue[0] = root
    done, count = 0, 1
    while done < count:
        vertex = queue[done]
        done += 1
        for dart in range(network.first[vertex], network.first[vertex + 1]):
            other = network.head[dart]
            if length[dart] < np.inf:
                if degree[other] == 0 and other != root:
                    queue[count] = other
                    count += 1
                degree[other] += 1


@inline
def _free_dart(network: Network, length: Array, vertex: int, barred: int) -> int:
    """Return the first finite dart of a vertex other than `barred`. There must be one."""
    dart = network.first[vertex]
    while dart == barred or length[dart] == np.inf:
        dart += 1
    return dart


@kernel
def _drop_dead_ends(network: Network, length: Array, degree: Index) -> None:
    """Delete leaves that are no terminals, as long as there are any. Updates `length` and `degree`."""
    for start in range(degree.size):
        vertex = start
        while degree[vertex] == 1 and not network.is_terminal[vertex]:
            dart = _free_dart(network, length, vertex, NONE)
            delete_link(network, length, dart)
            degree[vertex] = 0
            vertex = network.head[dart]
            degree[vertex] -= 1


@kernel
def _follow_chains(network: Network, length: Array, stays: Array, link_of: Index, chains: _Chains) -> int:
    """List the `chains` between vertices that stay, and write each dart's chain to `link_of`. Returns their number."""
    count = 0
    for vertex in range(stays.size):
        if not stays[vertex]:
            continue
        for start in range(network.first[vertex], network.first[vertex + 1]):
            if length[start] == np.inf or link_of[start] != NONE:
                continue

            dart = start
            total = 0.0
            while True:
                link_of[dart] = link_of[network.rev[dart]] = count
                total += length[dart]
                if stays[network.head[dart]]:
                    break
                dart = _free_dart(network, length, network.head[dart], network.rev[dart])

            chains.tail[count] = vertex
            chains.head[count] = network.head[dart]
            chains.length[count] = total
            count += 1
    return count
