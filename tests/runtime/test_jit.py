import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numba.core.errors import TypingError

import planarjit as pj
from planarjit.hierarchy.min_plus import fill_row
from planarjit.runtime.compiler.stock import FAST_PATHS
from planarjit.runtime.jit import kernel

PROBE = """
import numpy as np
from planarjit.structures.range_min import range_min_table, _scan_blocks
table = range_min_table(np.arange(200, dtype=np.int32))
print(table.table.shape[1], len(_scan_blocks.stats.cache_misses))
"""


def probe(cache, cwd=None, **environment):
    environment = os.environ | {"PLANARJIT_CACHE_DIR": str(cache)} | environment
    return subprocess.run(
        [sys.executable, "-c", PROBE], env=environment, cwd=cwd, check=True, capture_output=True
    ).stdout.split()


@kernel
def _element(values, position):
    return values[position]


@pytest.mark.skipif(os.environ["NUMBA_BOUNDSCHECK"] != "1", reason="bounds checking is off")
def test_bounds_checking_sees_none_and_vectors():
    assert _element(np.arange(3), 2) == 2
    for position in -1, 3:
        with pytest.raises(IndexError):
            _element(np.arange(3), position)
    with pytest.raises(IndexError):
        fill_row(np.zeros(20, np.int32), 0, 17, 1)


def test_the_fast_paths_apply_and_outlast_a_wrong_call():
    with pytest.raises(TypingError):
        _element(np.arange(3), 0.5)
    assert FAST_PATHS.are_on


def test_the_cache(tmp_path):
    """A second process compiles nothing, unless an imported module, an option or the cached file changed."""
    shutil.copytree(Path(pj.__file__).parent, tmp_path / "planarjit")
    cache = tmp_path / "cache"
    assert [probe(cache, tmp_path) for _ in range(2)] == [[b"4", b"1"], [b"4", b"0"]]
    assert probe(cache, tmp_path, NUMBA_BOUNDSCHECK=str(1 - int(os.environ["NUMBA_BOUNDSCHECK"]))) == [b"4", b"1"]
    for entry in cache.iterdir():
        entry.write_bytes(entry.read_bytes()[:-9])
    assert probe(cache, tmp_path) == [b"4", b"1"]
    with (tmp_path / "planarjit/runtime/intrinsics.py").open("a") as callee:
        callee.write("# changed\n")
    assert probe(cache, tmp_path) == [b"4", b"1"]


def test_without_a_writable_cache(tmp_path):
    (tmp_path / "file").touch()
    assert probe(tmp_path / "file/cache") == [b"4", b"1"]


def test_importing_compiles_nothing(tmp_path):
    code = "from planarjit import *; import planarjit.cli"
    subprocess.run([sys.executable, "-c", code], env=os.environ | {"PLANARJIT_CACHE_DIR": str(tmp_path)}, check=True)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "context",
    ["numba.core.compiler_lock.global_compiler_lock", "mock.patch('threading.Thread.start', side_effect=RuntimeError)"],
)
def test_compiling_where_no_other_thread_can(context):
    code = f"import numba\nfrom unittest import mock\nwith {context}:\n    exec({PROBE!r})"
    subprocess.run([sys.executable, "-c", code], check=True, capture_output=True, timeout=120)


def test_kernels_are_compiled_even_if_numba_is_told_not_to(tmp_path):
    assert probe(tmp_path / "disabled", NUMBA_DISABLE_JIT="1") == probe(tmp_path / "usual")
