"""Writing a file so that it appears whole or not at all."""

import contextlib
import contextvars
import os
import re
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple, TypeAlias

from planarjit.errors import InputError
from planarjit.runtime.jobs import Job

PathLike: TypeAlias = str | os.PathLike[str]
_URL = re.compile(r"(?i)[a-z][a-z0-9+]+:[/\\]|/vsi[a-z0-9_]+/|www\.[^/]+/")  # as a Path, :// has lost a slash


class _Draft(NamedTuple):
    path: Path
    target: Path


_FINISHED: contextvars.ContextVar[list[_Draft] | None] = contextvars.ContextVar("finished drafts", default=None)
"""Within `replacing_together`, the drafts that are whole and wait for the others."""


def as_path(path: PathLike) -> Path:
    """Check that an argument is a file name."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"a file name is needed here, not a {type(path).__name__}")
    return Path(path)


def printable(text: str) -> str:
    """Text in which the bytes of a name that are not UTF-8 are spelled as escapes."""
    return re.sub(r"[\udc80-\udcff]", lambda stray: f"\\x{ord(stray[0]) & 0xFF:02x}", text)


def is_utf8(path: Path) -> bool:
    return printable(str(path)) == str(path)


def check_gdal_name(path: Path) -> Path:
    """Check that GDAL, which takes only UTF-8, can be given this name."""
    if not is_utf8(path):
        raise InputError(f"the name {printable(str(path))} is not UTF-8, which this format needs; rename it")
    return path


def existing_file(path: PathLike) -> Path:
    """Check that `path` is a file that can be read."""
    name = os.fspath(path) if isinstance(path, str | os.PathLike) else ""
    path = as_path(path)
    if _URL.match(name) and not os.path.exists(path):
        raise InputError(f"{name} is a URL, and planarjit fetches nothing; download the file, and give its name")
    if not path.is_file():
        cause = "is not a regular file" if path.exists() else "does not exist"
        raise InputError(f"{path} {cause}; check the name")
    return path


def writable_file(path: PathLike) -> Path:
    """Check that a file of this name could be written."""
    path = as_path(path)
    if path.exists() and not path.is_file():
        raise InputError(f"cannot write {path}: it is not a regular file; choose another name")
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: the folder {path.parent} does not exist; create it first")
    return path


@contextlib.contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a temporary name beside `path`, and rename it to `path` if the block succeeds."""
    target = writable_file(path).resolve()
    draft = _hidden_beside(target)
    try:
        yield draft
        with draft.open("r+b") as written:
            Job(draft.stat().st_size // 1000).run(os.fsync, written.fileno())
        if target.exists():
            draft.chmod(target.stat().st_mode)

        if (finished := _FINISHED.get()) is None:
            draft.replace(target)
        else:
            finished.append(_Draft(draft, target))
    except BaseException as error:
        draft.unlink(missing_ok=True)
        # The user knows the target's name, and has never heard of the draft's.
        if isinstance(error, OSError) and error.errno and error.filename in (None, str(draft)):
            error.filename = os.fspath(path)
        raise


@contextlib.contextmanager
def replacing_together() -> Iterator[None]:
    """Hold back the renames of every `replacing` in the block, so that all the files are replaced or none is."""
    if _FINISHED.get() is not None:
        yield
        return

    finished: list[_Draft] = []
    token = _FINISHED.set(finished)
    try:
        yield
        _rename_all(finished)
    finally:
        _FINISHED.reset(token)
        for draft in finished:
            draft.path.unlink(missing_ok=True)


def _rename_all(drafts: list[_Draft]) -> None:
    """If a rename fails, as it does on Windows for a file that is open, undo the earlier ones."""
    with contextlib.ExitStack() as cleanup, contextlib.ExitStack() as undo:
        for draft in drafts:
            is_new = not draft.target.exists()
            backup = _hidden_beside(draft.target)
            cleanup.callback(backup.unlink, missing_ok=True)
            with contextlib.suppress(OSError):  # there is no old file, or the file system has no links
                os.link(draft.target, backup)

            draft.path.replace(draft.target)
            if is_new:
                undo.callback(draft.target.unlink)
            elif backup.exists():
                undo.callback(backup.replace, draft.target)
        undo.pop_all()


def _hidden_beside(target: Path) -> Path:
    return target.with_name(f".{uuid.uuid4().hex[:12]}.partial{target.suffix}")
