"""The part of a hierarchy that depends on lengths, built within a memory budget."""

from typing import NamedTuple

import numpy as np

from planarjit.errors import LimitError
from planarjit.graph.weights.dart_lengths import SLACK, inflated, needs_slack
from planarjit.hierarchy.customize import Weights, eliminate, input_weights
from planarjit.hierarchy.labels import Labels, build_labels
from planarjit.hierarchy.repair import repair_bytes
from planarjit.hierarchy.topology import Topology
from planarjit.runtime.arrays import Array, frozen
from planarjit.runtime.jobs import Job
from planarjit.runtime.memory import byte_size, machine_bytes

DEFAULT_BYTES = 10**9
"""By default, labels are added up to this total."""
DEFAULT_LIMIT = 2 * 10**9
"""By default, an oracle that is larger than this without any labels is refused."""


class Metric(NamedTuple):
    length: Array  # per edge, float64
    integer: bool  # whether the user gave integers, and so expects exact answers
    weights: Weights
    labels: Labels
    slack: float  # the share of its size by which each length was grown for the weights

    @property
    def nbytes(self) -> int:
        return sum(a.nbytes for a in (self.length, self.weights.value, self.labels.start, self.labels.value))


def byte_limit(max_bytes: int | None) -> int:
    """The size that the oracle must not pass. Half of memory is left, for an update to build beside it."""
    return min(DEFAULT_LIMIT if max_bytes is None else max_bytes or machine_bytes(), machine_bytes() // 2)


def too_large(needed: str, max_bytes: int | None) -> LimitError:
    """The refusal of an oracle that does not fit. `needed` ends in "more than", and the limit follows it."""
    limit = byte_limit(max_bytes)
    if limit == machine_bytes() // 2:
        cause, remedy = "half of this machine's memory", "shortest_paths needs no preprocessing"
    else:
        cause = "the default limit" if max_bytes is None else "max_bytes"
        remedy = "raise max_bytes, or set it to 0 for the smallest oracle whatever its size"
    return LimitError(f"the smallest oracle here needs {needed} {cause}, {byte_size(limit)}; {remedy}")


def build_metric(
    topology: Topology, length: Array, integer: bool, other_bytes: int, max_bytes: int | None, job: Job
) -> Metric:
    """Take ownership of `length`. `other_bytes` is what the rest of the oracle holds."""
    length = frozen(length.astype(np.float64, copy=False))
    slack = SLACK if needs_slack(length) else 0.0
    weights = input_weights(topology, frozen(inflated(length)) if slack else length, integer, job)

    # Each vertex takes 8 bytes for the start of its label, even if it has none.
    needed = other_bytes + length.nbytes + weights.value.nbytes + 8 * topology.order.size
    if needed > byte_limit(max_bytes):
        raise too_large(f"{needed:,} bytes, more than", max_bytes)
    weights = eliminate(topology, weights, job)

    # Labels take what is left, apart from the room that a later repair needs.
    budget = min(DEFAULT_BYTES if max_bytes is None else max_bytes, byte_limit(max_bytes))
    reserved = repair_bytes(topology, length.size)
    labels = build_labels(topology, weights, budget - needed - reserved, job)
    return Metric(length=length, integer=integer, weights=weights, labels=labels, slack=slack)
