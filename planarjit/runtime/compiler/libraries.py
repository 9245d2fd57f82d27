"""The fast path that cuts down how much LLVM does for a kernel.

Numba optimises each function three times and gives it machine code and a Python wrapper, although a caller links in
and optimises a copy of it again. Here a called kernel stays IR, and only the kernel that Python calls is finished.
"""

from typing import Any

from numba.core.codegen import JITCodeLibrary

_PYTHON_WRAPPER = "_ZN7cpython"
"""How the mangled name of a Python wrapper starts."""


def require_members(owner: Any, *names: str) -> None:
    """Raise AttributeError unless Numba still has these. An override of a method that is gone would never be called."""
    for name in names:
        getattr(owner, name)


require_members(
    JITCodeLibrary, "_optimize_final_module", "_finalize_final_module", "_optimize_functions", "add_ir_module"
)


class CalledLibrary(JITCodeLibrary):
    """Simplified IR, for linking into callers."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class EntryLibrary(JITCodeLibrary):
    """Machine code. Its Python wrapper only unpacks arguments, and is not worth optimising."""

    def add_ir_module(self, ir_module: Any) -> None:
        for function in ir_module.functions:
            if function.name.startswith(_PYTHON_WRAPPER):
                function.attributes.add("noinline")
                function.attributes.add("optnone")
        super().add_ir_module(ir_module)

    def _optimize_functions(self, module: Any) -> None:
        if any(function.name.startswith(_PYTHON_WRAPPER) for function in module.functions):
            module.data_layout = self._codegen._data_layout
        else:
            super()._optimize_functions(module)
