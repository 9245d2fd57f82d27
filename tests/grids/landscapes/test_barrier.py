import dataclasses
import tracemalloc

import maxflow
import numpy as np
import pytest
import shapely

import planarjit as pj
from tests import lattices

GLOBE = {"transform": (10, 0, -180, 0, -10, 90), "crs": "EPSG:4326"}
PLACES = {}, {"transform": (2, 1, 0, 0.5, -3, 0)}, {"transform": (1, 0, 5, 0, -2, 80), "crs": "EPSG:4326"}


def flow_on_graph(cost, sources, sinks, neighbours, **place):
    numbers = (np.reshape(cells, (-1, 2)) @ (cost.shape[1], 1) for cells in (sources, sinks))
    return pj.max_flow(pj.from_raster(cost, neighbours=neighbours, **place), *numbers, method="push-relabel")


def sides(shape):
    column = np.indices(shape)[1]
    return column == 0, column == shape[1] - 1


@pytest.mark.filterwarnings("ignore:.*degrees")
@pytest.mark.parametrize("kind", lattices.KINDS)
@pytest.mark.parametrize("neighbours", [4, 8])
def test_the_value_is_that_of_the_graph(neighbours, kind):
    rng = np.random.default_rng(neighbours)
    for shape in (1, 23), (17, 1), (3, 3), (13, 18), (35, 40):
        for place in PLACES:
            cost = lattices.awkward_costs(rng, shape, kind)
            cells = rng.permutation(np.argwhere(~np.isnan(cost)))
            sources, sinks = cells[:2].tolist(), cells[2:4].tolist()
            try:
                expected = flow_on_graph(cost, sources, sinks, neighbours, **place).value
            except pj.InputError:
                with pytest.raises(pj.InputError, match="steps of no resistance join"):
                    pj.barrier(cost, sources, sinks, neighbours, **place)
                continue
            found = pj.barrier(cost, sources, sinks, neighbours, **place)
            assert found.value == pytest.approx(expected, rel=2e-9, abs=0)
            assert pj.verify(cost, found, full=shape[0] < 20)


def test_the_lines_are_the_borders_that_are_paid_for():
    rng = np.random.default_rng(0)
    price = rng.choice([1, 2, 9, 9, np.nan], (25, 30))
    found = pj.barrier(price, *sides(price.shape), values="price", transform=(10, 0, 0, 0, 10, 0))

    graph = maxflow.GraphFloat()
    nodes = graph.add_grid_nodes(price.shape)
    for tail, head in (np.s_[:, :-1], np.s_[:, 1:]), (np.s_[:-1], np.s_[1:]):
        capacity = np.nan_to_num(5 * (price[tail] + price[head])).ravel()
        graph.add_edges(nodes[tail].ravel(), nodes[head].ravel(), capacity, capacity)
    graph.add_grid_tedges(nodes, *(1e9 * side for side in sides(price.shape)))
    assert found.value == graph.maxflow()

    paid = 0
    for line in found.lines:
        x, y = shapely.get_coordinates(shapely.line_interpolate_point(line, np.arange(5, line.length, 10))).T
        paid += sum(5 * price[((y + hair) // 10).astype(int), ((x + hair) // 10).astype(int)].sum() for hair in (-1, 1))
    assert paid == found.value and len(found.lines) < len(found.segments)
    assert pj.verify(price, found, full=True)


def test_prices_of_nothing_and_of_infinity():
    price = np.array([[np.inf, np.inf, 0, 0, 5]])
    found = pj.barrier(price, (0, 0), (0, 4), values="price")
    assert found.value == 0 and found.segments.tolist() == [[[2.5, -0.5], [2.5, 0.5]]]
    with pytest.raises(pj.InputError, match="infinite price"):
        pj.barrier(price, (0, 0), (0, 2), values="price")


def test_a_diagonal_gap_is_closed_by_a_line_or_by_the_option():
    cost = np.array([[1, np.nan], [np.inf, 1]])
    leaky = pj.barrier(cost, (0, 0), (1, 1), 8)
    assert leaky.value == pytest.approx(2**-0.5) and leaky.segments.tolist() == [[[1, 0], [0, 1]]]
    closed = pj.barrier(cost, (0, 0), (1, 1), 8, close_gaps=True)
    assert (closed.value, closed.lines.size) == (0, 0) and pj.verify(cost, closed, full=True)


def test_patches_may_touch_and_not_overlap():
    assert pj.barrier([[1, 3, 5]], (0, 0), (0, 1)).value == 0.5
    with pytest.raises(pj.InputError, match=r"cell \(0, 1\) is in both"):
        pj.barrier([[1, 3, 5]], [(0, 0), (0, 1)], (0, 1))
    with pytest.raises(pj.InputError, match="give 4 or 8"):
        pj.barrier([[1, 3, 5]], (0, 0), (0, 1), 16)


@pytest.mark.parametrize("neighbours", [4, 8])
@pytest.mark.parametrize("width", [3, 4, 35, 36])
def test_around_the_globe(neighbours, width):
    rng = np.random.default_rng(width)
    place = {"transform": (360 / width, 0, -180, 0, -10, 90), "crs": "EPSG:4326"}
    for _ in range(3):
        cost = np.where(rng.random((18, width)) < 0.15, np.nan, 10 ** rng.uniform(0, 3, (18, width)))
        cells = np.argwhere(~np.isnan(cost))
        scattered = rng.permutation(cells)
        for ends in (scattered[:3], scattered[3:6]), (cells[cells[:, 0] < 2], cells[cells[:, 0] > 15]):
            found = pj.barrier(cost, *ends, neighbours, **place)
            assert found.value == pytest.approx(flow_on_graph(cost, *ends, neighbours, **place).value, rel=2e-9)
            assert pj.verify(cost, found, full=True)


@pytest.mark.parametrize("width", [36, 37])
def test_a_barrier_on_the_side_of_the_map(width):
    found = pj.barrier(np.ones((18, width)), (8, 0), [(8, 9), (8, 10)], **GLOBE)
    assert shapely.length(found.lines).sum() == 40 and found.segments[:, :, 0].max() == 180
    assert np.argwhere(found.source_side).tolist() == [[8, 0], [8, 36]][: width - 35]


def test_memory():
    cost = np.random.default_rng(0).uniform(1, 2, (300, 400))
    pj.barrier(cost[:50, :50], (9, 9), (40, 40))
    tracemalloc.start()
    pj.barrier(cost, (9, 9), (200, 200), threads=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 95 * cost.size


def test_verify_finds_faults():
    cost = np.array([[1.0, 1, 7, 9, 1]])
    found = pj.barrier(cost, (0, 0), (0, 4))
    dearer = dataclasses.replace(found, value=0.25, source_side=np.arange(5)[None] < 2)
    assert pj.verify(cost, dearer)
    for wrong in dearer, dataclasses.replace(found, value=0.1), dataclasses.replace(found, source_side=cost > 0):
        with pytest.raises(pj.VerificationError):
            pj.verify(cost, wrong, full=True)


@pytest.mark.parametrize("neighbours", [4, 8])
def test_real_resistances(neighbours, data):
    file = data / "raster" / "resistance_TestArea1.asc"
    g = pj.read(file, neighbours=neighbours)
    west, east = (np.roll(side, shift, axis=1) for side, shift in zip(sides(g.raster_shape), (225, -225), strict=True))
    graph = maxflow.GraphFloat()
    nodes = graph.add_grid_nodes(g.raster_shape)
    graph.add_edges(g.tail, g.head, g.weights["capacity"], g.weights["capacity"])
    graph.add_grid_tedges(nodes, 1e3 * west, 1e3 * east)
    assert pj.barrier(file, west, east, neighbours).value == pytest.approx(graph.maxflow(), rel=1e-9)
