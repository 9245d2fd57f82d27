import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import planarjit as pj
from planarjit import monge
from planarjit.runtime.arrays import frozen, indices
from planarjit.structures.monge import range_minima
from planarjit.structures.monge.smawk import interval_minima, smawk


def make(rows, columns, density, seed):
    """Sums of a density that is not negative, plus a term for each row and column. Low density gives ties."""
    random = np.random.default_rng(seed)
    mass = (random.random((rows, columns)) < density).cumsum(axis=0)[:, ::-1].cumsum(axis=1)[:, ::-1]
    return mass - mass[rows // 2] + random.integers(-2, 3, (rows, 1)) + random.integers(-2, 3, columns), random


matrices = st.builds(
    make, st.integers(1, 40), st.integers(1, 40), st.sampled_from([0, 0.02, 0.5]), st.integers(0, 2**32)
)


@pytest.fixture(autouse=True)
def heaps_of_both_kinds(monkeypatch):
    monkeypatch.setattr(range_minima, "SCANNED_COLUMNS", 6)


def naive(row, allowed):
    return int(np.where(allowed, row, np.inf).argmin()) if allowed.any() else -1


@given(matrices, st.sampled_from([1, 0.25]))
def test_row_and_staircase_minima(made, scale):
    matrix, random = made
    matrix = matrix * scale
    np.testing.assert_array_equal(monge.row_minima(matrix), matrix.argmin(axis=1))
    rows, columns = matrix.shape
    starts, stops = (np.sort(random.integers(0, columns + 1, rows))[:: random.choice([1, -1])] for _ in range(2))
    for start, stop in (np.full(rows, 0), stops), (starts, np.full(rows, columns)), (starts, stops):
        allowed = (start[:, None] <= np.arange(columns)) & (np.arange(columns) < stop[:, None])
        found = monge.staircase_minima(np.where(allowed, matrix, -999), start, stop)
        assert found.tolist() == list(map(naive, matrix, allowed))


@given(matrices, st.sampled_from([1, 0.125]))
def test_range_minima_as_columns_switch(made, scale):
    matrix, random = made
    matrix = matrix * scale
    ranges = monge.RangeMinima(matrix)
    rows, columns = matrix.shape
    active = np.ones(columns, bool)
    for turn in range(12):
        row = random.integers(0, rows, 20)
        start, stop = np.sort(random.integers(0, columns + 1, (2, 20)), axis=0)
        allowed = (start[:, None] <= np.arange(columns)) & (np.arange(columns) < stop[:, None]) & active
        assert ranges.minimum(row, start, stop).tolist() == list(map(naive, matrix[row], allowed))
        switched = random.integers(0, columns, 4)
        active[switched] = turn > 8
        (ranges.activate if turn > 8 else ranges.deactivate)(switched)


@given(matrices)
def test_heap(made):
    matrix, random = made
    heap = monge.MongeHeap(matrix)
    label = np.full(len(matrix), np.inf)
    left = np.ones(matrix.shape[1], bool)
    for row, value in zip(random.integers(0, len(matrix), 60), random.integers(-9, 9, 60), strict=True):
        if value % 2:
            heap.activate(row, value)
            label[row] = min(label[row], value)
            continue
        sums = (label[:, None] + matrix).min(axis=0)
        found = heap.extract_min()
        if not left.any() or sums[0] == np.inf:
            assert found is None
            continue
        key, row, column = found
        assert (key, column) == (sums[left].min(), naive(sums, left)) and key == label[row] + matrix[row, column]
        left[column] = False


@pytest.mark.parametrize("n", [64, 1024])
def test_work_follows_the_bounds(n):
    matrix = frozen(make(n, n, 0.5, 0)[0])
    log = np.log2(n)
    assert n < smawk(matrix, np.arange(n, dtype=np.int32), 0, n, indices(3 * n + 1), indices(64), indices(n)) < 6 * n
    assert interval_minima(matrix, np.zeros(n, int), np.arange(n) + 1)[1] < 4 * n * log
    ranges = monge.RangeMinima(matrix)
    heap = monge.MongeHeap(matrix)
    built = ranges.entries_read
    ranges.minimum(np.arange(n), 1, n - 1)
    assert built <= 2 * n * (log + 1) and 0 < ranges.entries_read - built <= 2 * n * log
    for row in np.random.default_rng(0).permutation(n):
        heap.activate(row, -matrix[row].min())
    assert heap.entries_read - built < 10 * n * log


@pytest.mark.parametrize("search", [monge.row_minima, monge.staircase_minima, monge.RangeMinima, monge.MongeHeap])
def test_checked_mode(search):
    for matrix, message in [
        ([[0, 0, 0], [0, 0, 1]], "not Monge in rows 0, 1 and columns 1, 2"),
        ([[1.0, 1.0], [0.0, 1e-30]], "not Monge"),  # a rounded sum would hide this
        ([[0, np.inf]], "not finite"),
        ([1, 2], "shape"),
    ]:
        with pytest.raises(pj.InputError, match=message):
            search(matrix)


@given(st.integers(0, 2**32))
def test_unchecked_nonsense_stays_in_bounds(seed):
    matrix = np.random.default_rng(seed).integers(0, 9, (13, 11))
    heap = monge.MongeHeap(matrix, check=False)
    for row in range(13):
        heap.activate(row * 5 % 13, row % 3)
    assert sorted(heap.extract_min()[2] for _ in range(11)) == list(range(11))
    assert set(monge.row_minima(matrix, check=False)) <= set(range(11))
