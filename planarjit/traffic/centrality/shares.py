"""A sum over shares of the sources, which has the same bits for any number of threads."""

import threading
from collections.abc import Callable

import numpy as np

from planarjit.runtime.arrays import Array
from planarjit.runtime.jobs import Job, raise_if_stopped
from planarjit.runtime.memory import machine_bytes

MOST_SHARES = 128
_PATIENCE_SECONDS = 0.1

Adder = Callable[[slice, Array], int]
"""Adds what a share of the sources contributes to an array, and returns its steps."""


def sum_of_shares(
    new_adder: Callable[[], Adder], sources: int, step: int, size: int, adder_bytes: int, job: Job
) -> tuple[Array, int]:
    """Sum arrays of this size, one for each `step` sources, in the order of the sources. Also returns the steps.

    Each thread makes one adder, which may keep a workspace of `adder_bytes`.
    """
    starts = range(0, sources, step)
    threads = max(min(job.threads, len(starts), machine_bytes() // (2 * adder_bytes + 32 * size + 1)), 1)
    total = np.zeros(size)
    unclaimed = iter(enumerate(starts))
    finished: dict[int, Array] = {}  # the shares that wait for an earlier one
    summed = 0
    turn = threading.Condition()

    def work(_: int) -> int:
        nonlocal summed
        adder = new_adder()
        steps = 0
        for number, start in unclaimed:
            share = np.zeros(size)
            steps += adder(slice(start, start + step), share)
            raise_if_stopped(job.signal)
            with turn:
                finished[number] = share
                while summed in finished:
                    np.add(total, finished.pop(summed), out=total)
                    summed += 1
                turn.notify_all()
                while len(finished) > threads:  # do not fill memory behind a slow share
                    turn.wait(_PATIENCE_SECONDS)
                    raise_if_stopped(job.signal)
        return steps

    return total, sum(job.map(work, range(threads)))
