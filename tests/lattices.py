"""An independent reference for cost distances: every step of a raster, listed one by one, and scipy's search."""

import itertools
import math

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra


def moves(neighbours):
    longest = {4: 1, 8: 2, 16: 5}[neighbours]
    return [
        move
        for move in itertools.product(range(-2, 3), repeat=2)
        if np.dot(move, move) in {1, min(2, longest), longest}
    ]


def crossed(down, right):
    """The cells under a step, from its start, found by sampling the line. A diagonal's corner counts for nothing."""
    return [(round(down * share), round(right * share)) for share in (1 / 8, 3 / 8, 5 / 8, 7 / 8)]


def tobler(gradient):
    return 3600 / (6000 * math.exp(-3.5 * abs(gradient + 0.05)))


def steps(cost, neighbours=8, length=None, wraps=False, close_gaps=False, elevation=None, factor=tobler):
    """The cost of each open step, by its two cells' numbers. `length(row, down, right)` is 1 a cell by default."""
    height, width = cost.shape
    cost = np.where(np.isnan(cost), np.inf, cost).astype(float)
    if elevation is not None:
        cost[~np.isfinite(elevation)] = np.inf

    found = {}
    for row, column, (down, right) in itertools.product(range(height), range(width), moves(neighbours)):
        if not 0 <= row + down < height or not (wraps or 0 <= column + right < width):
            continue
        end = row + down, (column + right) % width
        mean = sum(cost[row + r, (column + c) % width] / 4 for r, c in crossed(down, right))
        squeezes = abs(down) == abs(right) and cost[row, end[1]] == cost[end[0], column] == np.inf
        if mean == np.inf or (close_gaps and squeezes):
            continue
        run = math.hypot(down, right) if length is None else length(row, down, right)
        price = mean * run
        if elevation is not None and run > 0:
            pace = factor((float(elevation[end]) - float(elevation[row, column])) / run)
            price = price * pace if pace < np.inf else np.inf
        key = row * width + column, end[0] * width + end[1]
        if price < found.get(key, np.inf):
            found[key] = price
    return found


def distances(found, shape, sources, reverse=False):
    """From the nearest of the numbered cells, or with `reverse` to it."""
    size = shape[0] * shape[1]
    tail, head = np.array(list(found), np.int32).reshape(-1, 2).T[:: -1 if reverse else 1]
    matrix = csr_array((np.array(list(found.values()), float), (tail, head)), shape=(size, size))
    return dijkstra(matrix, indices=sources, min_only=True).reshape(shape)


def awkward_costs(rng, shape, kind):
    if kind == "ties":
        return rng.integers(1, 3, shape).astype(np.uint8)
    if kind == "zeros":
        return rng.choice([0.0, 0.0, 1.0, 5.0], shape)
    if kind == "wide":
        return 10 ** rng.uniform(-12, 12, shape)
    if kind == "walls":
        return rng.choice([1.0, 2.5, 7.0, np.inf, np.nan], shape).astype(np.float32)
    if kind == "all walls":
        return np.full(shape, np.inf)
    return rng.uniform(0.1, 9, shape)


KINDS = "plain", "ties", "zeros", "wide", "walls", "all walls"
