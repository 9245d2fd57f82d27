"""One search from each patch, to the patches that it is to be joined to. Nothing here checks an argument.

A search runs on a crop around its patch. If it reaches no cell of the crop's rim, it has found what a search of the
whole raster would. Otherwise it runs again on a crop with at least twice the margin, so its work follows the area that
it needs, however small the cheapest cost is.
"""

from typing import NamedTuple

import numpy as np

from planarjit.grids.distances.field import search_surface
from planarjit.grids.distances.surface import Frame, Rules, Surface
from planarjit.grids.landscapes.crops import (
    Crop,
    cropped,
    into_crop,
    least_on_rim,
    out_of_crop,
    places_within,
    widened,
)
from planarjit.grids.landscapes.path_lists import PathList, paths_to
from planarjit.grids.placed.patches import Patches
from planarjit.runtime.arrays import Array, Index
from planarjit.runtime.jobs import Job

FIRST_MARGIN = 30
"""With this margin, the crop around one cell is one tile."""
_LEAST_GROWTH, _MOST_GROWTH = 2.0, 8.0
_RESERVE = 1.5
"""A margin is this much wider than it is expected to need, since a wide crop costs less than a second search."""


class Links(NamedTuple):
    """What the search from one patch found."""

    target: Index  # the patches that it reached
    cost: Array
    paths: PathList | None
    work: int  # the cells of all crops, and the scans


class PatchSearches:
    """The patches of one surface, and for each its *partners*, which its search must reach.

    `pairs` has rows of two patches, or is None for all pairs. Where costs are symmetric, a pair is searched from one
    end only.
    """

    def __init__(self, surface: Surface, rules: Rules, patches: Patches, pairs: Index | None, limit: float) -> None:
        self._surface = surface
        self._rules = rules
        self._patches = patches
        self._limit = limit
        self._count = count = patches.labels.size
        self.is_symmetric = not any(values.size for values in surface.elevation)

        by_cell = np.argsort(patches.cells, kind="stable")
        self._cell, self._patch = patches.cells[by_cell], patches.patch[by_cell]
        self._boxes = _boxes_of(patches, surface.frame)

        self._partners: Index | None = None
        if pairs is None:
            self._rank = self._outermost_first()
            self._partner_count = count - 1 - self._rank if self.is_symmetric else np.full(count, count - 1)
        else:
            source, target = self._directed(pairs)
            self._partners = target[np.lexsort([target, source])]
            self._partner_count = np.bincount(source, minlength=count)
            self._first_partner = np.r_[0, self._partner_count.cumsum()]

    def origins(self) -> list[int]:
        """The patches that need a search."""
        return np.flatnonzero(self._partner_count).tolist()

    def search(self, origin: int, with_paths: bool, job: Job) -> Links:
        """The least costs from a patch to its partners, within the limit."""
        frame = self._surface.frame
        seeds = self._patches.cells_of(origin)
        margin = self._first_margin(origin)
        work = 0
        while True:
            crop = widened(Crop(*self._boxes[origin].tolist()), margin, frame)
            surface = cropped(self._surface, crop)
            targets, partners, group = self._targets_in(crop, origin)
            # The targets end the search only if no partner is missing, since that might lie just beyond the crop.
            ends = (targets, group) if partners.size == self._partner_count[origin] else ()
            field = search_surface(surface, self._rules, into_crop(seeds, crop, frame), job, self._limit, *ends)
            work += field.distance.size + field.scans

            on_rim = least_on_rim(field.distance, crop, frame)
            if on_rim == np.inf:
                break
            growth = _RESERVE * field.ceiling / on_rim if on_rim else _MOST_GROWTH
            margin = int(margin * np.clip(growth, _LEAST_GROWTH, _MOST_GROWTH))
            del field

        cost, end = _nearest_of_groups(field.distance.ravel()[targets], group, partners.size)
        is_reached = cost < np.inf
        paths = None
        if with_paths:
            paths = paths_to(field, surface.step_length, targets[end[is_reached]])
            paths = paths._replace(cells=out_of_crop(paths.cells, crop, frame))
        return Links(target=partners[is_reached], cost=cost[is_reached], paths=paths, work=work)

    def _outermost_first(self) -> Index:
        """A rank for each patch. A search then seeks only patches nearer the middle, and ends the sooner."""
        centre = self._boxes.reshape(-1, 2, 2).mean(axis=2)
        radius = np.hypot(*(centre - centre.mean(axis=0)).T)
        return np.argsort(np.argsort(-radius, kind="stable"))

    def _directed(self, pairs: Index) -> tuple[Index, Index]:
        """The two ends of each search's pairs. Of two ends, the one with more pairs searches, so that fewer do."""
        first, second = pairs.T
        if not self.is_symmetric:
            return np.r_[first, second], np.r_[second, first]
        degree = np.bincount(pairs.ravel(), minlength=self._count)
        swaps = degree[second] > degree[first]
        return np.where(swaps, second, first), np.where(swaps, first, second)

    def _listed_partners(self, origin: int) -> Index:
        assert self._partners is not None
        return self._partners[self._first_partner[origin] : self._first_partner[origin + 1]]

    def _first_margin(self, origin: int) -> int:
        """Without a limit, the crop must at least meet the box of every partner."""
        frame = self._surface.frame
        if self._limit < np.inf:
            return FIRST_MARGIN
        if self._partners is None:
            return frame.height + frame.width
        own, others = self._boxes[origin], self._boxes[self._listed_partners(origin)]
        gap = np.maximum(others[:, ::2] - own[1::2], own[::2] - others[:, 1::2]).max(initial=0)
        return FIRST_MARGIN + int(_RESERVE * gap)

    def _targets_in(self, crop: Crop, origin: int) -> tuple[Index, Index, Index]:
        """The partners' cells in the crop, by its numbers; those partners; and each cell's place among them."""
        frame = self._surface.frame
        places = places_within(self._cell, crop, frame)
        patch = self._patch[places]
        if self._partners is not None:
            is_partner = np.isin(patch, self._listed_partners(origin))
        elif self.is_symmetric:
            is_partner = self._rank[patch] > self._rank[origin]
        else:
            is_partner = patch != origin
        partners, group = np.unique(patch[is_partner], return_inverse=True)
        return into_crop(self._cell[places[is_partner]], crop, frame), partners, group


def _boxes_of(patches: Patches, frame: Frame) -> Index:
    """For each patch, the fields of the smallest `Crop` that holds it."""
    first = patches.patch.searchsorted(np.arange(patches.labels.size))
    sides = []
    for position in np.divmod(patches.cells, frame.width):
        sides += [np.minimum.reduceat(position, first), np.maximum.reduceat(position, first) + 1]
    return np.column_stack(sides)


def _nearest_of_groups(distance: Array, group: Index, groups: int) -> tuple[Array, Index]:
    """Each group's least distance, and the first place that has it."""
    least = np.full(groups, np.inf)
    np.minimum.at(least, group, distance)
    places = np.flatnonzero(distance == least[group])
    first = np.full(groups, distance.size)
    np.minimum.at(first, group[places], places)
    return least, first
