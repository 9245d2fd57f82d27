"""Wulff-Nilsen's measures from region tables.

A source *colours* each target in a region by the portal through which its shortest path enters. Many sources share a
colouring, so what a measure needs of the region is computed once for each colouring and portal, and then looked up.
`oracles/planar/regions.py` finds the colourings.
"""

import numpy as np

from planarjit.metrics.all_distances import Question
from planarjit.metrics.space import Space, separations_in
from planarjit.oracles.planar.regions import Block, Regions
from planarjit.runtime.arrays import Array, Index
from planarjit.runtime.jobs import Job

HIGH = 2**26
"""Whole distances are summed in two parts, below and above this, so that floats hold both sums exactly."""


def farthest_by_tables(question: Question, r: int | None, job: Job) -> tuple[Array, Index]:
    """Each vertex's greatest finite distance, and the vertex at that distance."""
    distance = np.zeros(question.graph.num_vertices)
    farthest = np.arange(question.graph.num_vertices)
    for block in Regions(question.graph, question.length, r, job).blocks():
        greatest, end = _farthest_in(block)
        better = greatest > distance[block.sources]
        distance[block.sources[better]] = greatest[better]
        farthest[block.sources[better]] = end[better]
    return distance, farthest


def sums_by_tables(question: Question, r: int | None, job: Job) -> Array:
    """Three rows by vertex: the low and the high parts of its sum, and the vertices counted."""
    sums = np.zeros((3, question.graph.num_vertices))
    for block in Regions(question.graph, question.length, r, job).blocks():
        cell, onward = _cells(block)
        reaches_target = onward < np.inf
        reaches_portal = block.to_portal < np.inf
        onward_parts = _split(np.where(reaches_target, onward, 0), question.integer)
        to_portal_parts = _split(np.where(reaches_portal, block.to_portal, 0), question.integer)

        # The way to a portal counts once for each target of its colour.
        targets = np.where(reaches_portal, _sum_by_portal(block, cell, reaches_target), 0)
        for part in range(2):
            inside = np.where(reaches_portal, _sum_by_portal(block, cell, onward_parts[part]), 0)
            sums[part, block.sources] += (to_portal_parts[part] * targets + inside).sum(axis=1)
        sums[2, block.sources] += targets.sum(axis=1)
    return sums


def partners_by_tables(question: Question, space: Space, r: int | None, job: Job) -> tuple[Array, Index]:
    """Each vertex's stretch and its partner; 0 and itself if it has no partner."""
    stretch = np.zeros(question.graph.num_vertices)
    partner = np.arange(question.graph.num_vertices)
    for block in Regions(question.graph, question.length, r, job).blocks():
        sources, targets = block.sources, block.targets

        # A source scans the region only if its farthest target, at the least possible separation, would be worse.
        to_centre = separations_in(space, sources, np.full(sources.size, targets[0]))
        radius = separations_in(space, targets, np.full(targets.size, targets[0])).max()
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            greatest, _ = _farthest_in(block)
            rows = np.flatnonzero(greatest > stretch[sources] * np.maximum(to_centre - radius, 0))
            scanning = sources[rows]
            distance = block.distances(rows)
            apart = separations_in(space, scanning.repeat(targets.size), np.tile(targets, rows.size))
            ratio = distance / apart.reshape(distance.shape)
        ratio[(distance == 0) | (distance == np.inf)] = 0

        column = ratio.argmax(axis=1)
        worst = ratio[np.arange(rows.size), column]
        is_worse = worst > stretch[scanning]
        stretch[scanning[is_worse]] = worst[is_worse]
        partner[scanning[is_worse]] = targets[column[is_worse]]
    return stretch, partner


def _cells(block: Block) -> tuple[Index, Array]:
    """For each colouring and target: its cell in a table of colourings by portals, and its distance from its portal."""
    portals = len(block.onward)
    cell = block.colours + portals * np.arange(len(block.colours))[:, None]
    return cell, block.onward[block.colours, np.arange(block.targets.size)]


def _sum_by_portal(block: Block, cell: Index, values: Array) -> Array:
    """For each source and portal, the sum of `values` over the targets of that colour."""
    colourings, portals = len(block.colours), len(block.onward)
    table = np.bincount(cell.ravel(), values.ravel(), colourings * portals)
    return table.reshape(colourings, portals)[block.colouring]


def _farthest_in(block: Block) -> tuple[Array, Index]:
    """For each source, the greatest finite distance to a target, and that target; -inf if it reaches none."""
    portals = len(block.onward)
    cell, onward = _cells(block)
    onward = np.where(onward < np.inf, onward, -np.inf)

    # The table: each cell's farthest target.
    greatest = np.full(len(block.colours) * portals, -np.inf)
    np.maximum.at(greatest, cell.ravel(), onward.ravel())
    end = np.zeros(greatest.size, np.int64)
    colouring, target = np.nonzero(onward == greatest[cell])
    end[cell[colouring, target]] = block.targets[target]

    # Each source looks up one cell for each portal.
    to_portal = np.where(block.to_portal < np.inf, block.to_portal, -np.inf)
    total = to_portal + greatest.reshape(-1, portals)[block.colouring]
    return total.max(axis=1), end[block.colouring * portals + total.argmax(axis=1)]


def _split(values: Array, integer: bool) -> tuple[Array, Array]:
    """The low and the high parts. Floats stay whole in the low part."""
    high = np.floor(values / HIGH) if integer else np.zeros_like(values)
    return values - high * HIGH, high
