"""Running a job's tasks on the workers, and the stored files that those keep open."""

import contextlib
import itertools
import queue
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa

from planarjit.distributed._folder import Folder, claim_folder
from planarjit.distributed._parts import Parts
from planarjit.distributed._workers import MORE_MEMORY, is_stalled
from planarjit.errors import InputError, LimitError
from planarjit.runtime.extras import require
from planarjit.runtime.jobs import Job, Progress
from planarjit.runtime.locks import PlainLock
from planarjit.runtime.storage.container import stored_kind
from planarjit.runtime.storage.files import PathLike, existing_file

Task = Callable[[], Iterable[pa.Table]]
_WAITING = 1024  # tasks that the scheduler holds at a time
_PATIENCE_SECONDS = 5.0  # between two looks at the workers, while no part is finished
_STALLED_LOOKS = 3
_OPENING = PlainLock()
_OPENED: dict[Any, Any] = {}  # at most one entry


class Stamp(NamedTuple):
    """A file as it was when the job began."""

    path: Path
    size: int
    changed: int

    def checked(self) -> Path:
        """The path, on a worker that sees the same file."""
        if not self.path.is_file() or stamp(self.path) != self:
            raise InputError(
                f"a worker does not see {self.path} as it was given; share it with all, and leave it unchanged"
            )
        return self.path


def stamp(path: PathLike, kind: str | None = None) -> Stamp:
    """Note a file's size and time. With `kind`, it must be a stored "graph" or "oracle"."""
    path = existing_file(path).resolve()
    if kind is not None and stored_kind(path) != kind:
        remedy = "write it as .arrow first" if kind == "graph" else "build one and save it first"
        raise InputError(f"{path} is no stored {kind}, which workers need to map; {remedy}")
    return Stamp(path=path, size=path.stat().st_size, changed=path.stat().st_mtime_ns)


def opened(load: Callable[..., Any], file: Stamp, *arguments: Any) -> Any:
    """What `load` makes of a file, shared by the threads of a process. It is made again if it `has_ended`."""
    key = load, file, arguments
    with _OPENING.held():
        if key not in _OPENED or getattr(_OPENED[key], "has_ended", False):
            _OPENED.clear()  # first, so that the worker is never charged for two
            _OPENED[key] = load(file.checked(), *arguments)
        return _OPENED[key]


@contextlib.contextmanager
def connected(scheduler: Any) -> Iterator[Any]:
    """A Dask client. One that the user gave stays open."""
    dask = require("distributed", "a job on a cluster")
    if isinstance(scheduler, dask.Client):
        yield scheduler
        return
    if not isinstance(scheduler, str) or not scheduler:
        raise InputError(f"scheduler is {scheduler!r}; give its address, such as 'tcp://HOST:8786', or a Client")
    try:
        client = dask.Client(scheduler, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {scheduler} ({error}); check the address") from None
    with client:
        yield client


def run_job(
    scheduler: Any,
    identity: Any,
    tasks: Sequence[Task],
    output: PathLike,
    progress: Progress,
    check: Callable[[Parts], None] | None = None,
) -> Parts:
    """Make the parts that the folder lacks. Task i makes part i, and Dask runs it again if its worker dies.

    `identity` holds the arguments and inputs, by which a later run knows the folder for its own.
    `check` may refuse the parts as a whole.
    """
    with connected(scheduler) as client, Job(0, 1, progress) as job:
        folder = claim_folder(output, identity, len(tasks))
        try:
            missing = folder.begin()
            kept = len(tasks) - len(missing)
            job.stage("parts", len(tasks))
            job.advance(kept)

            _make_parts(client, folder, {number: tasks[number] for number in missing}, job)
            parts = folder.gather(kept)
            if check is not None:
                check(parts)
        except BaseException:
            folder.abandon()
            raise
    folder.finish()
    return parts


def _make_parts(client: Any, folder: Folder, tasks: dict[int, Task], job: Job) -> None:
    """Run the tasks, keyed by their parts' numbers. Each one that ends makes room at the scheduler for the next."""
    dask = require("distributed", "a job on a cluster")
    unsent = iter(tasks.items())
    running = set()
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def send(count: int) -> None:
        for number, task in itertools.islice(unsent, count):
            future = client.submit(_write_part, folder, number, task, pure=False)
            running.add(future)
            future.add_done_callback(finished.put)

    try:
        send(_WAITING)
        while running:
            future = _next_finished(client, finished)
            future.result()
            running.remove(future)
            job.advance(1)
            send(1)
    except dask.KilledWorker:
        raise LimitError(f"a part killed every worker that tried it; {MORE_MEMORY}") from None
    finally:
        client.cancel(list(running))


def _next_finished(client: Any, finished: "queue.SimpleQueue[Any]") -> Any:
    """Wait for a task to end, but not for workers that stay paused: Dask would leave them so for ever."""
    stalled_looks = 0
    while stalled_looks < _STALLED_LOOKS:
        try:
            return finished.get(timeout=_PATIENCE_SECONDS)
        except queue.Empty:
            stalled_looks = stalled_looks + 1 if is_stalled(client) else 0
    raise LimitError(f"Dask has paused every worker, because each is near its memory limit; {MORE_MEMORY}")


def _write_part(folder: Folder, number: int, task: Task) -> None:
    folder.check_worker()
    folder.write_part(number, task())
