"""Prices or a negative cycle, exactly, from any solver that works on whole numbers.

Floats first grow by a tiny share of their size, so that rounding never makes a cycle negative. They are
then solved by scaling: each round rounds the lengths up to some more bits, and keeps only the arcs that
are still nearly tight. Integers take one round unless their sums could pass 2**50.
"""

import math
from typing import NamedTuple

import numpy as np

from planarjit.errors import LimitError, NegativeCycleError
from planarjit.graph.darts import Darts
from planarjit.graph.graph import Graph, dart_graph
from planarjit.graph.internals import internals
from planarjit.graph.weights.dart_lengths import EXACT_FLOATS, Lengths, check_total, inflated, is_exact
from planarjit.hierarchy.payoff import LargeSeparatorsError, Rival
from planarjit.paths.negative import planar_prices
from planarjit.paths.negative.elimination_prices import EliminationPrices
from planarjit.paths.negative.label_correcting import correct_labels
from planarjit.runtime.arrays import NONE, Array, Index, frozen, indices
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job
from planarjit.search.searches import Arcs, Tree, breadth_first, wavefront

METHODS = ("label-correcting", "lipton-rose-tarjan", *planar_prices.METHODS)
SCANS_PER_DART = 32
"""Label correcting may take this many before "auto" turns to a method with a bound. Ordinary inputs take a few."""
ROUND_BITS = 50
BASE_VERTICES = 4096


class Priced(NamedTuple):
    price: Array  # with sources, their distances; 0 where they do not reach
    parent: Index  # with sources, the last dart of each path
    shift: int  # the lengths were last rounded up to multiples of 2**-shift
    whole: Array  # the prices in that unit, wrapped around in int64
    method: str
    work: int


class Reduced(NamedTuple):
    """`length` is `2**shift` times the given one, rounded up, plus the tail's price less the head's."""

    length: Array  # per dart, int64; NONE for a missing arc
    price: Array
    shift: int


class CycleFoundError(Exception):
    def __init__(self, darts: Index, method: str) -> None:
        self.darts, self.method = darts, method


def solve_negative(g: Graph, length: Array, sources: Index | None, method: str, r: int | None, job: Job) -> Priced:
    """`length` is per dart. With sources, only what they reach counts. Raises `NegativeCycleError`."""
    if method in planar_prices.METHODS:
        internals(g).planar_for(method)
    try:
        return price_darts(internals(g).darts, length, sources, method, r, job)
    except CycleFoundError as found:
        raise cycle_error(internals(g).darts.edge[found.darts], length[found.darts]) from None


def within_reach(darts: Darts, length: Array, sources: Index, job: Job) -> Array:
    """The lengths of the darts that the sources reach; the others are infinite."""
    tree = Tree(np.full(darts.first.size - 1, np.inf), indices(darts.first.size - 1))
    tree.distance[sources] = 0
    job.run(
        breadth_first,
        Arcs(darts.first, darts.head, frozen(np.where(length < np.inf, 0.0, np.inf))),
        tree,
        sources,
        job.signal,
    )
    return length + tree.distance.repeat(np.diff(darts.first)) if tree.distance.any() else length


def cycle_error(edges: Index, lengths: Array) -> NegativeCycleError:
    if edges.size == 2 and edges[0] == edges[1]:
        cause = f"edge {edges[0]} is undirected and negative, so going back and forth along it is a negative cycle"
        return NegativeCycleError(f"{cause}; make it one-way with directed, or give it a length of zero or more", edges)
    cause = f"a cycle of {edges.size:,} edges, from edge {edges[0]} on, has length {math.fsum(lengths):.15g}"
    return NegativeCycleError(f"{cause}, so distances through it are not defined; lengthen one of its edges", edges)


def reduce_lengths(g: Graph, lengths: Lengths, bits: int, job: Job) -> Reduced:
    """Whole lengths of zero or more, below `2**bits`, whose shortest paths are the given ones' within 1e-9."""
    darts = internals(g).darts
    present = lengths.of_dart < np.inf
    found = solve_negative(g, lengths.of_dart, None, "auto", None, job)
    span = max(lengths.greatest, -lengths.least)
    if bits > 53 and not present.all():  # a missing arc must be longer than any path
        span = min(span * g.num_vertices, np.abs(lengths.of_dart).sum(where=present))
    if math.frexp(span - found.price.min())[1] + found.shift >= bits:
        raise LimitError(
            "negative lengths that spread this widely cannot be kept within 1e-9 here; "
            'use method "auto" where there is one, or else shortest_paths'
        )
    own = np.where(present, lengths.of_dart, 0)
    own = np.ceil(np.ldexp(own if is_exact(own) else inflated(own), found.shift)).astype(np.int64)
    own += found.whole[darts.head[darts.rev]] - found.whole[darts.head]
    return Reduced(np.where(present, own, NONE), found.whole, found.shift)


def price_darts(
    darts: Darts,
    length: Array,
    sources: Index | None,
    method: str,
    r: int | None,
    job: Job,
    reduced: Array | None = None,
) -> Priced:
    """As `solve_negative`, but raises `CycleFoundError` with the darts.

    The lengths under the prices are added to `reduced` a round at a time, so large prices cancel nothing away.
    """
    size = darts.first.size - 1
    solver = _Solver(darts, method, BASE_VERTICES if r is None else r, job)
    own = length if sources is None else within_reach(darts, length, sources, job)
    tree = Tree(np.empty(0), indices(0))
    least, greatest, total, whole, short = job.run(_survey, darts, frozen(own))
    if short != NONE:
        is_loop = darts.head[short] == darts.head[darts.rev[short]]
        raise CycleFoundError(np.array([short] if is_loop else [short, darts.rev[short]]), solver.method)
    check_total(2 * (total := min(total, size * greatest)), False, "the length of a path could reach")
    last = 0 if whole else min(32 - math.frexp(least)[1], 1074)
    shift = min(last, ROUND_BITS - math.frexp(total)[1])
    rest = None
    if shift != 0 or not whole:
        rest = np.where(own < np.inf, own if whole else inflated(own), 0)
        own = np.where(own < np.inf, 0, own)
    price = np.zeros(size)
    exact = np.zeros(size, np.int64)
    step = 0
    while True:
        rounded = own
        if rest is not None:
            bits = np.trunc(np.ldexp(rest, shift))
            own, rest = np.ldexp(own, step) + bits, rest - np.ldexp(bits, -shift)
            rounded = own + (rest > 0)
        found = solver.prices(frozen(rounded))
        if sources is not None:
            found, tree = _from_sources(darts, rounded, found, sources, -exact[sources] << step, job)
        price, exact = price + np.ldexp(found, -shift), (exact << step) + found.astype(np.int64)
        if reduced is not None:
            added = own if rest is None else bits + (rest > 0) * (shift == last)
            reduced += np.ldexp(_reduced(darts, added, found), -shift)
        if shift == last or rest is None:
            return Priced(price, tree.parent, shift, exact, solver.method, solver.work)
        own = _reduced(darts, own, found)
        own[own > 2 * size + 2] = np.inf  # later rounds move no price that far
        step = min(last - shift, max(ROUND_BITS - 2 - size.bit_length(), 1))
        shift += step
        if sources is not None:  # a source that is well below zero is no longer a start
            sources = sources[exact[sources] >= -2 * size - 2]


def _from_sources(
    darts: Darts, length: Array, price: Array, sources: Index, start: Array, job: Job
) -> tuple[Array, Tree]:
    tree = Tree(np.full(price.size, np.inf), indices(price.size, NONE))
    tree.distance[sources] = start - price[sources]
    job.run(wavefront, Arcs(darts.first, darts.head, frozen(_reduced(darts, length, price))), tree, sources, job.signal)
    return np.where(tree.distance < np.inf, tree.distance + price, 0), tree


class _Solver:
    def __init__(self, darts: Darts, method: str, r: int, job: Job) -> None:
        self._darts = darts
        self._free = method == "auto"
        self._r = r
        self._job = job
        self.method = "label-correcting" if self._free else method
        self._scans = 0
        self._budget = SCANS_PER_DART
        self._divided: EliminationPrices | planar_prices.PlanarPrices | None = None

    @property
    def work(self) -> int:
        return self._scans + (self._divided.work if self._divided else 0)

    def prices(self, length: Array) -> Array:
        if not length.min(initial=0) < 0:
            return np.zeros(self._darts.first.size - 1)
        while self.method == "label-correcting":
            if (price := self._correct(length, self._budget if self._free else np.inf)) is not None:
                return price
            self._change_method()
        if (price := self._divide(length)) is None:
            self._correct(length, SCANS_PER_DART)  # it usually finds the cycle that is now known to exist
            raise CycleFoundError(self._bisect(length), self.method)
        return price

    def _change_method(self) -> None:
        """Label correcting has spent its budget. Leave it, unless elimination would cost more than a larger one."""
        larger = 8 * max(self._budget, 1)
        try:
            if dart_graph(self._darts).is_planar:
                self.method = "mozes-wulff-nilsen"
            else:
                self._divided = EliminationPrices(self._darts, self._job, Rival(searches=larger))
                self.method = "lipton-rose-tarjan"
        except LargeSeparatorsError:
            self._budget = larger
        except LimitError:
            self._free = False

    def _correct(self, length: Array, scans: float) -> Array | None:
        price, cycle, work = correct_labels(self._darts, length, scans * length.size, self._job)
        self._scans += work
        if cycle is not None:
            raise CycleFoundError(cycle, self.method)
        return price

    def _divide(self, length: Array) -> Array | None:
        if self._divided is None and self.method == "lipton-rose-tarjan":
            self._divided = EliminationPrices(self._darts, self._job)
        self._divided = self._divided or planar_prices.PlanarPrices(self._darts, self.method, self._r, self._job)
        price = self._divided.prices(length)
        sound = price is not None and price.min() > -(2.0**52) and _reduced(self._darts, length, price).min() >= 0
        return price if sound else None

    def _bisect(self, length: Array) -> Index:
        """Find the first negative dart that closes a cycle with those before it. One search then shows the rest."""
        darts = self._darts
        negative = np.flatnonzero(length < 0)
        low = 0
        high = negative.size
        price = np.zeros(darts.first.size - 1)
        trial = length.copy()
        while True:
            middle = (low + high) // 2
            trial[negative] = np.where(np.arange(negative.size) < middle, length[negative], np.inf)
            if middle == low:
                break
            found = self._divide(frozen(trial))
            low, high, price = (low, middle, price) if found is None else (middle, high, found)
        closing = negative[low : low + 1]
        cycle = indices(price.size)
        parent = _from_sources(darts, trial, price, darts.head[closing], np.zeros(1), self._job)[1].parent
        return cycle[: climb_darts(darts, parent, closing[0], cycle)][::-1]


def _reduced(darts: Darts, length: Array, price: Array) -> Array:
    reduced = np.empty(length.size)
    _reduce(darts, frozen(length), price, reduced)
    return reduced


@kernel
def _reduce(darts: Darts, length: Array, price: Array, reduced: Array) -> None:
    for vertex in range(price.size):
        for dart in range(darts.first[vertex], darts.first[vertex + 1]):
            reduced[dart] = length[dart] + (price[vertex] - price[darts.head[dart]])


@kernel
def _survey(darts: Darts, length: Array) -> tuple[float, float, float, bool, int]:
    """The least, greatest and total size, whether all are whole, and a negative loop or undirected edge."""
    least = np.inf
    greatest = 0.0
    total = 0.0
    whole = True
    short = NONE
    for vertex in range(darts.first.size - 1):
        for dart in range(darts.first[vertex], darts.first[vertex + 1]):
            value = length[dart]
            size = abs(value) if value < np.inf else 0.0
            least = min(least, size if size else np.inf)
            greatest = max(greatest, size)
            total = total + size
            whole &= (size == np.floor(size)) & (size < EXACT_FLOATS)
            if (value < 0) & ((darts.head[dart] == vertex) | (darts.edge[darts.rev[dart]] == darts.edge[dart])):
                short = dart
    return least, greatest, total, whole, short


@kernel
def climb_darts(darts: Darts, parent: Index, dart: int, cycle: Index) -> int:
    count = 0
    while dart != NONE:
        cycle[count], count, dart = dart, count + 1, parent[darts.head[darts.rev[dart]]]
    return count
