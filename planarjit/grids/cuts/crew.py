"""Threads that stay for all the steps of a driver.

A thread that is started for a step of a few milliseconds often shares its starter's core until the step is over.
"""

import contextlib
import queue
from collections.abc import Callable
from typing import TypeVar

from planarjit.runtime.jobs import Job

Outcome = TypeVar("Outcome")


class _Crew(Job):
    """A job whose helpers wait for work between its steps. It stops when the job that it serves does."""

    def __init__(self, size: int, threads: int, job: Job) -> None:
        super().__init__(size, threads)
        self.signal = job.signal
        self._offers: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        self._finished: queue.SimpleQueue[None] = queue.SimpleQueue()

    def help(self) -> None:
        """Take offers of work until dismissed."""
        while work := self._offers.get():
            try:
                work()
            finally:
                self._finished.put(None)
        self.dismiss()  # the next helper

    def dismiss(self) -> None:
        self._offers.put(None)

    def _on_threads(self, work: Callable[[], None], count: int) -> None:
        helpers = count - 1
        for _ in range(helpers):
            self._offers.put(work)
        work()

        # Take back the offers that no helper has taken, since one may have failed to start.
        with contextlib.suppress(queue.Empty):
            while True:
                self._offers.get_nowait()
                helpers -= 1
        for _ in range(helpers):
            self._finished.get()


def run_with_crew(driver: Callable[[Job], Outcome], size: int, parts: int, job: Job) -> Outcome:
    """Call `driver` on one of the job's threads, with a job of this `size` that has a thread for up to `parts`."""
    threads = len(job.shares(parts))
    if threads < 2:
        return job.run(driver, job.serial())
    crew = _Crew(size, threads, job)

    def lead() -> Outcome:
        try:
            return driver(crew)
        finally:
            crew.dismiss()

    # Tasks are taken in order, so no helper waits unless the leader has started.
    outcome: Outcome = job.together(lead, *[crew.help] * (threads - 1))[0]
    return outcome
