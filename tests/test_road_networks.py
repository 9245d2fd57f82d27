"""The main job on real road networks, through the command line, against independently parsed files."""

import gzip
import lzma

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import planarjit as pj
from planarjit import cli
from tests import references
from tests.awkward import Case


def new_york(data, folder):
    graph, points = (str(data / f"dimacs9/USA-road-d.NY.{kind}.gz") for kind in ("gr", "co"))
    with gzip.open(graph, "rt") as lines:
        tail, head, length = np.loadtxt(lines, np.int64, ["c", "p"], usecols=(1, 2, 3)).T
    assert cli.run(["convert", graph, str(folder / "g.arrow"), "--nodes", points]) == 0
    return Case(264_346, tail - 1, head - 1, np.ones(tail.size, bool), length), True


def seattle(data, folder):
    xy, ends = (
        np.fromfile(data / f"osm_large/seattle-roads.{kind}.bin", "<i4").reshape(-1, 2) for kind in ("co", "gr")
    )
    tail, head = ends.T - 1
    length = np.rint(np.hypot(*(xy[tail] - xy[head]).T)).astype(np.int64)
    pj.write(pj.from_edges(tail, head, length=length, xy=xy, ids=1 + np.arange(len(xy))), folder / "g.arrow")
    return Case(len(xy), tail, head, np.zeros(tail.size, bool), length), False


def florida(data, folder):
    with lzma.open(data / "pace16_roads/FLA.gr.xz", "rt") as lines:
        tail, head = np.loadtxt(lines, np.int64, ["c", "p"]).T
    pq.write_table(pa.table({"u": tail, "v": head, "length": 0 * tail + 1}), folder / "edges.parquet")
    assert cli.run(["convert", str(folder / "edges.parquet"), str(folder / "g.arrow")]) == 0
    return Case(1_070_376, tail - 1, head - 1, np.zeros(tail.size, bool), 0 * tail + 1), True


@pytest.mark.parametrize("network", [new_york, seattle, florida])
def test_main_job(network, data, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    case, planar = network(data, tmp_path)
    g, random = pj.read("g.arrow"), case.random()
    assert g.is_planar == planar
    if not planar:
        with pytest.raises(pj.NotPlanarError) as caught:
            pj.dual(g)
        references.assert_kuratowski(case.tail, case.head, caught.value.edges)

    sources, targets = random.integers(0, case.n, (2, 10**6))
    sources[:4000] = sources[:4].repeat(1000)
    pq.write_table(pa.table({"source": sources + 1, "target": targets + 1}), "pairs.parquet")
    assert cli.run(["oracle", "g.arrow", "-o", "oracle.arrow"]) == 0
    assert cli.run(["distances", "oracle.arrow", "pairs.parquet", "-o", "out.parquet"]) == 0
    found = pq.read_table("out.parquet")["distance"].fill_null(np.inf).to_numpy()
    expected = references.distances(case, sources[:4000:1000])
    assert found.size == 10**6
    np.testing.assert_array_equal(found[:4000], expected[np.arange(4).repeat(1000), targets[:4000]])
    np.testing.assert_array_equal(pj.shortest_paths(g, sources[0]).distance, expected[0])
    smallest = pj.DistanceOracle(g, 0)
    np.testing.assert_array_equal(smallest.matrix(sources[:4000:1000]), expected)
    references.assert_path(case, smallest.path(sources[0], targets[0]), sources[0], targets[0], found[0])
    assert network is not new_york or smallest.nbytes <= 64e6

    for count in 1, 20:
        ends = targets[:count], targets[-count:]
        flags = [
            word for flag, ids in zip(("-s", "-t"), ends, strict=True) for word in (flag, ",".join(map(str, ids + 1)))
        ]
        capsys.readouterr()
        assert cli.run(["maxflow", "g.arrow", *flags, "--capacity", "length", "--verify"]) == 0
        assert f"value: {references.integer_flow(case, *ends)[0]}\n" in capsys.readouterr().out
