"""A job's output folder, in which no part is lost, doubled, or left by another job.

A task writes its part in the job's own hidden folder of drafts, and renames it from there. Dask cannot stop a task
that has begun, but a run that ends takes its folder of drafts away, so a late task has nothing to rename. Each part
also carries the mark of its job and of our version, and resuming keeps only the parts with the right mark.
"""

import contextlib
import hashlib
import json
import shutil
import uuid
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

import planarjit
from planarjit.distributed._parts import Parts, marked, rows_of_part
from planarjit.errors import InputError
from planarjit.io.tables.table_writer import write_tables
from planarjit.runtime.storage.files import PathLike, as_path, replacing

VERSION = 1
_LEDGER = "_job.json"
_DONE = "_SUCCESS"
_DRAFTS = ".*.partial*"
_EARLIER = ".earlier"  # the parts that another version made, until this one has made them all
_PARTS = "part-" + "[0-9]" * 7 + ".parquet"


@dataclass(frozen=True)
class Folder:
    """One job's claim on a folder. The driver makes it with `claim_folder`, and sends it with every task."""

    path: Path
    count: int  # of parts
    digest: str  # of the job's arguments and inputs
    release: str  # the driver's version of planarjit
    is_new: bool  # whether this run made the folder

    @property
    def mark(self) -> str:
        return f"{self.digest} {self.count} {self.release}"

    @property
    def drafts(self) -> Path:
        return self.path / f".{_hashed(self.mark.encode())[:16]}.partial"

    def part(self, number: int) -> Path:
        return self.path / f"part-{number:07d}.parquet"

    def begin(self) -> list[int]:
        """Make room for drafts, and list the parts to make. A part that does not open is made again."""
        _remove_drafts(self.path, but=self.drafts)
        missing = [number for number in range(self.count) if rows_of_part(self.part(number), self.mark) is None]
        if missing:
            (self.path / _DONE).unlink(missing_ok=True)
            self.drafts.mkdir(exist_ok=True)
        for number in missing:
            self.part(number).unlink(missing_ok=True)
        return missing

    def write_part(self, number: int, tables: Iterable[pa.Table]) -> None:
        """Write one part, on a worker."""
        draft = self.drafts / f"{uuid.uuid4().hex}.parquet"
        write_tables(draft, (marked(table, self.mark) for table in tables))
        draft.replace(self.part(number))

    def check_worker(self) -> None:
        """Refuse, on a worker, a task whose part could not count."""
        if planarjit.__version__ != self.release:
            versions = f"a worker has planarjit {planarjit.__version__}, and the job was given by {self.release}"
            raise InputError(f"{versions}; install the same version on all")
        if not self.drafts.is_dir():
            raise InputError(f"a worker does not see this job in {self.path}; use a folder that all share")

    def gather(self, kept: int) -> Parts:
        """Check that every part is there."""
        files = tuple(self.part(number) for number in range(self.count))
        total = 0
        for file in files:
            rows = rows_of_part(file, self.mark)
            if rows is None:
                raise InputError(f"the workers wrote {file}, and it is not here; use a folder that all share")
            total += rows
        return Parts(self.path, files, total, kept)

    def finish(self) -> None:
        """Mark the job as done, and drop what only an unfinished one needs."""
        _remove_drafts(self.path)
        (self.path / _DONE).touch()
        shutil.rmtree(self.path / _EARLIER, ignore_errors=True)

    def abandon(self) -> None:
        """End a run early. Its parts stay for resuming; a job that has none gives up its claim on the folder."""
        with contextlib.suppress(OSError, InputError):  # the error that ended the run says more
            _remove_tree(self.drafts)
            has_parts = any(self.path.glob(_PARTS)) or (self.path / _EARLIER).exists()
            if has_parts or not self.is_named_in(_read_ledger(self.path)):
                return
            (self.path / _LEDGER).unlink()
            if self.is_new:
                self.path.rmdir()

    def is_named_in(self, ledger: dict[str, Any]) -> bool:
        """Whether a ledger is that of this job, in any version of planarjit."""
        return ledger.get("digest") == self.digest and ledger.get("parts") == self.count

    def write_ledger(self) -> None:
        ledger = {
            "kind": "job",
            "version": VERSION,
            "parts": self.count,
            "digest": self.digest,
            "planarjit": self.release,
        }
        with replacing(self.path / _LEDGER) as draft:
            draft.write_text(json.dumps(ledger))


def claim_folder(output: PathLike, job: Any, count: int) -> Folder:
    """Make the folder, or check that it holds nothing but this same job."""
    path = as_path(output).resolve()
    if path.exists() != path.is_dir() or not path.parent.is_dir():
        raise InputError(f"cannot make the folder {path}; give a new name within a folder that exists")
    digest = _hashed(json.dumps(job, default=_spelled, sort_keys=True).encode())
    folder = Folder(path=path, count=count, digest=digest, release=planarjit.__version__, is_new=not path.exists())
    path.mkdir(exist_ok=True)

    if (path / _LEDGER).is_file():
        _take_over(folder, _read_ledger(path))
    elif any(not entry.match(_DRAFTS) for entry in path.iterdir()):
        raise InputError(f"{path} holds other files, which would mix with the parts; choose an empty or a new folder")
    folder.write_ledger()
    return folder


def _take_over(folder: Folder, ledger: dict[str, Any]) -> None:
    """Refuse the folder of another job, and set aside the parts that another version made for this one."""
    if not folder.is_named_in(ledger):
        raise InputError(f"{folder.path} holds another job, or its inputs have changed; delete it, or choose another")
    parts = list(folder.path.glob(_PARTS))
    if ledger.get("planarjit") == folder.release or not parts:
        return

    earlier = folder.path / _EARLIER
    warnings.warn(
        f"the parts in {folder.path} are from another version of planarjit, so this one makes them all again, and "
        f"keeps the old ones in {earlier} until it is done; choose another folder to keep both",
        stacklevel=1,
    )
    (folder.path / _DONE).unlink(missing_ok=True)
    earlier.mkdir(exist_ok=True)
    for file in parts:
        file.replace(earlier / f"{file.name}.old")  # a name that no reader's pattern takes for a part


def _read_ledger(path: Path) -> dict[str, Any]:
    """What `_job.json` says; nothing if it is damaged."""
    try:
        ledger = json.loads((path / _LEDGER).read_bytes())
    except ValueError:
        return {}
    return ledger if isinstance(ledger, dict) else {}


def _remove_drafts(path: Path, but: Path | None = None) -> None:
    for draft in list(path.glob(_DRAFTS)):
        if draft == but:
            continue
        if draft.is_dir():
            _remove_tree(draft)
        else:
            draft.unlink(missing_ok=True)


def _remove_tree(drafts: Path) -> None:
    """Rename the folder first: that shuts out all late tasks at once, while deleting would race with them."""
    with contextlib.suppress(OSError):
        drafts = drafts.rename(drafts.with_name(f".{uuid.uuid4().hex[:16]}.partial"))
    shutil.rmtree(drafts, ignore_errors=True)


def _hashed(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _spelled(value: Any) -> Any:
    """A form of an argument that is the same in every run."""
    if isinstance(value, Path):
        return str(value)
    if callable(value):
        from dask.base import tokenize

        return tokenize(value)
    array = np.asarray(value)
    if array.dtype.kind == "O":
        return repr(array.tolist())
    return str(array.dtype), array.shape, _hashed(array.tobytes())
