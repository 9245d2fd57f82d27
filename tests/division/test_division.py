import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import planarjit as pj
from planarjit.runtime.storage.container import save_arrays
from tests import awkward
from tests.io.test_stored_files import RELEASED, parts


def check_sizes(division, n):
    vertices, boundary, holes = (column.to_numpy() for column in division.sizes.columns)
    assert vertices.max() <= division.r and boundary.max() <= 6 * division.r**0.5 and holes.max() <= 4
    assert division.num_pieces <= 1 + 12 * n / division.r
    return vertices, boundary, holes


def check(g, division):
    sizes = check_sizes(division, g.num_vertices)
    pieces = range(division.num_pieces)
    shared = np.bincount(np.concatenate([division.vertices(piece) for piece in pieces]), minlength=g.num_vertices)
    assert shared.min(initial=1) >= 1 and division.boundary().tolist() == np.flatnonzero(shared > 1).tolist()
    for piece in pieces:
        vertices, edges, holes = division.vertices(piece), division.edges(piece), division.holes(piece)
        assert division.boundary(piece).tolist() == vertices[shared[vertices] > 1].tolist()
        assert [size[piece] for size in sizes] == [vertices.size, division.boundary(piece).size, len(holes)]
        assert all(np.unique(hole).size == hole.size for hole in holes)
        assert np.isin([g.tail[edges], g.head[edges]], vertices).all()
        assert np.isin(np.flatnonzero(division.edge_piece == piece), edges).all()
        assert np.flatnonzero(division.vertex_piece == piece).tolist() == vertices[shared[vertices] == 1].tolist()
    assert ((division.edge_piece >= 0) & (division.edge_piece < division.num_pieces)).all()


@given(awkward.cases(planar=True), st.integers(3, 60))
def test_pieces_levels_and_files(tmp_path_factory, case, r):
    g, path = case.graph(), tmp_path_factory.getbasetemp() / "division.arrow"
    pj.write(pj.r_division(g, r), path)
    fine = pj.Division.load(path)
    coarse = fine.level(3 * r)
    check(g, fine)
    check(g, coarse)
    np.testing.assert_array_equal(fine.within(coarse)[fine.edge_piece], coarse.edge_piece)


@pytest.mark.parametrize("shape", awkward.PLANAR)
def test_large_graphs_on_any_number_of_threads(shape):
    g = awkward.make_case([shape], 20_000, "unit", "none", "none", set(), 2).graph()
    division = pj.r_division(g, 100, threads=3)
    for r in 100, 2000:
        check_sizes(division.level(r), g.num_vertices)
    np.testing.assert_array_equal(division.edge_piece, pj.r_division(g, 100, threads=1).edge_piece)


def test_tiny_graphs_and_bad_input():
    for n in range(4):
        g = pj.from_edges([], [], num_vertices=n)
        check(g, pj.r_division(g, 3))
    g = pj.generators.grid(6)
    division = pj.r_division(g, 10)
    for call in (
        lambda: pj.r_division(g, 2),
        lambda: pj.r_division(g, 7.5),
        lambda: division.level(5),
        lambda: division.holes(99),
        lambda: division.within(pj.r_division(g, 20)),
    ):
        with pytest.raises(pj.InputError):
            call()
    with pytest.raises(pj.NotPlanarError):
        pj.r_division(pj.from_edges(*np.triu_indices(5, 1)), 4)


def test_the_version_1_file_opens_and_forgeries_do_not(tmp_path):
    g = pj.read(RELEASED / "graph-1.arrow")
    check(g, pj.Division.load(RELEASED / "division-1.arrow"))
    g = pj.generators.grid(5)
    pj.r_division(g, 8).save(path := tmp_path / "a.arrow")
    header, columns = parts(path)

    # The same steps must open a file in which nothing was changed.
    save_arrays(path, "division", 1, header["attributes"], columns)
    pj.dense_distance_graph(g, pj.Division.load(path))

    random = np.random.default_rng(0)
    refused = 0
    for name in list(columns) * 150:
        values = columns[name].to_numpy().copy()
        values[random.integers(values.size)] = random.choice([-1, 0, 1, 2, 5, 24, 46, 2**31 - 1])
        save_arrays(path, "division", 1, header["attributes"], columns | {name: values})
        try:
            pj.dense_distance_graph(g, pj.Division.load(path))
        except pj.InputError:
            refused += 1
    assert refused > 500  # of 600; the others happen to change nothing that matters
