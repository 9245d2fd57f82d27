"""Boykov, Veksler and Zabih's alpha-expansion, with Kolmogorov and Zabih's graph, which is a plain grid."""

from typing import Any, NamedTuple

import numpy as np

from planarjit.core.arguments import as_array, as_count, as_numbers, as_positions, place_in
from planarjit.errors import InputError
from planarjit.grids.grid_cut import grid_cut
from planarjit.grids.labelling import Labelling
from planarjit.grids.pictures import check_energy, finite_numbers, rounding_of, smoothing_weights
from planarjit.runtime.arrays import Array, Index, frozen
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job, Progress

_GAIN = 1 - 2e-9
"""Among floats, a move must gain more than a cut's own error."""


class _Energy(NamedTuple):
    """All arrays have one type."""

    costs: Array  # by label, row and column; less each pixel's smallest, so that none is negative
    weights: list[Array]  # of the links to the right and downwards
    metric: Array


def alpha_expansion(
    costs: Any,
    smoothing: Any = 1,
    *,
    metric: Any = None,
    start: Any = None,
    max_rounds: int | None = None,
    threads: int | None = None,
    progress: Progress = False,
) -> Labelling:
    """Label the pixels so that no set of them gains by changing to any one label.

    The energy is the pixels' costs, plus each link's weight times the distance between its two labels. The
    result is a local minimum: for costs of zero or more and the default metric, at most twice the minimum.

    Parameters
    ----------
    costs
        Of shape (H, W, labels). An infinite cost forbids a label.
    smoothing
        One weight for all links, or a pair of arrays of shapes (H, W - 1) and (H - 1, W).
    metric
        The distances between labels, which must obey the triangle inequality; by default 1 between any two.
    start
        The first labels; by default each pixel's cheapest.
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
        If a pixel allows no label, or `metric` breaks the triangle inequality.
    LimitError
        If an integer energy could pass 2**56.

    Examples
    --------
    >>> import planarjit as pj
    >>> pj.alpha_expansion([[[0, 9, 9], [2, 0, 9], [0, 9, 9], [9, 9, 0]]], 3).labels.tolist()
    [[0, 0, 0, 2]]
    """
    costs = as_numbers(costs, "costs")
    if costs.ndim != 3 or costs.size == 0:
        raise InputError(f"costs has shape {costs.shape}; give (H, W, labels)")
    num_labels = costs.shape[2]
    cheapest = costs.min(axis=2)
    energy = _checked_energy(costs, cheapest, smoothing, metric)
    labels, paid = _first_labels(energy, start)
    most_cuts = np.inf if max_rounds is None else num_labels * as_count(max_rounds, "max_rounds", 0)

    # Try the labels in turn, until every one has been tried on the present labelling.
    is_exact = energy.costs.dtype.kind == "i"
    total = _total(energy, labels, paid)
    links = [np.empty_like(weight) for weight in 2 * energy.weights]  # right, down, left and up
    cuts = 0
    tried = 0
    with Job(labels.size, threads, progress) as job:
        job.stage("expanding")
        while tried < num_labels and cuts < most_cuts:
            alpha = cuts % num_labels
            keep = paid.copy()
            for way in 0, 1:
                _move_links(labels, alpha, energy.metric, energy.weights[way], way, keep, links[way], links[way + 2])
            cut = grid_cut(keep, energy.costs[alpha], *links, threads=job.threads)
            cuts += 1
            tried += 1

            # The cut's value is the energy after the best move to alpha.
            if cut.value < (total if is_exact else _GAIN * total):
                np.copyto(labels, alpha, where=cut.source_side)
                np.copyto(paid, energy.costs[alpha], where=cut.source_side)
                total = cut.value
                tried = 1
            job.advance(1)

    total = _total(energy, labels, paid) + cheapest.sum().item()
    return Labelling(labels=frozen(labels), energy=total, cuts=cuts, method="alpha-expansion")


def _checked_energy(costs: Array, cheapest: Array, smoothing: Any, metric: Any) -> _Energy:
    if np.isinf(cheapest).any():
        raise InputError(
            f"{place_in('costs', np.isinf(cheapest))} allows no label, or has minus infinity; give a finite cost"
        )
    weights = smoothing_weights(smoothing, cheapest.shape)
    metric = _checked_metric(metric, costs.shape[2])
    dtype = np.result_type(costs, metric, *weights)

    with np.errstate(over="ignore", invalid="ignore"):
        most_data = np.abs(costs, dtype=np.float64).max(axis=2, where=costs < np.inf, initial=0).sum()
        most_smoothing = metric.max() * sum(weight.sum(dtype=float) for weight in weights)
        check_energy(2 * most_data + most_smoothing, dtype.kind == "i")

    return _Energy(
        costs=np.subtract(np.moveaxis(costs, 2, 0), cheapest, dtype=dtype, order="C"),
        weights=[weight.astype(dtype) for weight in weights],
        metric=metric.astype(dtype),
    )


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
    """The labels to start from, and what each pixel pays for its own."""
    num_labels = energy.costs.shape[0]
    shape = energy.costs.shape[1:]
    labels = energy.costs.argmin(axis=0) if start is None else as_positions(start, "start", num_labels, "label").copy()
    if labels.shape != shape:
        raise InputError(f"start has shape {labels.shape}; give one label per pixel, as {shape}")
    paid = np.take_along_axis(energy.costs, labels[None], 0)[0]
    if np.isinf(paid).any():
        raise InputError(f"{place_in('start', np.isinf(paid))} has an infinite cost; start from an allowed label")
    return labels, paid


def _total(energy: _Energy, labels: Index, paid: Array) -> int | float:
    across = energy.weights[0] * energy.metric[labels[:, :-1], labels[:, 1:]]
    down = energy.weights[1] * energy.metric[labels[:-1], labels[1:]]
    return (paid.sum() + across.sum() + down.sum()).item()


@kernel
def _move_links(
    labels: Index, alpha: int, metric: Array, weight: Array, down: int, keep: Array, onward: Array, back: Array
) -> None:
    """Write the capacities of the links to the right, or with `down` downwards, for a move to alpha.

    The source side changes to alpha. A link's present cost is added to `keep`, what its ends pay for keeping their
    labels. `onward` and `back` get what it costs beyond that when only its first end moves, or only its second.
    """
    for row in range(weight.shape[0]):
        for column in range(weight.shape[1]):
            first = labels[row, column]
            second = labels[row + down, column + 1 - down]
            link_weight = weight[row, column]
            now = link_weight * metric[first, second]
            second_moves = link_weight * metric[first, alpha]
            first_moves = link_weight * metric[alpha, second]

            # The first end's share is as near to half as leaves both capacities at zero or more.
            share = min(max(keep.dtype.type(now / 2), now - first_moves), min(second_moves, now))
            keep[row, column] += share
            keep[row + down, column + 1 - down] += now - share
            onward[row, column] = max(first_moves - (now - share), 0)
            back[row, column] = second_moves - share
