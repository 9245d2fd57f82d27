"""A large oracle, mapped in a child process of a worker.

Dask charges a worker for every mapped page that it has read, although the system shares those pages and can take
them back. Dropping the pages as a task goes is no cure: a few thousand random pairs touch the whole file again.
So the child holds the mapping, and the worker sends it vertices through a pipe. The tables stay in the worker,
where Dask counts them. The child ends when the pipe closes, so it does not outlive its worker.
"""

import contextlib
import os
import pickle
import subprocess
import sys
import threading
import weakref
from pathlib import Path
from typing import IO, Any

from planarjit.errors import LimitError
from planarjit.graph.ids import VertexIds
from planarjit.oracles.oracle import DistanceOracle
from planarjit.runtime.arrays import Array, Index

_SHARE_OF_LIMIT = 1 / 8
"""A worker maps an oracle itself up to this share of its memory limit. The rest is for its libraries and tables."""

_CHILD = "import sys; sys.path[:] = sys.argv[1:]; from planarjit.distributed._oracle_process import serve; serve()"


class OracleProcess:
    """The queries of a `DistanceOracle` that a job needs. The child answers one at a time, on `threads` threads."""

    def __init__(self, path: Path, threads: int) -> None:
        self._path = path
        self._threads = threads
        self._asking = threading.Lock()
        self._ids: VertexIds = self._start()
        self.num_vertices = self._ids.count

    def distance(self, sources: Index, targets: Index) -> Array:
        return self._ask("distance", sources, targets)

    def matrix(self, sources: Index, targets: Index) -> Array:
        return self._ask("matrix", sources, targets)

    @property
    def has_ended(self) -> bool:
        return self._child.poll() is not None

    def _start(self) -> Any:
        command = [sys.executable, "-c", _CHILD, *map(str, sys.path)]
        self._child = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        weakref.finalize(self, _stop, self._child)
        return self._ask(self._path, self._threads)

    def _ask(self, *request: Any) -> Any:
        assert self._child.stdin is not None and self._child.stdout is not None
        with self._asking:
            try:
                _send(request, self._child.stdin)
                answer = pickle.load(self._child.stdout)
            except (OSError, EOFError, pickle.UnpicklingError):
                self._child.kill()
                cause = f"the process that maps {self._path} for a worker ended with status {self._child.wait()}"
                raise LimitError(f"{cause}; check that machine's free memory, and run the job again") from None
        if isinstance(answer, Exception):
            raise answer
        return answer


def open_oracle(path: Path) -> DistanceOracle | OracleProcess:
    """Map an oracle for the tasks of this worker: here if the worker's memory limit leaves ample room."""
    from distributed import get_worker

    worker = get_worker()
    limit = worker.memory_manager.memory_limit
    if limit and path.stat().st_size > _SHARE_OF_LIMIT * limit:
        return OracleProcess(path, worker.state.nthreads)
    return DistanceOracle.load(path, threads=1)


def serve() -> None:
    """Be the child: load the oracle that the first request names, then answer queries until the pipe closes."""
    requests = sys.stdin.buffer
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints must not land among the answers

    oracle = None
    with contextlib.suppress(EOFError, BrokenPipeError, KeyboardInterrupt):
        while True:
            request = pickle.load(requests)
            try:
                if oracle is None:
                    path, threads = request
                    oracle = DistanceOracle.load(path, threads=threads)
                    answer: Any = oracle._ids
                else:
                    query, sources, targets = request
                    answer = getattr(oracle, query)(sources, targets)
            except Exception as error:
                answer = error
            _send(answer, answers)


def _send(message: Any, pipe: IO[bytes]) -> None:
    pickle.dump(message, pipe, pickle.HIGHEST_PROTOCOL)
    pipe.flush()


def _stop(child: "subprocess.Popen[bytes]") -> None:
    child.kill()
    child.communicate()
