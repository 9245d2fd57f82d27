"""The Monge heaps and what they stand on, against plain arrays."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from planarjit.structures.fibonacci_heap import fibonacci_lower, fibonacci_pop, new_fibonacci_heap
from planarjit.structures.monge import range_minima
from planarjit.structures.monge.decremental_minima import active_minimum, new_decremental_minima, switch_off
from planarjit.structures.monge.heap import EMPTY, label_row, new_monge_heaps, owner_of, take_column
from planarjit.structures.monge.range_minima import build_ranges, lay_out_blocks, range_minimum
from planarjit.structures.monge.sheets import find_sheets
from planarjit.structures.word_trie import trie_insert, trie_predecessor, trie_remove, trie_shape
from tests.test_monge import matrices


def ranges_of(matrix, price, scanned):
    """One block with its columns reversed in memory, as in a dense distance graph."""
    rows, columns = matrix.shape
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(range_minima, "SCANNED_COLUMNS", scanned)
        block = lay_out_blocks(np.array([[columns - 1, columns, 0, columns - 1, rows, columns]]))
    return build_ranges(block, matrix[:, ::-1].flatten(), price[::-1].copy(), -1)


@given(matrices)
def test_range_minima_under_prices(made):
    matrix, random = made
    rows, columns = matrix.shape
    price = random.integers(-3, 4, columns)
    ranges = ranges_of(matrix, price, 0)
    for row in random.integers(0, rows, 50):
        start, last = np.sort(random.integers(0, columns, 2))
        assert (
            range_minimum(ranges, 0, row, start, last + 1) == start + (matrix[row] - price)[start : last + 1].argmin()
        )


@given(matrices, st.sampled_from([0, 12, 64]))
def test_a_taken_column_comes_back_when_it_improves(made, scanned):
    matrix, random = made
    rows, columns = matrix.shape
    price = random.integers(-3, 4, columns)
    heaps = new_monge_heaps(ranges_of(matrix, price, scanned))
    best = np.full(columns, EMPTY)
    waits = np.zeros(columns, bool)
    for step in range(100):
        if step % 3 == 0:
            row, label = random.integers(rows), random.integers(-9, 9) - step // 9
            label_row(heaps, 0, row, label)
            offer = label + matrix[row] - price
            waits |= offer < best
            best = np.minimum(best, offer)
        elif waits.any():
            column = heaps.column[1] if step % 3 == 1 else random.choice(np.flatnonzero(waits))
            owner = owner_of(heaps, 0, int(column))
            assert waits[column] and heaps.label[owner] + matrix[owner, column] - price[column] == best[column]
            take_column(heaps, 0, int(column), False)
            waits[column] = False
        assert heaps.key[1] == best[waits].min(initial=EMPTY)
        assert not waits.any() or best[heaps.column[1]] == heaps.key[1]


@pytest.mark.parametrize("universe", [1, 64, 65, 4096, 4097, 300_000])
def test_word_trie(universe):
    random = np.random.default_rng(universe)
    levels, size = (int(part[0]) for part in trie_shape(np.array([universe])))
    words = np.full(size, -1)  # all but the root may hold anything
    words[0] = 0
    pool = np.r_[0, universe - 1, min(63, universe - 1), random.integers(0, universe, 30)]
    members = set()
    for member in random.choice(pool, 300).tolist():
        (trie_remove if member in members else trie_insert)(words, levels, member)
        members ^= {member}
        for limit in member, max(member - 1, 0), int(random.integers(universe)):
            assert trie_predecessor(words, levels, limit) == max((m for m in members if m <= limit), default=-1)


def test_fibonacci_heap():
    random = np.random.default_rng(0)
    heap = new_fibonacci_heap(500)
    keys = {}
    for step in range(20_000):
        if step % 5 == 4:
            item = fibonacci_pop(heap)
            assert heap.key[item] == min(keys.values()) == keys.pop(item)
        else:
            item, key = int(random.integers(500)), int(random.integers(1000))
            fibonacci_lower(heap, item, key)
            keys[item] = min(keys.get(item, key), key)


def test_lowering_a_key_of_a_fibonacci_heap_takes_constant_time():
    size = 4096
    heap = new_fibonacci_heap(size)
    for item in range(size):
        fibonacci_lower(heap, item, item)
    fibonacci_pop(heap)
    before = heap.steps[0]
    for item in np.random.default_rng(0).permutation(size - 1).tolist():
        fibonacci_lower(
            heap, item + 1, -int(heap.steps[0])
        )  # the least key so far, which a binary heap sifts to the top
    assert size < heap.steps[0] - before < 3 * size


def parabolas(size):
    """The matrix (row - column)^2, stored by its diagonals. Under equal labels every row owns a column."""
    block = lay_out_blocks(np.array([[size, -1, 0, 0, size, size]]))
    return build_ranges(block, np.arange(-size, size) ** 2, np.zeros(size, np.int64), 1)


@pytest.mark.usefixtures("few_scans")
def test_an_operation_takes_logarithmic_work():
    shares = []
    for size in 64, 8192:
        ranges = parabolas(size)
        built = ranges.reads[0]
        heaps = new_monge_heaps(ranges)

        # Taking columns cuts up the triples, and the second round of labels wins them all back.
        random = np.random.default_rng(0)
        for label in 0, -size:
            for row, column in random.integers(size, size=(size, 2)).tolist():
                label_row(heaps, 0, row, label)
                take_column(heaps, 0, column, False)
        shares.append(np.array([built, ranges.reads[0] - built]) / (size * np.log2(size)))
    assert (shares[1] < 1.1 * shares[0]).all()  # log^2 would double


@pytest.mark.usefixtures("few_scans")
@pytest.mark.parametrize("order", ["random", "rising", "falling", "from the middle"])
def test_decremental_minima_take_log_squared_searches_a_column(order):
    shares = []
    for size in 128, 2048:  # both have tries of two levels
        ranges = parabolas(size)
        ranges.reads[0] = 0
        minima = new_decremental_minima(find_sheets(ranges), ranges)
        rising = np.arange(size)
        columns = {
            "random": np.random.default_rng(0).permutation(size),
            "rising": rising,
            "falling": rising[::-1],
            "from the middle": np.argsort(abs(rising - size // 2)),  # each is next to the root's turn
        }[order]

        work = np.array([ranges.reads[0], 0, 0])
        is_on = np.ones(size, bool)
        for column in columns.tolist():
            before = ranges.reads[0]
            switch_off(minima, 0, column)
            between = ranges.reads[0]
            best = active_minimum(minima, 0, column, 1, size - 1)
            work[1:] += between - before, ranges.reads[0] - between
            is_on[column] = False
            left = 1 + np.flatnonzero(is_on[1:-1])
            assert best == (left[abs(left - column).argmin()] if left.size else -1)
        shares.append(work / (size * np.log2(size) ** np.array([1, 2, 1])))  # building, switching, asking
    assert (shares[1] < 1.2 * shares[0]).all()  # one more logarithm would add half
