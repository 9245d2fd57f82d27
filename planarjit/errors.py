"""The exceptions that planarjit raises."""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray


class PlanarJitError(Exception):
    """Base class of every error that planarjit raises. A message names the cause, the place and the remedy."""

    def __reduce_ex__(self, protocol: Any) -> Any:
        """A pickle names the class through the package, as `runtime/pickles.py` describes."""
        recipe = self.__reduce__()
        is_users_subclass = type(self).__module__ != __name__
        return recipe if is_users_subclass else (_ErrorClass(type(self)), *recipe[1:])


class _ErrorClass:
    """Stands for the class of an error while that error is pickled or copied."""

    def __init__(self, cls: type) -> None:
        self._cls = cls

    def __call__(self, *arguments: Any) -> Any:
        return self._cls(*arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        return sys.modules["planarjit"]._find, (self._cls.__name__,)


class InputError(PlanarJitError, ValueError):
    """An argument or a file is not valid. Also a `ValueError`."""


class LimitError(PlanarJitError):
    """The input is valid, but passes a limit on size, memory or exactness.

    When memory or threads run out during a call, the error is also a `MemoryError`.
    """


class OutOfMemoryError(LimitError, MemoryError):
    """Memory or threads ran out during a call. The name is private: catch either of its bases."""

    def __new__(cls, *arguments: Any) -> "OutOfMemoryError":
        """MemoryError's own constructor refuses this class, and Dask's way of pickling errors would call it."""
        return Exception.__new__(cls, *arguments)


class MissingExtraError(PlanarJitError, ImportError):
    """An optional dependency is not installed. The message names its extra. Also an `ImportError`."""


class VerificationError(PlanarJitError):
    """`verify` found that a result does not hold on the graph."""


class NegativeCycleError(PlanarJitError):
    """A cycle of negative length leaves distances undefined.

    Parameters
    ----------
    message
        What went wrong.
    edges
        The edges of the cycle.

    Attributes
    ----------
    edges
        The edges of a negative cycle, in order.

    Examples
    --------
    >>> import planarjit as pj
    >>> try:
    ...     pj.shortest_paths(pj.from_edges([0, 1], [1, 0], length=[1, -2], directed=True), 0)
    ... except pj.NegativeCycleError as error:
    ...     print(sorted(error.edges.tolist()))
    [0, 1]
    """

    def __init__(self, message: str, edges: ArrayLike = ()) -> None:
        super().__init__(message)
        self.edges = np.asarray(edges, dtype=np.int64)


class NotPlanarError(PlanarJitError):
    """A question or a named method needs faces, and the graph is not planar.

    Parameters
    ----------
    message
        What went wrong.
    edges
        The edges of a Kuratowski subgraph, or a function that finds them.

    Examples
    --------
    >>> import numpy as np, planarjit as pj
    >>> try:
    ...     pj.dual(pj.from_edges(*np.triu_indices(5, 1)))
    ... except pj.NotPlanarError as error:
    ...     print(error.edges.size)
    10
    """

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
    """The error for a result, an oracle or a division that is passed with the wrong graph."""
    return InputError(f"the {kind} belongs to another graph; pass the one that it came from")
