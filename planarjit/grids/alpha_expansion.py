"""Boykov, Veksler and Zabih's alpha-expansion, with Kolmogorov and Zabih's graph, which is a plain grid."""

from typing import Any, NamedTuple

import numpy as np

from planarjit.core.arguments import as_array, as_count, as_positions, place_in
from planarjit.errors import InputError
from planarjit.grids.labelling import ExpansionSettings, Labelling
from planarjit.grids.neighbours import (
    Links,
    Smoothing,
    as_smoothing,
    as_spacing,
    as_stack,
    cut_cells,
    link_ends,
    stack_step,
)
from planarjit.grids.pictures import (
    cells_taking_part,
    check_energy,
    finite_numbers,
    numbers_within,
    rounding_of,
    unmasked,
)
from planarjit.runtime.arrays import NONE, Array, Index, frozen
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job, Progress
from planarjit.runtime.memory import require_memory

_GAIN = 1 - 2e-9
"""Among floats, a move must gain more than a cut's own error."""
_BYTES_PER_CELL = {2: 100, 3: 130}
"""By the number of axes: about the least that a move needs, besides the costs."""


class _Energy(NamedTuple):
    """Cells outside the mask have no costs and no links, so no move changes them."""

    costs: Array  # by label and then by cell, in the type given
    cheapest: Array  # per cell, in the same type
    smoothing: Smoothing
    metric: Array  # in the type of the energy

    def above_cheapest(self, costs: Array) -> Array:
        """One cost for each cell, less the cell's smallest, so that none is negative."""
        return np.subtract(costs, self.cheapest, dtype=self.metric.dtype, order="C")


def alpha_expansion(
    costs: Any,
    smoothing: Any = 1,
    *,
    metric: Any = None,
    start: Any = None,
    mask: Any = None,
    spacing: Any = None,
    max_rounds: int | None = None,
    threads: int | None = None,
    progress: Progress = False,
) -> Labelling:
    """Label the pixels or voxels so that no set of them gains by changing to any one label.

    The energy is the cells' costs, plus each link's weight times the distance between its two labels. The
    result is a local minimum: for costs of zero or more and the default metric, at most twice the minimum.

    Parameters
    ----------
    costs
        Of shape (H, W, labels), or (D, H, W, labels) for a volume. They may be negative. Infinity forbids a label.
    smoothing
        One weight for all links, or a pair of arrays of shapes (H, W - 1) and (H - 1, W). For a volume, one array for
        each axis in turn, which is one shorter along that axis.
    metric
        The distances between labels, which must obey the triangle inequality; by default 1 between any two.
    start
        The first labels; by default each cell's cheapest.
    mask
        True for the cells that take part. The others, and those whose costs a masked array hides, get the label -1.
    spacing
        The distance between neighbours along each axis. A link's weight is divided by its length, in units of the
        smallest spacing.
    max_rounds
        Try each label at most this many times.
    threads
        How many to use; by default all cores.
    progress
        True for a bar, or a function of `(stage, done, total)`.

    Returns
    -------
    Labelling
        The `labels`, their `energy`, and the number of `cuts`.

    Raises
    ------
    InputError
        If a cell allows no label, or `metric` breaks the triangle inequality.
    LimitError
        If an integer energy could pass 2**56, or the moves do not fit in memory.

    Examples
    --------
    >>> import planarjit as pj
    >>> pj.alpha_expansion([[[0, 9, 9], [2, 0, 9], [0, 9, 9], [9, 9, 0]]], 3).labels.tolist()
    [[0, 0, 0, 2]]
    """
    costs, inside = _checked_costs(costs, mask)
    num_labels, *shape = costs.shape
    spacing = as_spacing(spacing, len(shape))
    energy = _checked_energy(costs, as_smoothing(smoothing, tuple(shape), spacing, inside), metric)
    labels, paid = _first_labels(energy, start)
    most_cuts = np.inf if max_rounds is None else num_labels * as_count(max_rounds, "max_rounds", 0)

    # Try the labels in turn, until every one has been tried on the present labelling.
    is_exact = paid.dtype.kind == "i"
    total = _total(energy, labels, paid)
    onward = energy.smoothing.new_links(paid.dtype)
    back = energy.smoothing.new_links(paid.dtype)
    cuts = 0
    tried = 0
    with Job(labels.size, threads, progress) as job:
        job.stage("expanding")
        while tried < num_labels and cuts < most_cuts:
            alpha = cuts % num_labels
            keep = _pose_move(energy, labels, paid, alpha, onward, back)
            change = energy.above_cheapest(energy.costs[alpha])
            cut = cut_cells(keep, change, onward, back, job.threads)
            cuts += 1
            tried += 1

            # The cut's value is the energy after the best move to alpha.
            if cut.value < (total if is_exact else _GAIN * total):
                np.copyto(labels, alpha, where=cut.source_side)
                np.copyto(paid, change, where=cut.source_side)
                total = cut.value
                tried = 1
            job.advance(1)

    total = _total(energy, labels, paid) + energy.cheapest.sum(dtype=paid.dtype).item()
    if inside is not None:
        labels[~inside] = NONE
    return Labelling(
        labels=frozen(labels),
        energy=total,
        cuts=cuts,
        method="alpha-expansion",
        mask=energy.smoothing.mask,
        _spacing=spacing,
        _settings=ExpansionSettings(energy.smoothing, frozen(energy.metric), is_finished=tried == num_labels),
    )


def _checked_costs(costs: Any, mask: Any) -> tuple[Array, Array | None]:
    """The costs by label and then by cell, which are zero outside the mask; and the cells that take part."""
    costs, hidden = unmasked(costs, "costs")
    if costs.ndim not in (3, 4) or costs.size == 0:
        raise InputError(f"costs has shape {costs.shape}; give (H, W, labels), or (D, H, W, labels) for a volume")
    needed = costs.nbytes + _BYTES_PER_CELL[costs.ndim - 1] * costs[..., 0].size
    require_memory(needed, f"labelling {costs.shape[:-1]} cells", "crop or scale them down")

    inside = cells_taking_part(mask, None if hidden is None else hidden.all(axis=-1), costs.shape[:-1])
    if hidden is not None:
        is_lost = hidden if inside is None else hidden & inside[..., None]
        if is_lost.any():
            place = place_in("costs", is_lost)
            raise InputError(f"{place} is masked, but not its whole cell; give infinity to forbid a label")

    costs = numbers_within(costs, "costs", None if inside is None else inside[..., None], finite=False)
    return np.ascontiguousarray(np.moveaxis(costs, -1, 0)), inside


def _checked_energy(costs: Array, smoothing: Smoothing, metric: Any) -> _Energy:
    cheapest = costs.min(axis=0)
    if np.isinf(cheapest).any():
        raise InputError(
            f"{place_in('costs', np.isinf(cheapest))} allows no label, or has minus infinity; give a finite cost"
        )
    metric = _checked_metric(metric, costs.shape[0])
    has_floats = "f" in (costs.dtype.kind, metric.dtype.kind) or smoothing.has_floats()

    with np.errstate(over="ignore", invalid="ignore"):
        dearest = costs.max(axis=0, where=costs < np.inf if costs.dtype.kind == "f" else True, initial=0)
        most_data = np.maximum(np.abs(cheapest, dtype=np.float64), dearest).sum()
        check_energy(2 * most_data + metric.max() * smoothing.total(), integer=not has_floats)

    metric = metric.astype(np.float64 if has_floats else np.int64, order="C")
    return _Energy(costs=costs, cheapest=cheapest, smoothing=smoothing, metric=metric)


def _checked_metric(metric: Any, count: int) -> Array:
    if metric is None:
        return 1 - np.eye(count, dtype=np.int64)
    rounding = rounding_of(as_array(metric, "metric"))
    metric = finite_numbers(metric, "metric")
    if metric.shape != (count, count):
        raise InputError(f"metric has shape {metric.shape}; give {count} by {count} distances between the labels")
    if metric.min() < 0 or metric.diagonal().any():
        raise InputError("metric has a negative distance, or one from a label to itself; give zero there")

    direct = metric if metric.dtype.kind == "i" else metric * (1 - rounding)  # multiples of 0.1 are a metric too
    for middle in range(count):
        longer = direct - metric[middle] > metric[:, middle, None]
        if longer.any():
            way = f"{place_in('metric', longer)} is longer than the way through label {middle}"
            raise InputError(f"{way}; give distances that obey the triangle inequality")
    return metric


def _first_labels(energy: _Energy, start: Any) -> tuple[Index, Array]:
    """The labels to start from, and what each cell pays for its own."""
    num_labels = energy.costs.shape[0]
    shape = energy.costs.shape[1:]
    if start is None:
        labels = np.zeros(shape, np.int64)
        for label in reversed(range(num_labels)):  # argmin would copy all the costs
            np.copyto(labels, label, where=energy.costs[label] == energy.cheapest)
    else:
        labels = _checked_start(start, shape, num_labels, energy.smoothing.mask)

    paid = energy.above_cheapest(np.take_along_axis(energy.costs, labels[None], 0)[0])
    if np.isinf(paid).any():
        raise InputError(f"{place_in('start', np.isinf(paid))} has an infinite cost; start from an allowed label")
    return labels, paid


def _checked_start(start: Any, shape: tuple[int, ...], num_labels: int, inside: Array | None) -> Index:
    labels, hidden = unmasked(start, "start")
    if labels.shape != shape:
        raise InputError(f"start has shape {labels.shape}; give one label per cell, as {shape}")
    if hidden is not None and (is_lost := hidden if inside is None else hidden & inside).any():
        raise InputError(f"{place_in('start', is_lost)} is masked; give a label for each cell that takes part")
    if inside is not None:
        labels = numbers_within(labels, "start", inside)
    return as_positions(labels, "start", num_labels, "label").copy()


def _total(energy: _Energy, labels: Index, paid: Array) -> int | float:
    total = paid.sum()
    for step in energy.smoothing.weights:
        first, second = link_ends(step)
        distance = energy.metric[labels[first], labels[second]]
        distance *= energy.smoothing.write(step, np.empty_like(distance))
        total += distance.sum()
    return total.item()


def _pose_move(energy: _Energy, labels: Index, paid: Array, alpha: int, onward: Links, back: Links) -> Array:
    """Write the links of a move to alpha, and return what each cell pays for keeping its label."""
    keep = paid.copy()
    for step in onward:
        energy.smoothing.write(step, onward[step])
        links = as_stack(onward[step]), as_stack(back[step])
        _move_links(as_stack(labels), alpha, energy.metric, stack_step(step), as_stack(keep), *links)
    return keep


@kernel
def _move_links(
    labels: Index, alpha: int, metric: Array, step: tuple[int, ...], keep: Array, onward: Array, back: Array
) -> None:
    """Turn the weights in `onward`, of the links along one axis, into their capacities for a move to alpha.

    The source side changes to alpha. A link's present cost is added to `keep`, what its ends pay for keeping their
    labels. `onward` and `back` get what it costs beyond that when only its first end moves, or only its second.
    """
    for plane in range(onward.shape[0]):
        for row in range(onward.shape[1]):
            for column in range(onward.shape[2]):
                here = plane, row, column
                there = plane + step[0], row + step[1], column + step[2]
                first = labels[here]
                second = labels[there]
                weight = onward[here]
                now = weight * metric[first, second]
                second_moves = weight * metric[first, alpha]
                first_moves = weight * metric[alpha, second]

                # The first end's share is as near to half as leaves both capacities at zero or more.
                share = min(max(keep.dtype.type(now / 2), now - first_moves), min(second_moves, now))
                keep[here] += share
                keep[there] += now - share
                onward[here] = max(first_moves - (now - share), 0)
                back[here] = second_moves - share
