"""The buckets of Knopp, Sanders, Schultes, Schulz and Wagner.

Some shortest route goes up the hierarchy and then down. So a search up from each target leaves its distance in a
*bucket* at every state that it reaches, and a search up from a source reads those buckets. Each is sorted, so reading
stops at the limit. Both searches are those of `searches.py`, on other arcs.
"""

import numpy as np

from planarjit.access.engine import rows_of
from planarjit.access.methods.searches import Network, Searches
from planarjit.access.methods.shortcuts import Shortcuts
from planarjit.access.problem import Problem, grouped, new_lists
from planarjit.errors import LimitError
from planarjit.hierarchy.topology import upper_ends
from planarjit.runtime.arrays import Array
from planarjit.runtime.jobs import Job
from planarjit.runtime.memory import machine_bytes
from planarjit.search.arcs import Arcs

_PEAK_BYTES = 128  # for each entry of a bucket, with half of memory left
_MOST_ENTRIES = 2**31 - 1


def target_searches(problem: Problem, shortcuts: Shortcuts) -> Searches:
    """The searches that fill the buckets. Their sources are the problem's targets, and their targets are all states."""
    states = np.arange(problem.states + 1)
    network = Network(
        arcs=_upward_arcs(shortcuts, shortcuts.down),
        ports=problem.target_ports.renamed(shortcuts.place),
        targets=new_lists(states, states[:-1], np.zeros(problem.states)),
        direct=new_lists(np.zeros(problem.target_ports.size + 1), np.empty(0), np.empty(0)),
        limit=problem.limit,
    )
    return Searches(problem, network, problem.states, "buckets")


def bucket_searches(problem: Problem, shortcuts: Shortcuts, fillers: Searches, job: Job) -> Searches:
    """Fill the buckets with `target_searches`, and give the engine that reads them."""
    most = min(machine_bytes() // _PEAK_BYTES, _MOST_ENTRIES)
    job.stage("filling buckets", fillers.ports.size)
    rows = rows_of(fillers, range(fillers.ports.size), shortcuts.topology.height / 2, most, job)
    if rows is None:
        raise LimitError('the buckets of these targets do not fit in memory; use method "sweeps" or "search"')

    by_length = np.argsort(rows.distance, kind="stable")
    target = np.arange(fillers.ports.size).repeat(np.diff(rows.offsets))
    buckets = grouped(rows.target[by_length], problem.states, target[by_length], rows.distance[by_length])
    network = Network(
        arcs=_upward_arcs(shortcuts, shortcuts.up),
        ports=problem.source_ports.renamed(shortcuts.place),
        targets=buckets,
        direct=problem.direct,
        limit=problem.limit,
    )
    return Searches(problem, network, problem.target_ports.size, "buckets", setup_steps=rows.work)


def _upward_arcs(shortcuts: Shortcuts, length: Array) -> Arcs:
    topology = shortcuts.topology
    return Arcs(*new_lists(topology.hierarchy.first, upper_ends(topology), length))
