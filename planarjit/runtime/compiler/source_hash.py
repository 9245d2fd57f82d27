"""A hash of a module's source together with that of every module of the package that it imports."""

import ast
import functools
import hashlib
import importlib.util
import re
import sys
from collections.abc import Iterator
from pathlib import Path

_PACKAGE = __name__.partition(".")[0]
_FIRST_DEFINITION = re.compile(rb"^(@|def |class )", re.MULTILINE)
_MAY_IMPORT = re.compile(rb"^(from|import|if|try|with)\b", re.MULTILINE)


@functools.cache
def source_hash(module: str) -> str:
    """The hash for an imported module. Raises OSError or KeyError if a source cannot be read."""
    seen = {module}
    waiting = [module]
    while waiting:
        found = _imports(waiting.pop()) - seen
        seen |= found
        waiting += found
    return hashlib.sha256(b"\0".join(_source(name) for name in sorted(seen))).hexdigest()


@functools.cache
def _source(module: str) -> bytes:
    return Path(sys.modules[module].__file__ or "").read_bytes()


@functools.cache
def _imports(module: str) -> frozenset[str]:
    """The modules of the package whose names a kernel in this module can see: those imported outside functions."""
    named = set()
    for statement in _import_statements(_parse_imports(_source(module))):
        if isinstance(statement, ast.Import):
            named |= {alias.name for alias in statement.names}
            continue
        relative_name = "." * statement.level + (statement.module or "")
        origin = importlib.util.resolve_name(relative_name, sys.modules[module].__package__)
        for alias in statement.names:
            is_module = f"{origin}.{alias.name}" in sys.modules
            named.add(f"{origin}.{alias.name}" if is_module else origin)
    return frozenset(name for name in named if name.partition(".")[0] == _PACKAGE and name in sys.modules)


def _parse_imports(source: bytes) -> ast.Module:
    """Parsing whole files would slow every start, so stop at the first definition if no import follows it."""
    definition = _FIRST_DEFINITION.search(source)
    if definition is not None and not _MAY_IMPORT.search(source, definition.start()):
        try:
            return ast.parse(source[: definition.start()])
        except SyntaxError:  # that line was inside a string
            pass
    return ast.parse(source)


def _import_statements(node: ast.AST) -> Iterator[ast.Import | ast.ImportFrom]:
    for child in ast.iter_child_nodes(node):
        is_for_type_checkers = isinstance(child, ast.If) and ast.unparse(child.test).endswith("TYPE_CHECKING")
        if isinstance(child, ast.Import | ast.ImportFrom):
            yield child
        elif isinstance(child, ast.If | ast.Try | ast.With | ast.ExceptHandler) and not is_for_type_checkers:
            yield from _import_statements(child)
