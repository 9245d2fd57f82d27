"""Writing a file so that it appears whole or not at all."""

import contextlib
import os
import re
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import TypeAlias

from planarjit.errors import InputError
from planarjit.runtime.jobs import Job

PathLike: TypeAlias = str | os.PathLike[str]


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
    path = as_path(path)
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
    draft = target.with_name(f".{uuid.uuid4().hex[:12]}.partial{target.suffix}")
    try:
        yield draft
        with draft.open("r+b") as written:
            Job(draft.stat().st_size // 1000).run(os.fsync, written.fileno())
        if target.exists():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
