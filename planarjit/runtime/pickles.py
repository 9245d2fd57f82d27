"""Pickles that name no private module, so that they still load after files have moved.

A pickle normally names each class by its module. Here it holds a call of `planarjit._find` instead, which looks the
class up by its name, wherever it is now. Several records and functions share a name, so these are also known by their
fields or parameters. To keep old pickles loading, keep those names, and add new fields at the end, with defaults.
"""

import contextlib
import copyreg
import functools
import importlib
import inspect
import pickle
import pkgutil
import sys
import types
import weakref
from typing import Any, TypeAlias, TypeVar

Class = TypeVar("Class", bound=type)
_StandIns: TypeAlias = "weakref.WeakValueDictionary[int, _Instance]"
"""By the id of a private object. Strong references would make a cycle, which would keep mapped files open."""

_PACKAGE = "planarjit"
_NEW_OBJECT = vars(copyreg)["__newobj__"]


def portable(cls: Class) -> Class:
    """Make the pickles of this class, and of all that its instances hold, free of private modules."""
    for name, method in ("__reduce_ex__", _reduce_instance), ("__copy__", _shallow_copy):
        if name not in vars(cls):
            setattr(cls, name, method)
    return cls


@functools.cache
def find_definition(name: str, fields: tuple[str, ...]) -> Any:
    """The class or function of the package that has this name, and whose fields or parameters start with these."""
    package = importlib.import_module(_PACKAGE)
    if not fields and name in package.__all__:
        return getattr(package, name)

    # A public object is rebuilt before its parts, and importing its class has usually imported theirs.
    for module_name in [known for known in list(sys.modules) if known.startswith(f"{_PACKAGE}.")]:
        if found := _defined_in(module_name, name, fields):
            return found
    for module in pkgutil.walk_packages(package.__path__, f"{_PACKAGE}."):
        if not module.name.endswith("__main__") and (found := _defined_in(module.name, name, fields)):
            return found
    raise pickle.UnpicklingError(f"this planarjit has no {name}; load the pickle with the version that wrote it")


def _defined_in(module_name: str, name: str, fields: tuple[str, ...]) -> Any:
    with contextlib.suppress(ImportError):  # the module may need an optional dependency
        found = vars(importlib.import_module(module_name)).get(name)
        if getattr(found, "__module__", None) != module_name:
            return None
        own_fields = _fields_of(found)
        if own_fields[: len(fields)] == fields and bool(own_fields) == bool(fields):
            return found
    return None


def _fields_of(definition: Any) -> tuple[str, ...]:
    if inspect.isfunction(definition):
        return tuple(inspect.signature(definition).parameters)
    return getattr(definition, "_fields", ())


def _is_ours(definition: Any) -> bool:
    return (definition.__module__ or "").startswith(f"{_PACKAGE}.")


class _Definition:
    """Stands for a class or a function while it is pickled."""

    def __init__(self, definition: Any) -> None:
        self._definition = definition

    def __call__(self, *arguments: Any) -> Any:
        return self._definition(*arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        return sys.modules[_PACKAGE]._find, (self._definition.__name__, _fields_of(self._definition))

    def __deepcopy__(self, memo: Any) -> Any:
        return self._definition


class _Instance:
    """Stands for an instance of a private class while it is pickled."""

    def __init__(self, instance: Any, stand_ins: _StandIns) -> None:
        self._instance = instance
        self._stand_ins = stand_ins

    def __call__(self, *arguments: Any) -> Any:
        return self._instance(*arguments)  # a recipe may start with a class method

    def __reduce_ex__(self, protocol: Any) -> Any:
        if isinstance(self._instance, tuple):
            recipe = (type(self._instance), tuple(self._instance))
        else:
            recipe = self._instance.__reduce_ex__(max(protocol, 2))
        return _portable_recipe(recipe, self._stand_ins)


def _reduce_instance(instance: Any, protocol: int) -> Any:
    return _portable_recipe(object.__reduce_ex__(instance, max(protocol, 2)), weakref.WeakValueDictionary())


def _portable_recipe(recipe: Any, stand_ins: _StandIns) -> Any:
    """What `__reduce__` returned, with stand-ins for all that is private."""
    if recipe[0] is _NEW_OBJECT:  # pickle would insist on a real class as its argument
        recipe = (object.__new__, *recipe[1:])
    return _with_stand_ins(recipe, stand_ins)


def _with_stand_ins(value: Any, stand_ins: _StandIns) -> Any:
    """`stand_ins` holds one for each private object met so far, so that shared parts stay shared."""
    kind = type(value)
    if kind is tuple or kind is list:
        return kind(_with_stand_ins(member, stand_ins) for member in value)
    if kind is dict:
        return {key: _with_stand_ins(member, stand_ins) for key, member in value.items()}

    if isinstance(value, type | types.FunctionType):
        is_findable = _is_ours(value) and value.__qualname__ == value.__name__
        return _Definition(value) if is_findable else value

    may_name_private_code = _is_ours(kind) or kind is functools.partial or kind is types.MethodType
    if may_name_private_code and kind.__reduce_ex__ is not _reduce_instance:
        return stand_ins.setdefault(id(value), _Instance(value, stand_ins))
    return value


def _shallow_copy(instance: Any) -> Any:
    """`copy.copy` would otherwise use the recipe of the pickle, and leave the stand-ins in the copy."""
    recipe: Any = object.__reduce_ex__(instance, 4)
    make, arguments = recipe[:2]
    state = recipe[2] if len(recipe) > 2 else None

    copy = make(*arguments)
    if state is not None and hasattr(copy, "__setstate__"):
        copy.__setstate__(state)
    elif state is not None:
        vars(copy).update(state)
    return copy
