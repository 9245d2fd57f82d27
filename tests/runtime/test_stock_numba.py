"""Kernels still run, with the same answers, when the fast paths into Numba's internals do not apply."""

import json
import os
import subprocess
import sys

import pytest

PROBE = """
import contextlib, json, sys, warnings
from unittest import mock

import numba
import numpy as np
from numba.core.codegen import JITCodeLibrary

numba.njit(lambda: 0)  # Numba's own imports are done before anything is hidden from planarjit


@contextlib.contextmanager
def without_module(name):
    module = sys.modules[name]
    sys.modules[name] = None
    yield
    sys.modules[name] = module


@contextlib.contextmanager
def without_method(cls, name):
    owner = next(base for base in cls.__mro__ if name in vars(base))
    method = vars(owner)[name]
    delattr(owner, name)
    yield
    setattr(owner, name, method)


def break_method(target):
    mock.patch(target, side_effect=AttributeError("changed")).start()


with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    with {while_importing}:
        from planarjit.runtime.jit import inline, kernel
    {after_importing}

    from planarjit.runtime import intrinsics, simd
    from planarjit.runtime.compiler.stock import FAST_PATHS
    from planarjit.structures.union_find import merge_pairs

    @inline
    def least_sum(row):
        vector = simd.load_some(row, 0, row.size, simd.splat(row, 1000))
        return simd.least_lane(simd.min_plus(simd.splat(row, 1000), vector, vector))

    @kernel
    def machine_operations(row):
        intrinsics.prefetch(row, 1)
        intrinsics.atomic_add(row, 0, 5)
        return least_sum(row), intrinsics.choose(row[0] > 9, intrinsics.highest_bit(row[0]), -1)

    answers = [*machine_operations(np.array([7, 9, 4], np.int32))]
    answers += merge_pairs(4, np.array([3, 1]), np.array([1, 0]))[0].tolist()
    {more}

told = [str(warning.message) for warning in caught if "fast paths" in str(warning.message)]
print(json.dumps(dict(answers=answers, are_on=FAST_PATHS.are_on, warnings=len(told))))
"""
ANSWERS = [8, 3, 0, 0, 2, 0]
FAST_PATHS = "planarjit.runtime.compiler.fast_paths"


def probe(folder, while_importing="contextlib.nullcontext()", after_importing="pass", more="pass", **environment):
    script = folder / "probe.py"
    script.write_text(PROBE.format(while_importing=while_importing, after_importing=after_importing, more=more))
    environment = os.environ | {"PLANARJIT_CACHE_DIR": str(folder / "cache")} | environment
    ended = subprocess.run([sys.executable, script], env=environment, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr
    return json.loads(ended.stdout)


@pytest.mark.parametrize(
    "damage",
    [
        {"while_importing": "without_method(JITCodeLibrary, '_optimize_final_module')", "NUMBA_DISABLE_JIT": "1"},
        {"after_importing": f"break_method('{FAST_PATHS}._Kernel.__init__')"},
        {"after_importing": f"break_method('{FAST_PATHS}.CalledLibrary._finalize_final_module')"},
    ],
    ids=["a method is missing", "the dispatcher raises", "compiling raises"],
)
def test_falling_back(tmp_path, damage):
    assert probe(tmp_path, **damage) == {"answers": ANSWERS, "are_on": False, "warnings": 1}


def test_a_question_when_an_import_fails(tmp_path):
    question = (
        "import planarjit as pj; g = pj.from_edges([0, 1, 0], [1, 2, 2], length=[3, 4, 9]); "
        "answers += [g.num_faces, *pj.shortest_paths(g, 0, method='dijkstra').distance.tolist()]"
    )
    found = probe(tmp_path, while_importing="without_module('numba.core.compiler_machinery')", more=question)
    assert found == {"answers": [*ANSWERS, 2, 0, 3, 7], "are_on": False, "warnings": 1}


def test_a_cache_that_fails_only_costs_compiling(tmp_path):
    sound = {"answers": ANSWERS, "are_on": True, "warnings": 0}
    assert probe(tmp_path) == sound
    assert list((tmp_path / "cache").iterdir())

    damage = "; ".join(f"break_method('numba.core.compiler.CompileResult.{name}')" for name in ("_rebuild", "_reduce"))
    assert probe(tmp_path, after_importing=damage) == sound
