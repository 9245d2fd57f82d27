"""The Monge heaps and what they stand on, against plain arrays."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from planarjit.structures.fibonacci_heap import fibonacci_lower, fibonacci_pop, new_fibonacci_heap
from planarjit.structures.monge import range_minima
from planarjit.structures.monge.heap import EMPTY, label_row, new_monge_heaps, owner_of, take_column
from planarjit.structures.monge.range_minima import build_ranges, lay_out_blocks, range_minimum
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
