"""Running a job's tasks on the workers, and the stored files that those keep open."""

import contextlib
import functools
import itertools
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa

from planarjit.distributed._folder import Parts, close_folder, missing_parts, open_folder
from planarjit.errors import InputError, LimitError
from planarjit.io.table_writer import write_tables
from planarjit.runtime.container import stored_kind
from planarjit.runtime.extras import require
from planarjit.runtime.files import PathLike, existing_file
from planarjit.runtime.jobs import Job, Progress

Task = Callable[[], Iterable[pa.Table]]
_WAITING = 1024  # tasks that the scheduler holds at a time
_OPENING = threading.Lock()


class Stamp(NamedTuple):
    """A file as it was when the job began."""

    path: Path
    size: int
    changed: int

    def checked(self) -> Path:
        if not self.path.is_file() or stamp(self.path) != self:
            raise InputError(
                f"a worker does not see {self.path} as it was given; share it with all, and leave it unchanged"
            )
        return self.path


def stamp(path: PathLike, kind: str | None = None) -> Stamp:
    path = existing_file(path).resolve()
    if kind is not None and stored_kind(path) != kind:
        remedy = "write it as .arrow first" if kind == "graph" else "build one and save it first"
        raise InputError(f"{path} is no stored {kind}, which workers need to map; {remedy}")
    return Stamp(path, path.stat().st_size, path.stat().st_mtime_ns)


def opened(load: Callable[..., Any], file: Stamp, *arguments: Any) -> Any:
    """What `load` makes of a file, shared by the threads of a process."""
    with _OPENING:
        return _opened(load, file, *arguments)


@functools.lru_cache(maxsize=1)
def _opened(load: Callable[..., Any], file: Stamp, *arguments: Any) -> Any:
    return load(file.checked(), *arguments)


@contextlib.contextmanager
def connected(scheduler: Any) -> Iterator[Any]:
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


def run_job(scheduler: Any, job: Any, tasks: Sequence[Task], output: PathLike, progress: Progress) -> Parts:
    """Task i makes part i. Dask runs it again if its worker dies."""
    with connected(scheduler) as client, Job(0, 1, progress) as own:
        dask, files = require("distributed", "a job on a cluster"), open_folder(output, job, len(tasks))
        missing = missing_parts(files)
        own.stage("parts", len(files))
        own.advance(len(files) - len(missing))
        unsent = (client.submit(_write_part, files[number], tasks[number], pure=False) for number in missing)
        running = set(itertools.islice(unsent, _WAITING))
        try:
            for future in (finishing := dask.as_completed(running, loop=client.loop)):
                future.result()
                running.remove(future)
                own.advance(1)
                for following in itertools.islice(unsent, 1):
                    running.add(following)
                    finishing.add(following)
        except dask.KilledWorker:
            raise LimitError(
                "a part killed every worker that tried it; give them more memory, and run the job again"
            ) from None
        finally:
            client.cancel(list(running))
    return close_folder(files, len(files) - len(missing))


def _write_part(file: Path, task: Task) -> None:
    write_tables(file, task())
