"""A lock for many readers or one writer. A waiting writer keeps new readers out."""

import contextlib
import threading
from collections.abc import Iterator


class SharedLock:
    def __init__(self) -> None:
        self._turn, self._idle = threading.Lock(), threading.Condition()
        self._readers: set[object] = set()

    @contextlib.contextmanager
    def shared(self) -> Iterator[None]:
        token = object()
        try:
            with self._turn:
                self._readers.add(token)
            yield
        finally:
            with self._idle:
                self._readers.discard(token)
                self._idle.notify_all()

    @contextlib.contextmanager
    def alone(self) -> Iterator[None]:
        with self._turn:
            with self._idle:
                self._idle.wait_for(lambda: not self._readers)
            yield
