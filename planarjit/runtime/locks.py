"""Locks for objects that outlive a call. In the child of a fork they are free, whoever held them in the parent."""

import contextlib
import threading
from collections.abc import Iterator

from planarjit.runtime.forks import delaying_forks, renew_after_fork


class PlainLock:
    """A lock for one thread at a time. What it guards must be sound at every step, since a fork does not wait."""

    def __init__(self) -> None:
        self.renew()
        renew_after_fork(self)

    def renew(self) -> None:
        self._lock = threading.Lock()

    def held(self) -> contextlib.AbstractContextManager[object]:
        return self._lock


class SharedLock:
    """A lock for many readers or one writer. A waiting writer keeps new readers out, and a fork waits for a writer."""

    def __init__(self) -> None:
        self.renew()
        renew_after_fork(self)

    def renew(self) -> None:
        self._turn = threading.Lock()
        self._idle = threading.Condition()
        self._readers: set[object] = set()

    @contextlib.contextmanager
    def shared(self) -> Iterator[None]:
        token = object()
        try:
            with self._turn:
                self._readers.add(token)
            yield
        finally:
            self._readers.discard(token)
            writer_may_wait = self._turn.locked()  # one that comes later finds this reader gone
            if writer_may_wait:
                with self._idle:
                    self._idle.notify_all()

    @contextlib.contextmanager
    def alone(self) -> Iterator[None]:
        with self._turn:
            with self._idle:
                self._idle.wait_for(lambda: not self._readers)
            with delaying_forks():
                yield
