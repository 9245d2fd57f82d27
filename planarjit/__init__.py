"""Exact shortest paths, distance oracles, flows and cuts on large planar and nearly planar graphs.

The public API is what `__init__.pyi` lists, and `__all__` of `planarjit.generators`, `planarjit.monge` and
`planarjit.distributed`. The other modules are private. Names load on first use, so importing costs next to nothing.
"""

import inspect
from typing import Any

import lazy_loader

from planarjit.runtime import moved_modules as _moved_modules

__version__ = "0.2.0"

_load, _, __all__ = lazy_loader.attach_stub(__name__, __file__)
_moved_modules.answer_for_moved_modules()


def __getattr__(name: str) -> Any:
    """Import a public name, and guard it as `runtime/boundary.py` describes."""
    found = _load(name)
    is_error = inspect.isclass(found) and issubclass(found, BaseException)
    if not is_error and not inspect.ismodule(found):
        from planarjit.runtime.boundary import guarded, guarded_class

        found = guarded_class(found) if inspect.isclass(found) else guarded(found, __name__)
    globals()[name] = found
    return found


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


def _find(name: str, fields: tuple[str, ...] = ()) -> Any:
    """Pickles call this to get a class or a function, so its name and arguments must stay."""
    from planarjit.runtime.pickles import find_definition

    return find_definition(name, fields)
