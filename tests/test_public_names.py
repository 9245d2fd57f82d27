"""`__init__.pyi` is the one list of public names, for type checkers and for loading on demand."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import planarjit as pj

USER_FILE = """\
import planarjit as pj

g = pj.from_edges([0], [1])
pj.shortest_pathz(g, 0)
pj.max_flow(g, 0, 1, method="hasin")
pj.max_flow(g, 0, 1, method="hassin")
oracle = pj.DistanceOracle(g)
reveal_type(oracle.distance(0, 1))
reveal_type(oracle.distance([0], [1]))
reveal_type(g.index_of("a"))
"""


def test_what_mypy_tells_a_user(tmp_path):
    pytest.importorskip("mypy")
    (tmp_path / "user.py").write_text(USER_FILE)
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", "--no-error-summary", str(tmp_path / "user.py")]
    root = Path(pj.__file__).parents[1]
    printed = subprocess.run(
        command, cwd=root, env=os.environ | {"MYPYPATH": str(root)}, capture_output=True, text=True
    )

    by_line = {}
    for line, message in re.findall(r"user\.py:(\d+): (.*)", printed.stdout):
        by_line.setdefault(int(line), message)
    assert sorted(by_line) == [4, 5, 8, 9, 10], printed.stdout + printed.stderr
    assert 'has no attribute "shortest_pathz"' in by_line[4]
    assert "error" in by_line[5] and "hasin" in by_line[5]
    assert re.search(r'"(builtins\.)?float"', by_line[8])
    assert "ndarray" in by_line[9]
    assert re.search(r'"(builtins\.)?int"', by_line[10])


def test_importing_is_light():
    code = "import sys, planarjit; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], check=True, capture_output=True, text=True).stdout.split()
    assert not {"numpy", "numba", "llvmlite", "pyarrow", "scipy", "click"} & set(modules)
    own = {name for name in modules if name.startswith("planarjit")}
    assert own == {"planarjit", "planarjit.runtime", "planarjit.runtime.moved_modules"}


def test_every_listed_name_loads_and_no_other():
    stub = Path(pj.__file__).with_suffix(".pyi").read_text()
    assert sorted(re.findall(r" as (\w+)$", stub, re.MULTILINE)) == sorted(pj.__all__)
    for name in pj.__all__:
        assert getattr(pj, name).__name__.rpartition(".")[2] == name
    with pytest.raises(AttributeError):
        _ = pj.shortest_pathz
