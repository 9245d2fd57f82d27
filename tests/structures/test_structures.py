import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from planarjit.structures import link_cut
from planarjit.structures.buckets import group_by
from planarjit.structures.hash_index import hash_index, look_up
from planarjit.structures.heap import heap_offer, heap_pop, new_heap
from planarjit.structures.range_min import range_min, range_min_table

seeds = st.integers(0, 2**32)


@given(seeds)
def test_heap_against_a_dictionary(seed):
    random = np.random.default_rng(seed)
    heap = new_heap(50, np.int64)
    size = 0
    keys = {}
    for item, key in random.integers(0, 50, (150, 2)).tolist():
        if keys and key % 3 == 0:
            assert heap.key[0] == min(keys.values()) == keys.pop(heap.item[0])
            size = heap_pop(heap, size)
        elif key < keys.get(item, 99):
            size = heap_offer(heap, size, item, key)
            keys[item] = key
        assert size == len(keys)


@given(st.lists(st.integers(-1, 5)))
def test_group_by(keys):
    first, members = group_by(np.array(keys), 6)
    for key in range(6):
        assert members[first[key] : first[key + 1]].tolist() == [i for i, k in enumerate(keys) if k == key]


@given(st.lists(st.integers(-(2**63), 2**63 - 1)), st.lists(st.integers(-3, 3)))
def test_hash_index(keys, others):
    index = hash_index(np.array(keys, np.int64))
    assert (index is None) == (len(set(keys)) < len(keys))
    if index is not None:
        expected = [keys.index(key) if key in keys else -1 for key in keys + others]
        assert look_up(index, np.array(keys + others, np.int64)).tolist() == expected


@given(st.integers(1, 1000), seeds)
def test_range_min(size, seed):
    random = np.random.default_rng(seed)
    values = random.integers(0, 10**6, size).astype(np.int32)
    table = range_min_table(values)
    for first, last in np.sort(random.integers(0, size, (30, 2))).tolist():
        assert range_min(table, first, last) == values[first : last + 1].min()


@given(seeds)
def test_link_cut_against_parent_pointers(seed):
    """Shift a path, cut its leafmost least edge, and hang the loose tree somewhere else by any of its vertices."""
    random = np.random.default_rng(seed)
    n = 12
    forest = link_cut.new_forest(2 * n)
    above = {}  # vertex -> [parent, node, up, down]
    for node in range(2 * n + 1):
        link_cut.clear_node(forest, node)

    def climb(vertex):
        return [vertex, *climb(above[vertex][0])] if vertex in above else [vertex]

    def hang(vertex, top, node, parent):
        above[vertex] = [parent, node, *random.integers(0, 5, 2).tolist()]
        link_cut.set_edge(forest, node, 0, *above[vertex][2:])
        link_cut.attach(forest, top, node)
        link_cut.attach(forest, node, parent)

    for vertex in range(2, n + 1):
        hang(vertex, vertex, n + vertex, int(random.integers(1, vertex)))
    for vertex, amount in zip(random.integers(2, n + 1, 15).tolist(), random.integers(-2, 3, 15).tolist(), strict=True):
        link_cut.expose(forest, vertex)
        link_cut.shift_path(forest, vertex, amount)
        for step in climb(vertex)[:-1]:
            above[step][2:] = above[step][2] - amount, above[step][3] + amount
        loose = min(climb(vertex)[:-1], key=lambda step: above[step][2])
        node = link_cut.leafmost_least(forest, vertex)
        assert [node, *forest.value[node, [link_cut.UP, link_cut.DOWN]]] == above.pop(loose)[1:]
        link_cut.remove_edge(forest, node)

        new_root = int(random.choice([v for v in range(1, n + 1) if climb(v)[-1] == loose]))
        parent = int(random.choice([v for v in range(1, n + 1) if climb(v)[-1] == 1]))
        link_cut.expose(forest, new_root)
        assert link_cut.root_of_exposed(forest, new_root) == loose
        link_cut.evert_exposed(forest, loose)
        for step in climb(new_root)[-2::-1]:
            upper, edge, up, down = above.pop(step)
            above[upper] = [step, edge, down, up]
        hang(new_root, loose, node, parent)
    link_cut.settle_all(forest)
    for _, node, up, down in above.values():
        assert forest.value[node, [link_cut.UP, link_cut.DOWN]].tolist() == [up, down]
