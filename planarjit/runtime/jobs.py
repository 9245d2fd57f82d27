"""Threads, Ctrl-C and progress for one public call.

Long kernels run on plain threads while the caller waits, so the caller always hears Ctrl-C. It then raises
a stop flag and leaves at once. That is safe because kernels write only to arrays that the driver has not
yet published. No thread outlives its work, which keeps `fork` safe.
"""

import contextlib
import operator
import os
import queue
import threading
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias, TypeVar

import numpy as np

from planarjit.errors import InputError, PlanarJitError
from planarjit.runtime.arrays import Array
from planarjit.runtime.forks import delaying_forks
from planarjit.runtime.intrinsics import atomic_add
from planarjit.runtime.jit import inline
from planarjit.runtime.resources import start_thread, usable_cores

Progress: TypeAlias = bool | Callable[[str, int, int], object] | None
Signal: TypeAlias = Array
"""Two words shared with running kernels: the stop flag and the units of work done."""

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_STOP, _DONE = 0, 1
_BRIEF_WORK = 20_000
"""Fewer steps than this take less time than starting a thread."""
_REPORT_SECONDS = 0.1


@inline
def stopped(signal: Signal, done: int) -> bool:
    """Report `done` more units of work, and tell whether to give up."""
    atomic_add(signal, _DONE, done)
    return atomic_add(signal, _STOP, 0) != 0


def raise_if_stopped(signal: Signal) -> None:
    """End a task whose caller has left. What a stopped kernel wrote is not fit for another kernel."""
    if signal[_STOP]:
        raise KeyboardInterrupt


def _thread_count(threads: int) -> int:
    if not hasattr(threads, "__index__") or operator.index(threads) < 1:
        raise InputError(f"threads is {threads!r}; give a positive integer, or None for all cores")
    return min(operator.index(threads), 1024)


class Job:
    """Runs the kernels of one call. `size` is its rough number of steps; small jobs start no thread."""

    def __init__(self, size: int, threads: int | None = 1, progress: Progress = False) -> None:
        if not (progress is None or isinstance(progress, bool) or callable(progress)):
            raise InputError(f"progress is {progress!r}; give True, False or a function(stage, done, total)")
        self._threads = None if threads is None else _thread_count(threads)
        self.signal: Signal = np.zeros(2, np.int64)
        self._brief = size < _BRIEF_WORK
        self._progress = progress
        self._stage = ""
        self._total = 0
        self._bar: Any = None
        self._reporting = threading.RLock()  # a task may run stages of its own

    @property
    def threads(self) -> int:
        """Counting the cores takes a system call, which a brief job never needs."""
        if self._threads is None:
            self._threads = usable_cores()
        return self._threads

    def __enter__(self) -> "Job":
        return self

    def __exit__(self, *exception: object) -> None:
        self._close_bar()

    def serial(self) -> "Job":
        """A job for a task that already runs on one of this job's threads. It stops when this one does."""
        job = Job(0)
        job.signal = self.signal
        return job

    def stage(self, name: str, total: int = 0) -> None:
        """Begin a stage of `total` units of work; 0 when that is not known."""
        self._close_bar()
        self._stage, self._total = name, total
        self.signal[_DONE] = 0
        self._report()

    def advance(self, done: int) -> None:
        """Count work done by the driver itself."""
        self.signal[_DONE] += done
        self._report()

    def stopped(self, done: int) -> bool:
        """As the kernels' `stopped`, for a task that loops in Python."""
        self.signal[_DONE] += done
        return bool(self.signal[_STOP])

    def run(self, function: Callable[..., Outcome], *args: Any) -> Outcome:
        """Call one kernel."""
        return self.map(lambda _: function(*args), [None])[0]

    def together(self, *tasks: Callable[[], Any]) -> list[Any]:
        """Call independent tasks, several at a time."""
        return self.map(operator.call, tasks)

    def map(self, function: Callable[[Item], Outcome], items: Iterable[Item]) -> list[Outcome]:
        """Call `function` on each item, several at a time; the outcomes keep the items' order."""
        waiting = list(enumerate(items))[::-1]
        outcomes: list[Any] = [None] * len(waiting)
        failures: list[BaseException] = []

        def work() -> None:
            while not self.signal[_STOP]:
                try:
                    position, item = waiting.pop()
                except IndexError:
                    return
                try:
                    outcomes[position] = function(item)
                except BaseException as error:
                    failures.append(error)
                    self.signal[_STOP] = 1

        if self._brief:
            work()
        else:
            self._on_threads(work, min(self.threads, len(waiting)))
        if failures:
            raise failures[0]
        raise_if_stopped(self.signal)
        self._report()
        return outcomes

    def divide(self, split: Callable[[list[int]], list[list[int]]], whole: list[int], small: int) -> None:
        """Call `split` on a range, and on the ranges that it returns, until none are left.

        Ranges longer than `small` go first, so that the threads share many small ones at the end.
        """
        ranges = [whole]
        while ranges:
            ranges.sort(key=lambda piece: piece[0] - piece[1])  # the longest first
            chosen = [piece for piece in ranges if piece[1] - piece[0] > small] or ranges
            new_ranges = [part for parts in self.map(split, chosen) for part in parts]
            ranges = ranges[len(chosen) :] + new_ranges

    def shares(self, count: int, unit: int = 1) -> list[tuple[int, int]]:
        """Cut `range(count)` into one range a thread, at multiples of `unit`."""
        if self._brief:
            return [(0, count)] if count else []
        units_a_thread = -(-count // (unit * self.threads))  # rounded up
        step = max(units_a_thread, 1) * unit
        return [(start, min(start + step, count)) for start in range(0, count, step)]

    def _on_threads(self, work: Callable[[], None], count: int) -> None:
        """Call `work` on `count` threads, and report progress until all have returned."""
        finished: queue.SimpleQueue[None] = queue.SimpleQueue()  # a Semaphore breaks if Ctrl-C lands inside it

        def work_and_tell() -> None:
            try:
                work()
            finally:
                finished.put(None)

        # Only the main thread hears Ctrl-C, so any other may as well work, unless it has progress to show.
        helps = not self._progress and threading.current_thread() is not threading.main_thread()
        if helps:
            count -= 1
        process = os.getpid()
        try:
            for _ in range(count):
                start_thread(work_and_tell, "planarjit-worker")
            if helps:
                work()
            while count > 0:
                with contextlib.suppress(queue.Empty):
                    finished.get(timeout=_REPORT_SECONDS)
                    count -= 1
                    continue
                if os.getpid() != process:  # a progress function or a signal handler forked
                    raise PlanarJitError("the process forked during this call, whose threads it lost; call it again")
                self._report()
        except BaseException as error:
            self.signal[_STOP] = 1
            if isinstance(error, RuntimeError) and isinstance(error.__context__, KeyboardInterrupt):
                raise error.__context__ from None  # it broke the lock that `Thread.start` waits on
            raise

    def _report(self) -> None:
        if self._progress and self._stage:
            with self._reporting:
                self._show()

    def _show(self) -> None:
        done = int(self.signal[_DONE])
        if self._total:
            done = min(done, self._total)
        if callable(self._progress):
            self._progress(self._stage, done, self._total)
            return
        with delaying_forks():  # all bars share one lock
            if self._bar is None:
                from tqdm import tqdm

                self._bar = tqdm(desc=self._stage, total=self._total or None, unit_scale=True, leave=False)
            self._bar.update(done - self._bar.n)

    def _close_bar(self) -> None:
        if not self._progress:
            return
        with self._reporting:
            if self._bar is not None:
                with delaying_forks():
                    self._bar.close()
                self._bar = None
