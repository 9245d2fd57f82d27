"""Loading the pickles of planarjit 0.1, which name private modules that have since moved.

`pickle` imports each module that it meets. This finder is asked last, and answers for the old names.
"""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_MOVED_TO = {
    "planarjit.graph.geodesy": "planarjit.graph.geometry.geodesy",
    "planarjit.graph.setting": "planarjit.graph.metadata",
    "planarjit.division.division": "planarjit.division.r_division",
    "planarjit.division.elimination": "planarjit.hierarchy.elimination",
    "planarjit.division.skeleton": "planarjit.division.separators.triangulation",
    "planarjit.oracles.colouring_engine": "planarjit.oracles.planar.colouring_engine",
    "planarjit.oracles.labels": "planarjit.hierarchy.labels",
    "planarjit.oracles.metric": "planarjit.hierarchy.metric",
    "planarjit.oracles.piece_tables": "planarjit.oracles.planar.piece_tables",
    "planarjit.oracles.planar_engine": "planarjit.oracles.planar.piece_engine",
}
_RENAMED_TO = {"Setting": "Metadata"}


class _MovedModules:
    """An import finder and loader. Each old module is empty, and hands out the names of its successor."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        loader: Any = self
        return ModuleSpec(name, loader) if name in _MOVED_TO else None

    def create_module(self, spec: ModuleSpec) -> None:
        """Python's usual empty module will do."""

    def exec_module(self, module: ModuleType) -> None:
        successor = importlib.import_module(_MOVED_TO[module.__name__])

        def forward(name: str) -> Any:
            if name.startswith("__"):
                raise AttributeError(name)
            return getattr(successor, _RENAMED_TO.get(name, name))

        vars(module)["__getattr__"] = forward


def answer_for_moved_modules() -> None:
    sys.meta_path.append(_MovedModules())
