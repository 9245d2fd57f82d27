"""Finding sets of sites that a fractional choice of full trees connects more than once.

A set S is violated if the sum of x(F) (|F ∩ S| - 1) over the trees F that meet it exceeds |S| - 1. Let each tree hand
out x(F) among its sites, and let a site ask for the sum of x over its trees, less one. By Hall's theorem no set is
violated exactly if every site can get one more than it asks for. So sites are served one by one along augmenting
paths, and a search that fails has reached a violated set. This is Padberg and Wolsey's test, with one flow kept.
"""

from typing import Any, NamedTuple

import numpy as np

from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Signal, stopped
from planarjit.structures.buckets import group_by

_UNIT = 2**30  # a weight of 1, in fixed point
_VIOLATION = _UNIT >> 16  # a smaller shortfall may come from rounding


class _Network(NamedTuple):
    """The flow from trees to their sites. A pin is one site of one tree."""

    first: Array  # per tree, its pins
    site: Array  # per pin
    tree: Array  # per pin
    first_pin: Index  # per site, into `pins`
    pins: Index
    spare: Array  # per tree, what it has not handed out
    flow: Array  # per pin


class _Search(NamedTuple):
    """A breadth-first search over the sites, from the one that is being served."""

    queue: Index
    gives: Index  # per site reached, its pin that gives way; NONE if it is not reached
    takes: Index  # and the pin that then takes more


def violated_sets(support: Any, weight: Array, order: Array, signal: Signal, expired: Signal) -> tuple[Array, Array]:
    """Some violated sets, as the row starts and columns of a sparse matrix; none only if no set is clearly violated.

    `support` has a row of sites for each tree with a `weight`. The sites are served in `order`.
    """
    count = order.size
    first = support.indptr.astype(np.int64)
    site = support.indices.astype(np.int64)
    tree = np.repeat(np.arange(weight.size), np.diff(first))
    first_pin, pins = group_by(site, count)
    spare = np.rint(weight * _UNIT).astype(np.int64)
    network = _Network(
        first=first,
        site=site,
        tree=tree,
        first_pin=first_pin,
        pins=pins,
        spare=spare,
        flow=np.zeros(site.size, np.int64),
    )
    demand = np.bincount(site, spare[tree], count).astype(np.int64)

    starts = np.zeros(count + 1, np.int64)
    members = np.empty(40 * count, np.int64)
    search = _Search(queue=indices(count), gives=indices(count, NONE), takes=indices(count))
    sets = _serve_all(network, demand, order, search, starts, members, signal, expired)
    return starts[: sets + 1], members[: starts[sets]]


@kernel
def _push(network: _Network, search: _Search, root: int, last: int, amount: int) -> int:
    """Send up to `amount` from the tree of the pin `last` along the search's path to the root. Returns what fits."""
    amount = min(amount, network.spare[network.tree[last]])
    site = network.site[last]
    while site != root:
        amount = min(amount, network.flow[search.gives[site]])
        site = network.site[search.takes[site]]

    network.spare[network.tree[last]] -= amount
    network.flow[last] += amount
    site = network.site[last]
    while site != root:
        network.flow[search.gives[site]] -= amount
        network.flow[search.takes[site]] += amount
        site = network.site[search.takes[site]]
    return amount


@kernel
def _augment(network: _Network, search: _Search, root: int, wanted: int) -> tuple[int, int]:
    """Bring the root up to `wanted` along one shortest path from a tree with something to spare.

    Returns the amount sent, and the number of sites reached, which `search.queue` lists.
    """
    search.queue[0] = root
    search.gives[root] = 0  # anything but NONE
    done = 0
    reached = 1
    sent = 0
    while done < reached and sent == 0:
        site = search.queue[done]
        done += 1
        for place in range(network.first_pin[site], network.first_pin[site + 1]):
            pin = network.pins[place]
            tree = network.tree[pin]
            if network.spare[tree] > 0:
                sent = _push(network, search, root, pin, wanted)
                break

            # The tree has handed out everything, so another of its sites must give way and be served elsewhere.
            for rival in range(network.first[tree], network.first[tree + 1]):
                other = network.site[rival]
                if network.flow[rival] > 0 and search.gives[other] == NONE:
                    search.queue[reached] = other
                    search.gives[other] = rival
                    search.takes[other] = pin
                    reached += 1
    for place in range(reached):
        search.gives[search.queue[place]] = NONE
    return sent, reached


@kernel
def _serve_all(
    network: _Network,
    demand: Array,
    order: Array,
    search: _Search,
    starts: Array,
    members: Array,
    signal: Signal,
    expired: Signal,
) -> int:
    """Serve the sites in `order`, and write the violated sets to `starts` and `members`. Returns their number.

    A site first takes its whole `demand`, which is one unit more than it asks for, and then gives that unit back.
    """
    sets = 0
    for root in order:
        if stopped(signal, 0) or stopped(expired, 0):
            break
        wanted = demand[root]
        sent = 1
        reached = 0
        while wanted > 0 and sent > 0:
            sent, reached = _augment(network, search, root, wanted)
            wanted -= sent

        # The sites that a failed search reached are a violated set.
        if wanted > _VIOLATION and starts[sets] + reached <= members.size:
            for place in range(reached):
                members[starts[sets] + place] = search.queue[place]
            starts[sets + 1] = starts[sets] + reached
            sets += 1

        # A whole unit goes back even if the site fell short, so that later sites do not report the same violation.
        owed = _UNIT
        for place in range(network.first_pin[root], network.first_pin[root + 1]):
            pin = network.pins[place]
            back = min(owed, network.flow[pin])
            network.flow[pin] -= back
            network.spare[network.tree[pin]] += back
            owed -= back
    return sets
