"""The table in which a question lists its methods.

One table feeds the check of the `method` argument, the command's choices, the page of algorithms and the parametrised
tests. The rule by which "auto" chooses is ordinary code in the question's driver.
"""

import dataclasses
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Generic, NamedTuple, TypeVar, get_args

from planarjit.core.arguments import as_piece_size, check_choice

AUTO = "auto"
Solver = TypeVar("Solver")


class Requirement(NamedTuple):
    """Something that a method needs of its input."""

    text: str  # for the manual, such as "planar"
    check: Callable[[Any, str], object] | None = None  # from the graph and the method's name; raises if it is not met


@dataclasses.dataclass(frozen=True)
class Method(Generic[Solver]):
    """One row of a table. Its texts are Markdown, and are the only place where the manual describes the method."""

    name: str
    solver: Solver
    source: str
    """The algorithm and its authors, in a sentence."""
    bound: str
    """The time of the code as written."""
    use: str
    """When to prefer it."""
    requires: tuple[Requirement, ...] = ()
    """A requirement with no check is one that the driver or the solver tests, since it concerns more than the graph."""
    takes_r: bool = False
    """Whether the argument `r`, the size of its pieces, applies."""


class MethodTable(Generic[Solver]):
    """The named methods of one question, or of several that share them.

    `names` is the `Literal` type of the `method` argument. Type checkers cannot derive it from the rows, so it is
    written beside them, and the table refuses to differ from it.
    """

    def __init__(
        self, *, title: str, questions: Sequence[str], names: Any, auto: str, methods: Sequence[Method[Solver]]
    ) -> None:
        self.title = title
        self.questions = tuple(questions)  # the public functions and classes that take these methods
        self.auto = auto  # the rule of "auto", in words
        self._by_name = {method.name: method for method in methods}
        self.names = (AUTO, *self._by_name)
        if sorted(get_args(names)) != sorted(self.names):
            raise TypeError(f"the methods of {title!r} are {self.names}, but their Literal type has {get_args(names)}")

    def __getitem__(self, name: str) -> Method[Solver]:
        return self._by_name[name]

    def __iter__(self) -> Iterator[Method[Solver]]:
        return iter(self._by_name.values())

    def check(self, name: Any) -> None:
        """Refuse anything but "auto" or the name of a method."""
        check_choice(name, "method", self.names)

    def check_requirements(self, name: str, graph: Any) -> None:
        """Refuse a graph that the named method cannot take."""
        for requirement in () if name == AUTO else self[name].requires:
            if requirement.check is not None:
                requirement.check(graph, name)

    def piece_size(self, name: str, r: Any) -> int | None:
        """The checked argument `r`, which only some methods take."""
        return as_piece_size(r, name, [method.name for method in self if method.takes_r])

    def requiring(self, requirement: Requirement) -> tuple[str, ...]:
        """The names of the methods that have this requirement."""
        return tuple(method.name for method in self if requirement in method.requires)
