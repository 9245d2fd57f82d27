"""Boykov, Veksler and Zabih's alpha-expansion, with Kolmogorov and Zabih's graph, which is a plain grid."""

from typing import Any

import numpy as np

from planarjit.core.arguments import as_array, as_count, as_numbers, as_positions, place_in
from planarjit.errors import InputError
from planarjit.grids.grid_cut import grid_cut
from planarjit.grids.labelling import Labelling, check_energy, finite_numbers, rounding_of, smoothing_weights
from planarjit.runtime.arrays import Array, Index, frozen
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job, Progress

_GAIN = 1 - 2e-9
"""Among floats, a move must gain more than a cut's own error."""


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
    result is a local minimum: for costs of zero or more and the default metric, at most twice the least.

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

    Examples
    --------
    >>> import planarjit as pj
    >>> pj.alpha_expansion([[[0, 9, 9], [2, 0, 9], [0, 9, 9], [9, 9, 0]]], 3).labels.tolist()
    [[0, 0, 0, 2]]
    """
    costs = as_numbers(costs, "costs")
    if costs.ndim != 3 or costs.size == 0:
        raise InputError(f"costs has shape {costs.shape}; give (H, W, labels)")
    count = costs.shape[2]
    least = costs.min(axis=2)
    if np.isinf(least).any():
        raise InputError(
            f"{place_in('costs', np.isinf(least))} allows no label, or has minus infinity; give a finite cost"
        )
    weights = smoothing_weights(smoothing, least.shape)
    metric = _checked_metric(metric, count)
    dtype = np.result_type(costs, metric, *weights)
    with np.errstate(over="ignore", invalid="ignore"):
        greatest = np.abs(costs, dtype=np.float64).max(axis=2, where=costs < np.inf, initial=0).sum()
        check_energy(2 * greatest + metric.max() * sum(w.sum(dtype=float) for w in weights), dtype.kind == "i")
    weights = [w.astype(dtype) for w in weights]
    metric = metric.astype(dtype)
    planes = np.subtract(np.moveaxis(costs, 2, 0), least, dtype=dtype, order="C")
    labels = planes.argmin(axis=0) if start is None else as_positions(start, "start", count, "label").copy()
    if labels.shape != least.shape:
        raise InputError(f"start has shape {labels.shape}; give one label per pixel, as {least.shape}")
    own = np.take_along_axis(planes, labels[None], 0)[0]
    if np.isinf(own).any():
        raise InputError(f"{place_in('start', np.isinf(own))} has an infinite cost; start from an allowed label")

    def energy_now() -> Any:
        across, down = metric[labels[:, :-1], labels[:, 1:]], metric[labels[:-1], labels[1:]]
        return (own.sum() + (weights[0] * across).sum() + (weights[1] * down).sum()).item()

    most = np.inf if max_rounds is None else count * as_count(max_rounds, "max_rounds", 0)
    energy = energy_now()
    cuts = 0
    failed = 0
    links = [np.empty_like(w) for w in 2 * weights]
    with Job(labels.size, threads, progress) as job:
        job.stage("expanding")
        while failed < count and cuts < most:
            alpha = cuts % count
            keep = own.copy()
            for way in 0, 1:
                _move_links(labels, alpha, metric, weights[way], way, keep, links[way], links[way + 2])
            cut = grid_cut(keep, planes[alpha], *links, threads=job.threads)
            cuts, failed = cuts + 1, failed + 1
            if cut.value < (energy if dtype.kind == "i" else _GAIN * energy):
                np.copyto(labels, alpha, where=cut.source_side)
                np.copyto(own, planes[alpha], where=cut.source_side)
                energy = cut.value
                failed = 1
            job.advance(1)
    return Labelling(frozen(labels), energy_now() + least.sum().item(), cuts, "alpha-expansion")


def _checked_metric(metric: Any, count: int) -> Array:
    if metric is None:
        return 1 - np.eye(count, dtype=np.int64)
    rounding = rounding_of(as_array(metric, "metric"))
    metric = finite_numbers(metric, "metric")
    if metric.shape != (count, count):
        raise InputError(f"metric has shape {metric.shape}; give {count} by {count} distances between the labels")
    if metric.min() < 0 or metric.diagonal().any():
        raise InputError("metric has a negative distance, or one from a label to itself; give zero there")
    for middle in range(count):
        direct = metric if metric.dtype.kind == "i" else metric * (1 - rounding)  # multiples of 0.1 are a metric too
        if (longer := direct - metric[middle] > metric[:, middle, None]).any():
            way = f"{place_in('metric', longer)} is longer than the way through label {middle}"
            raise InputError(f"{way}; give distances that obey the triangle inequality")
    return metric


@kernel
def _move_links(
    labels: Index, alpha: int, metric: Array, weight: Array, down: int, keep: Array, onward: Array, back: Array
) -> None:
    """The source side changes to alpha. What a link costs now is shared between its ends, as evenly as may be."""
    for row in range(weight.shape[0]):
        for column in range(weight.shape[1]):
            p, q, w = labels[row, column], labels[row + down, column + 1 - down], weight[row, column]
            now, second_moves, first_moves = w * metric[p, q], w * metric[p, alpha], w * metric[alpha, q]
            share = min(max(keep.dtype.type(now / 2), now - first_moves), min(second_moves, now))
            keep[row, column] += share
            keep[row + down, column + 1 - down] += now - share
            onward[row, column] = max(first_moves - (now - share), 0)
            back[row, column] = second_moves - share
