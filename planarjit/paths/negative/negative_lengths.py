"""Prices or a negative cycle, exactly, from any solver that works on whole numbers.

Under prices, a dart's *reduced length* is its length, plus the price of its tail, less the price of its head.
Prices are *feasible* if no reduced length is negative, and they exist exactly if no cycle is negative.

Floats first grow by a tiny share of their size, so that rounding never makes a cycle negative. They are
then solved by scaling: each round rounds the lengths up to some more bits, and keeps only the arcs that
are still nearly tight. Integers take one round unless their sums could pass 2**50.
"""

import math
from typing import NamedTuple

import numpy as np

from planarjit.core.fixed_point import Scale
from planarjit.errors import LimitError, NegativeCycleError
from planarjit.graph.darts import Darts, tail_of
from planarjit.graph.graph import Graph, dart_graph
from planarjit.graph.internals import internals
from planarjit.graph.weights.dart_lengths import EXACT_FLOATS, Lengths, check_total, inflated, is_exact
from planarjit.hierarchy.payoff import LargeSeparatorsError, Rival
from planarjit.paths.negative.elimination_prices import EliminationPrices
from planarjit.paths.negative.label_correcting import correct_labels
from planarjit.paths.negative.methods import METHODS, DividedSolver
from planarjit.runtime.arrays import NONE, Array, Index, frozen, indices
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job
from planarjit.search.arcs import Arcs, unreached_tree
from planarjit.search.searches import breadth_first, wavefront

SCANS_PER_DART = 32
"""Label correcting may take this many before "auto" turns to a method with a bound. Ordinary inputs take a few."""
ROUND_BITS = 50
"""The sums within one round of scaling stay below 2**ROUND_BITS, where floats hold them exactly."""
BASE_VERTICES = 4096
"""The default size at which the planar methods end their recursion."""


class Priced(NamedTuple):
    """Feasible prices, in inner numbers."""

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
    """A negative cycle as darts, for callers that report it in their own terms."""

    def __init__(self, darts: Index, method: str) -> None:
        self.darts = darts
        self.method = method


def solve_negative(g: Graph, length: Array, sources: Index | None, method: str, r: int | None, job: Job) -> Priced:
    """Price a graph whose `length` is per dart. With sources, only what they reach counts.

    Raises `NegativeCycleError`, with the user's edges.
    """
    METHODS.check_requirements(method, g)
    darts = internals(g).darts
    try:
        return price_darts(darts, length, sources, method, r, job)
    except CycleFoundError as found:
        raise cycle_error(darts.edge[found.darts], length[found.darts]) from None


def within_reach(darts: Darts, length: Array, sources: Index, job: Job) -> Array:
    """The lengths of the darts that the sources reach; the others are infinite."""
    # With every arc at length zero, a vertex's distance is zero if it is reached and infinite if not.
    free_arcs = Arcs(darts.first, darts.head, frozen(np.where(length < np.inf, 0.0, np.inf)))
    tree = unreached_tree(darts.first.size - 1)
    tree.distance[sources] = 0
    job.run(breadth_first, free_arcs, tree, sources, job.signal)

    if not tree.distance.any():
        return length
    return length + tree.distance.repeat(np.diff(darts.first))


def cycle_error(edges: Index, lengths: Array) -> NegativeCycleError:
    """The error for a negative cycle along these edges of the user's."""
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
    scale = Scale(found.shift)

    # The greatest reduced length must fit.
    span = max(lengths.greatest, -lengths.least)
    if bits > 53 and not present.all():  # a missing arc must be longer than any path
        span = min(span * g.num_vertices, np.abs(lengths.of_dart).sum(where=present))
    if scale.bits_of(span - found.price.min()) >= bits:
        raise LimitError(
            "negative lengths that spread this widely cannot be kept within 1e-9 here; "
            'use method "auto" where there is one, or else shortest_paths'
        )

    # Round as the last round of scaling did, so that its prices are exactly feasible.
    finite = np.where(present, lengths.of_dart, 0)
    whole = np.ceil(scale.scaled(finite if is_exact(finite) else inflated(finite))).astype(np.int64)
    whole += found.whole[darts.head[darts.rev]] - found.whole[darts.head]
    return Reduced(length=np.where(present, whole, NONE), price=found.whole, shift=found.shift)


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

    If `reduced` is given, the reduced lengths are added to it a round at a time, so large prices cancel no digits.
    """
    size = darts.first.size - 1
    solver = _WholeSolver(darts, method, BASE_VERTICES if r is None else r, job)
    if sources is not None:
        length = within_reach(darts, length, sources, job)

    # A negative loop or undirected edge is a cycle by itself.
    least, greatest, total, are_whole, cycle_dart = job.run(_survey, darts, frozen(length))
    if cycle_dart != NONE:
        back = darts.rev[cycle_dart]
        is_loop = darts.head[cycle_dart] == darts.head[back]
        raise CycleFoundError(np.array([cycle_dart] if is_loop else [cycle_dart, back]), solver.method)

    # The first scale is the finest on which every path fits, and the last keeps enough bits of every length.
    longest = min(total, size * greatest)
    check_total(2 * longest, False, "the length of a path could reach")
    last_shift = 0 if are_whole else Scale.for_least(least).shift
    shift = min(last_shift, Scale.for_bound(longest, ROUND_BITS).shift)

    # Invariant: `taken` holds the leading bits of each length, reduced by the prices so far, in the last round's unit.
    # `rest` holds the bits that are still to come, in the user's unit. It is None if one round takes all.
    taken = length
    rest = None
    if shift != 0 or not are_whole:
        rest = np.where(length < np.inf, length if are_whole else inflated(length), 0)
        taken = np.where(length < np.inf, 0, length)
    price = np.zeros(size)
    whole_price = np.zeros(size, np.int64)
    parent = indices(0)
    step = 0  # the bits that the present round adds
    while True:
        # Take the next bits, and round up.
        scale = Scale(shift)
        rounded = taken
        if rest is not None:
            new_bits = np.trunc(scale.scaled(rest))
            taken = np.ldexp(taken, step) + new_bits
            rest = rest - scale.unscaled(new_bits)
            rounded = taken + (rest > 0)

        # Solve this round, and add its prices to the earlier ones.
        round_price = solver.prices(frozen(rounded))
        if sources is not None:
            start = -whole_price[sources] << step
            round_price, parent = _distances_under_prices(darts, rounded, round_price, sources, start, job)
        price = price + scale.unscaled(round_price)
        whole_price = (whole_price << step) + round_price.astype(np.int64)

        if reduced is not None:
            added = taken
            if rest is not None:  # only the last round's rounding stays
                added = new_bits + (rest > 0) if shift == last_shift else new_bits
            reduced += scale.unscaled(_reduced_lengths(darts, added, round_price))
        if shift == last_shift or rest is None:
            return Priced(
                price=price, parent=parent, shift=shift, whole=whole_price, method=solver.method, work=solver.work
            )

        # Later rounds move no price further than this, so longer arcs and lower sources no longer matter.
        furthest_move = 2 * size + 2
        taken = _reduced_lengths(darts, taken, round_price)
        taken[taken > furthest_move] = np.inf
        if sources is not None:
            sources = sources[whole_price[sources] >= -furthest_move]
        step = min(last_shift - shift, max(ROUND_BITS - 2 - size.bit_length(), 1))
        shift += step


def _distances_under_prices(
    darts: Darts, length: Array, price: Array, sources: Index, start: Array, job: Job
) -> tuple[Array, Index]:
    """Search on reduced lengths from sources labelled `start`. Returns the distances, 0 if unreached, and parents."""
    arcs = Arcs(darts.first, darts.head, frozen(_reduced_lengths(darts, length, price)))
    tree = unreached_tree(price.size)
    tree.distance[sources] = start - price[sources]
    job.run(wavefront, arcs, tree, sources, job.signal)
    return np.where(tree.distance < np.inf, tree.distance + price, 0), tree.parent


class _WholeSolver:
    """Prices for whole lengths, a round at a time. This is where "auto" changes its method."""

    def __init__(self, darts: Darts, method: str, r: int, job: Job) -> None:
        self._darts = darts
        self._r = r
        self._job = job
        self._may_switch = method == "auto"
        self.method = "label-correcting" if self._may_switch else method
        self._scans = 0
        self._scans_per_dart = SCANS_PER_DART
        self._divided: DividedSolver | None = None

    @property
    def work(self) -> int:
        return self._scans + (self._divided.work if self._divided else 0)

    def prices(self, length: Array) -> Array:
        """Feasible prices, or `CycleFoundError`."""
        if not length.min(initial=0) < 0:
            return np.zeros(self._darts.first.size - 1)

        while self.method == "label-correcting":
            price = self._by_label_correcting(length, self._scans_per_dart if self._may_switch else np.inf)
            if price is not None:
                return price
            self._switch_method()

        price = self._by_division(length)
        if price is None:
            # A cycle exists. Label correcting usually finds it, and raises; bisection always does.
            self._by_label_correcting(length, SCANS_PER_DART)
            raise CycleFoundError(self._cycle_by_bisection(length), self.method)
        return price

    def _switch_method(self) -> None:
        """Label correcting has spent its budget. Leave it, unless elimination would cost more than a larger budget."""
        larger_budget = 8 * max(self._scans_per_dart, 1)
        try:
            if dart_graph(self._darts).is_planar:
                self.method = "mozes-wulff-nilsen"
            else:
                self._divided = EliminationPrices(self._darts, self._job, Rival(searches=larger_budget))
                self.method = "lipton-rose-tarjan"
        except LargeSeparatorsError:
            self._scans_per_dart = larger_budget
        except LimitError:  # elimination does not fit in memory
            self._may_switch = False

    def _by_label_correcting(self, length: Array, scans_per_dart: float) -> Array | None:
        """Prices, or None if the budget runs out, or `CycleFoundError`."""
        price, cycle, work = correct_labels(self._darts, length, scans_per_dart * length.size, self._job)
        self._scans += work
        if cycle is not None:
            raise CycleFoundError(cycle, self.method)
        return price

    def _by_division(self, length: Array) -> Array | None:
        """Prices by the present method, or None if there is a negative cycle."""
        if self._divided is None:
            make_solver = METHODS[self.method].solver
            assert make_solver is not None
            self._divided = make_solver(self._darts, self._r, self._job)

        price = self._divided.prices(length)
        if price is None or not price.min() > -(2.0**52):  # only a negative cycle drives a price that low
            return None
        are_feasible = _reduced_lengths(self._darts, length, price).min() >= 0
        return price if are_feasible else None

    def _cycle_by_bisection(self, length: Array) -> Index:
        """Find the first negative dart that closes a cycle with those before it. One search then shows the rest."""
        darts = self._darts
        negative = np.flatnonzero(length < 0)
        trial = length.copy()

        # Invariant: `price` is feasible with the first `low` negative darts, and the first `high` make a cycle.
        low = 0
        high = negative.size
        price = np.zeros(darts.first.size - 1)
        while True:
            middle = (low + high) // 2
            trial[negative] = np.where(np.arange(negative.size) < middle, length[negative], np.inf)
            if middle == low:
                break
            found = self._by_division(frozen(trial))
            if found is None:
                high = middle
            else:
                low = middle
                price = found

        # The cycle is the closing dart, after a shortest path from its head to its tail.
        closing = negative[low : low + 1]
        _, parent = _distances_under_prices(darts, trial, price, darts.head[closing], np.zeros(1), self._job)
        backwards = indices(price.size)
        count = climb_darts(darts, parent, closing[0], backwards)
        return backwards[:count][::-1]


def _reduced_lengths(darts: Darts, length: Array, price: Array) -> Array:
    reduced = np.empty(length.size)
    _fill_reduced_lengths(darts, frozen(length), price, reduced)
    return reduced


@kernel
def _fill_reduced_lengths(darts: Darts, length: Array, price: Array, reduced: Array) -> None:
    """Write each dart's reduced length."""
    for vertex in range(price.size):
        for dart in range(darts.first[vertex], darts.first[vertex + 1]):
            reduced[dart] = length[dart] + (price[vertex] - price[darts.head[dart]])


@kernel
def _survey(darts: Darts, length: Array) -> tuple[float, float, float, bool, int]:
    """Sum up the finite lengths in one pass.

    Returns their least positive, greatest and total size; whether all are whole; and a dart of a negative loop or
    negative undirected edge, or NONE.
    """
    least = np.inf
    greatest = 0.0
    total = 0.0
    are_whole = True
    cycle_dart = NONE
    for vertex in range(darts.first.size - 1):
        for dart in range(darts.first[vertex], darts.first[vertex + 1]):
            value = length[dart]
            size = abs(value) if value < np.inf else 0.0
            least = min(least, size if size else np.inf)
            greatest = max(greatest, size)
            total += size
            are_whole &= (size == np.floor(size)) & (size < EXACT_FLOATS)

            is_loop = darts.head[dart] == vertex
            is_undirected = darts.edge[darts.rev[dart]] == darts.edge[dart]
            if (value < 0) & (is_loop | is_undirected):
                cycle_dart = dart
    return least, greatest, total, are_whole, cycle_dart


@kernel
def climb_darts(darts: Darts, parent: Index, dart: int, backwards: Index) -> int:
    """List `dart`, then the parent dart of its tail, and so on up to a root. Returns their number."""
    count = 0
    while dart != NONE:
        backwards[count] = dart
        count += 1
        dart = parent[tail_of(darts, dart)]
    return count
