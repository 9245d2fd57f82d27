"""A time limit that kernels can poll."""

import math
import numbers
import sys
import threading
import time
from typing import Any

import numpy as np

from planarjit.errors import InputError
from planarjit.runtime.jobs import Signal


class Deadline:
    """Inside its `with` block, `stopped(deadline.signal, 0)` turns true when the time is up."""

    def __init__(self, seconds: Any) -> None:
        # An integer that no float holds is as good as no limit.
        if isinstance(seconds, int) and seconds > sys.float_info.max:
            seconds = None
        if seconds is not None and (not isinstance(seconds, numbers.Real) or seconds < 0 or math.isnan(seconds)):
            raise InputError(f"time_limit is {seconds!r}; give a number of seconds that is not negative, or None")

        self._end = math.inf if seconds is None else time.monotonic() + float(seconds)
        self._timer: threading.Timer | None = None
        self.signal: Signal = np.zeros(2, np.int64)

    def __enter__(self) -> "Deadline":
        if self.left == 0:
            self.signal.fill(1)
        elif self.left < threading.TIMEOUT_MAX:
            self._timer = threading.Timer(self.left, self.signal.fill, [1])
            self._timer.start()
        return self

    def __exit__(self, *exception: object) -> None:
        if self._timer is not None:
            self._timer.cancel()
            self._timer.join()
        if exception[0] is not None:
            self.signal.fill(1)  # kernels that were left running at Ctrl-C may poll only this signal

    @property
    def left(self) -> float:
        """The seconds that remain; infinite without a limit."""
        return 0 if self.signal[0] else max(self._end - time.monotonic(), 0)
