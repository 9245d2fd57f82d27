"""The disk cache of compiled kernels.

Numba's own cache misses a changed callee in another file, ignores the compile options, and lets two
processes that compile different signatures claim one file. Here each compiled signature is one file,
named by a hash of everything that shaped it and put in place by a rename.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import sys
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite
import numba

from planarjit.runtime.compiler.cache_pruning import mark_used, prune
from planarjit.runtime.compiler.source_hash import source_hash

_DIGEST_BYTES = 32


def cache_folder() -> Path:
    """Where compiled kernels are kept."""
    if chosen := os.environ.get("PLANARJIT_CACHE_DIR"):
        return Path(chosen)
    if numba.config.CACHE_DIR:
        return Path(numba.config.CACHE_DIR, "planarjit")
    base = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
    return Path(base, "planarjit")


@functools.cache
def _prune_once(folder: Path) -> None:
    """Only a process that adds to the cache prunes it, so a warm start pays nothing."""
    prune(folder)


class KernelCache:
    """One function's entries, with the methods that a dispatcher calls on its cache.

    Storing machine code needs Numba's internals. Any failure, of those or of a file, only costs a compilation.
    """

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        self._function = function
        self._options = options
        with contextlib.suppress(OSError, KeyError, AttributeError):  # there may be no source
            source_hash(function.__module__)  # now, since an upgrade may replace the files while this process runs

    def _path(self, argument_types: Any, codegen: Any) -> Path:
        module = self._function.__module__
        key = (
            source_hash(module),
            sorted(self._options.items()),
            [str(argument) for argument in argument_types],
            codegen.magic_tuple(),
            numba.__version__,
            llvmlite.__version__,
            numba.config.BOUNDSCHECK,
            int(numba.config.OPT),
            sys.version,
        )
        digest = hashlib.sha256(repr(key).encode()).hexdigest()[:24]
        return cache_folder() / f"{module}.{self._function.__name__}-{digest}.bin"

    @property
    def cache_path(self) -> str:
        return str(cache_folder())

    def flush(self) -> None:
        """There is nothing to forget, since an entry's name says all that shaped it."""

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        """The compiled kernel, or None."""
        try:
            return self._load(signature, target_context)
        except MemoryError:
            raise
        except Exception:
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(Exception):
            self._save(signature, compiled)

    def _load(self, signature: Any, target_context: Any) -> Any:
        from numba.core.compiler import CompileResult

        target_context.refresh()
        path = self._path(signature, target_context.codegen())
        stored = path.read_bytes()
        digest, payload = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
        if hashlib.sha256(payload).digest() != digest:
            return None
        mark_used(path)
        return CompileResult._rebuild(target_context, *pickle.loads(payload))

    def _save(self, signature: Any, compiled: Any) -> None:
        from numba.core import serialize

        if compiled.library.has_dynamic_globals:
            return
        payload = serialize.dumps(compiled._reduce())
        path = self._path(signature, compiled.codegen)
        path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
        _prune_once(path.parent)

        draft = path.with_suffix(f".{uuid.uuid4().hex}.tmp")
        try:
            draft.write_bytes(hashlib.sha256(payload).digest() + payload)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
