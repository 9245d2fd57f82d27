"""The U-turns to ban, so that no route dodges a restriction by turning round where a driver could not.

A shortest route turns round only to get past a restriction. If it enters a street from a junction that is within no
restriction and comes back, leaving out that excursion breaks no rule. So to keep all shortest routes from turning in
the middle of a street, it is enough to ban that on the streets that lead out of restricted junctions.
"""

import numpy as np

from planarjit.io.osm.stretches import Stretches
from planarjit.runtime.arrays import Index


def banned_u_turns(stretches: Stretches, restricted: Index, allowed_at: str) -> Index:
    """The courses after which a route may not turn back. `restricted` holds the vertices within restrictions."""
    if allowed_at == "anywhere" or restricted.size == 0:
        return np.empty(0, np.int64)
    start = stretches.start
    vertices = stretches.vertex_id.size
    courses = np.arange(start.size)
    end = start[courses ^ 1]
    is_open = stretches.speed > 0

    # Where the way back is the only way on, the street is a dead end.
    ways_on = np.bincount(start[is_open], minlength=vertices)
    is_avoidable = is_open & is_open[courses ^ 1] & (ways_on[end] > 1)
    if allowed_at == "dead_ends":
        return np.flatnonzero(is_avoidable)

    # Follow all those streets at once. Where two courses leave a vertex, their sum tells one from the other.
    is_mid_street = np.bincount(start, minlength=vertices) == 2
    sum_out = np.zeros(vertices, np.int64)
    np.add.at(sum_out, start, courses)
    is_followed = np.zeros(start.size, np.bool_)
    front = np.flatnonzero(np.isin(start, restricted))
    while (front := front[is_mid_street[end[front]] & ~is_followed[front]]).size:
        is_followed[front] = True
        front = sum_out[end[front]] - (front ^ 1)

    # A restricted vertex may itself be in the middle of a street.
    is_followed |= is_mid_street[end] & np.isin(end, restricted)
    return np.flatnonzero(is_followed & is_avoidable)
