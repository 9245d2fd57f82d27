"""The key of the kernel cache changes with every module that a kernel can call into, and with no other."""

import importlib
import sys

import pytest

from planarjit.runtime.compiler import source_hash as hashing

PACKAGE = "hashed_package"


@pytest.fixture
def hash_follows(tmp_path, monkeypatch):
    """Whether the hash of a module `top.caller` with this source changes when `x.y` does."""
    files = {
        "__init__": "",
        "x/__init__": "",
        "x/y": "a = b = 1\n",
        "top/__init__": "",
        "top/between": "from ..x.y import a",
    }
    for name, text in files.items():
        path = tmp_path / PACKAGE / f"{name}.py"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(hashing, "_PACKAGE", PACKAGE)

    def fresh_hash():
        for function in hashing.source_hash, hashing._source, hashing._imports:
            function.cache_clear()
        return hashing.source_hash(f"{PACKAGE}.top.caller")

    def follows(source):
        (tmp_path / PACKAGE / "top/caller.py").write_text(source.replace("planarjit", PACKAGE))
        importlib.import_module(f"{PACKAGE}.x.y")
        importlib.import_module(f"{PACKAGE}.top.caller")
        before = fresh_hash()
        (tmp_path / PACKAGE / "x/y.py").write_text("a = b = 2\n")
        return fresh_hash() != before

    yield follows
    for name in [name for name in sys.modules if name.startswith(PACKAGE)]:
        del sys.modules[name]


@pytest.mark.parametrize(
    "source",
    [
        "from planarjit.x.y import a",
        "from planarjit.x import y",
        "from planarjit.x import y as other",
        "import planarjit.x.y",
        "import os, planarjit.x.y as other",
        "from ..x import y",
        "from ..x.y import a",
        "from . import between",
        "from .between import a",
        "from planarjit.x.y import (\n    a,  # one\n    b,\n)",
        "from planarjit.x import (\n    y,\n)",
        "try:\n    from planarjit.x import y\nexcept ImportError:\n    pass",
        "def first():\n    pass\nfrom planarjit.x import y",
        "def first():\n    pass\nif True:\n    from planarjit.x import y",
        'from planarjit.x import y\nTEXT = """\nclass is a word\n"""',
    ],
)
def test_imports_that_a_kernel_can_see(hash_follows, source):
    assert hash_follows(source)


@pytest.mark.parametrize(
    "source",
    [
        "import os",
        "# from planarjit.x import y",
        "def later():\n    from planarjit.x import y",
        "from typing import TYPE_CHECKING\nif TYPE_CHECKING:\n    from planarjit.x import y",
    ],
)
def test_imports_that_no_kernel_can_see(hash_follows, source):
    assert not hash_follows(source)
