"""Wulff-Nilsen's measures from region tables: all that a source needs of a region is kept once for its colouring."""

import numpy as np

from planarjit.metrics.all_distances import Question
from planarjit.metrics.space import Space, separations_in
from planarjit.oracles.planar.regions import Block, Regions
from planarjit.runtime.arrays import Array, Index
from planarjit.runtime.jobs import Job

HIGH = 2**26
"""Whole distances are summed in two parts, below and above this, so that floats hold both sums exactly."""


def farthest_by_tables(question: Question, r: int | None, job: Job) -> tuple[Array, Index]:
    distance = np.zeros(question.graph.num_vertices)
    farthest = np.arange(question.graph.num_vertices)
    for block in Regions(question.graph, question.length, r, job).blocks():
        greatest, end = _farthest(block)
        better = greatest > distance[block.sources]
        distance[block.sources[better]], farthest[block.sources[better]] = greatest[better], end[better]
    return distance, farthest


def sums_by_tables(question: Question, r: int | None, job: Job) -> Array:
    """Rows of the sums' low and high parts, and of the vertices counted."""
    sums = np.zeros((3, question.graph.num_vertices))
    for block in Regions(question.graph, question.length, r, job).blocks():
        cell, onward = _cells(block)
        known, open_ = onward < np.inf, block.to_portal < np.inf
        parts = (*_split(np.where(known, onward, 0), question.integer), known)
        shape = len(block.colours), len(block.onward)
        tables = [np.bincount(cell.ravel(), part.ravel(), shape[0] * shape[1]).reshape(shape) for part in parts]
        count = tables[2][block.colouring] * open_
        for row, part in enumerate(_split(np.where(open_, block.to_portal, 0), question.integer)):
            sums[row, block.sources] += (part * count + tables[row][block.colouring] * open_).sum(axis=1)
        sums[2, block.sources] += count.sum(axis=1)
    return sums


def partners_by_tables(question: Question, space: Space, r: int | None, job: Job) -> Array:
    """Rows of each vertex's stretch and its partner.

    A region is scanned only if its farthest vertex, at the least separation that any could have, would be worse.
    """
    size = question.graph.num_vertices
    found = np.stack([np.zeros(size), np.arange(size)])
    for block in Regions(question.graph, question.length, r, job).blocks():
        targets, sources = block.targets, block.sources
        apart, spread = (separations_in(space, ends, np.full(ends.size, targets[0])) for ends in (sources, targets))
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            rows = np.flatnonzero(_farthest(block)[0] > found[0, sources] * np.maximum(apart - spread.max(), 0))
            distance = block.distances(rows)
            ratio = distance / separations_in(
                space, sources[rows].repeat(targets.size), np.tile(targets, rows.size)
            ).reshape(distance.shape)
        ratio[(distance == 0) | (distance == np.inf)] = 0
        worst = np.arange(rows.size), ratio.argmax(axis=1)
        better = ratio[worst] > found[0, sources[rows]]
        found[:, sources[rows[better]]] = np.stack([ratio[worst], targets[worst[1]]])[:, better]
    return found


def _cells(block: Block) -> tuple[Index, Array]:
    """For each colouring and target: its cell in a table of colourings by portals, and its distance from its portal."""
    cell = block.colours + len(block.onward) * np.arange(len(block.colours))[:, None]
    return cell, block.onward[block.colours, np.arange(block.targets.size)]


def _farthest(block: Block) -> tuple[Array, Index]:
    cell, onward = _cells(block)
    greatest = np.full(len(block.colours) * len(block.onward), -np.inf)
    onward = np.where(onward < np.inf, onward, -np.inf)
    np.maximum.at(greatest, cell.ravel(), onward.ravel())
    end = np.zeros(greatest.size, np.int64)
    (colouring, target) = np.nonzero(onward == greatest[cell])
    end[cell[colouring, target]] = block.targets[target]
    total = (
        np.where(block.to_portal < np.inf, block.to_portal, -np.inf)
        + greatest.reshape(-1, len(block.onward))[block.colouring]
    )
    return total.max(axis=1), end[block.colouring * len(block.onward) + total.argmax(axis=1)]


def _split(values: Array, integer: bool) -> tuple[Array, Array]:
    high = np.floor(values / HIGH) * integer
    return values - high * HIGH, high
