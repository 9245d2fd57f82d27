"""The exceptions that planarjit raises."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray


class PlanarJitError(Exception):
    """Base class of every error that planarjit raises."""


class InputError(PlanarJitError, ValueError):
    """An argument or a file is not valid."""


class LimitError(PlanarJitError):
    """The input is valid, but passes a limit on size, memory or exactness."""


class OutOfMemoryError(LimitError, MemoryError):
    """Memory or threads ran out during a call. The name is private: catch either of its bases."""

    def __new__(cls, *arguments: Any) -> "OutOfMemoryError":
        """MemoryError's own constructor refuses this class, and Dask's way of pickling errors would call it."""
        return Exception.__new__(cls, *arguments)


class MissingExtraError(PlanarJitError, ImportError):
    """An optional dependency is needed and not installed."""


class VerificationError(PlanarJitError):
    """`verify` found that a result does not hold on the graph."""


class NegativeCycleError(PlanarJitError):
    """A cycle of negative length leaves distances undefined. `edges` lists it in order."""

    def __init__(self, message: str, edges: ArrayLike = ()) -> None:
        super().__init__(message)
        self.edges = np.asarray(edges, dtype=np.int64)


class NotPlanarError(PlanarJitError):
    """A question or a named method needs faces, and the graph is not planar."""

    def __init__(self, message: str, edges: ArrayLike | Callable[[], ArrayLike] = ()) -> None:
        super().__init__(message)
        self._edges = edges

    @property
    def edges(self) -> NDArray[np.int64]:
        """The edges of a subdivided K5 or K3,3 in the graph, found on first use."""
        if callable(self._edges):
            self._edges = self._edges()
        return np.asarray(self._edges, dtype=np.int64)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.edges)


def from_another_graph(kind: str) -> InputError:
    return InputError(f"the {kind} belongs to another graph; pass the one that it came from")
