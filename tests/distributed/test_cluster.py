import multiprocessing
import os
import signal
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import imageio.v3 as imageio
import numpy as np
import pyarrow as pa
import pyarrow.dataset
import pyarrow.parquet as pq
import pytest
from distributed import Client, LocalCluster

import planarjit as pj
from planarjit import cli, warming


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": "127.0.0.1:0"}
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=2, scheduler_kwargs=scheduler, **options) as cluster:
        with Client(cluster, set_as_default=False) as own:
            yield own


@pytest.fixture
def g(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plain = pj.generators.streets(400)
    own = pj.from_edges(
        plain.tail,
        plain.head,
        length=plain.weights["length"],
        directed=plain.directed,
        xy=plain.xy,
        ids=[f"v{v}" for v in range(plain.num_vertices)],
    )
    pj.write(own, "g.arrow")
    pj.DistanceOracle(own).save("o.arrow")
    return own


def write_pairs(g):
    ends = np.random.default_rng(0).integers(0, g.num_vertices, (2, 3000))
    table = pa.table(
        {"row": np.arange(3000), "source": g.ids[ends[0]], "target": g.ids[ends[1]], "day": np.arange(3000) % 3}
    )
    pa.dataset.write_dataset(
        table, "pairs", format="parquet", partitioning=["day"], partitioning_flavor="hive", max_rows_per_group=100
    )
    return pj.DistanceOracle(g).distance(*ends)


def test_pairs_and_resuming(client, g):
    expected = write_pairs(g)

    def interrupt(stage, done, total):
        if done >= 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        pj.distributed.distances(client, "o.arrow", "pairs", "out", part_rows=200, progress=interrupt)
    assert not Path("out/_SUCCESS").exists()
    assert pj.distributed.distances(client, "o.arrow", "pairs", "out", part_rows=200).kept >= 3
    Path("out/part-0000002.parquet").write_bytes(b"PAR1")
    parts = pj.distributed.distances(client, "o.arrow", "pairs", "out", part_rows=200)
    table = pq.read_table("out").sort_by("row")
    assert (parts.rows, len(parts.files), parts.kept) == (3000, 15, 14) and Path("out/_SUCCESS").exists()
    assert (table["distance"].fill_null(np.inf).to_numpy() == expected).all() and table["day"].to_pylist() == [
        0,
        1,
        2,
    ] * 1000
    pj.DistanceOracle(g, length=1).save("o.arrow")
    with pytest.raises(pj.InputError, match="inputs have changed"):
        pj.distributed.distances(client, "o.arrow", "pairs", "out", part_rows=200)


def test_a_matrix(client, g):
    table = pj.distributed.matrix(client, "o.arrow", range(50), [7, 3, 3], "out", part_rows=20).to_arrow()
    assert (
        table["distance"].fill_null(np.inf).to_numpy() == pj.DistanceOracle(g).matrix(range(50), [7, 3, 3]).ravel()
    ).all()
    assert pj.distributed.matrix(client, "o.arrow", [], None, "none").rows == 0


@pytest.mark.parametrize("name", ["eccentricities", "distance_sums", "stretch_factor"])
@pytest.mark.parametrize("reachable", [False, True])
def test_measures(client, g, name, reachable):
    expected = getattr(pj, name)(g, reachable=reachable).to_arrow().sort_by("vertex")
    found = pj.distributed.measure(client, name, "g.arrow", "out", reachable=reachable, part_rows=100).to_arrow()
    assert found.schema == expected.schema and found.sort_by("vertex").select([0, 1]) == expected.select([0, 1])


def test_a_killed_worker_loses_and_doubles_no_row(client, tmp_path):
    graphs, mark = [pj.generators.delaunay(20 + number) for number in range(8)], tmp_path / "killed"
    for number, own in enumerate(graphs):
        pj.write(own, tmp_path / f"{number}.arrow")

    def edges_or_die(own):
        if own.num_vertices == 23 and not mark.exists():
            mark.touch()
            (tmp_path / "out/.0.partial.parquet").write_bytes(b"half a part")
            os.kill(os.getpid(), signal.SIGKILL)
        return own

    parts = pj.distributed.batch(client, edges_or_die, sorted(tmp_path.glob("*.arrow")), tmp_path / "out")
    assert mark.exists() and len(list(parts.folder.iterdir())) == 10
    assert parts.to_arrow().drop_columns("file") == pa.concat_tables(own.to_arrow() for own in graphs)


def test_commands(client, g, capsys):
    def run(line):
        status = cli.run([*line.split(), "--scheduler", client.scheduler.address])
        out, err = capsys.readouterr()
        return err if status else dict(line.split(": ", 1) for line in out.splitlines())

    write_pairs(g)
    imageio.imwrite("p.png", picture := np.random.default_rng(0).integers(0, 256, (9, 9), np.uint8))
    assert run("distances o.arrow pairs -o a")["rows"] == "3000"
    assert run("matrix o.arrow -s v1,v2 -o b")["rows"] == str(2 * g.num_vertices)
    assert run("wiener g.arrow --reachable -o c")["wiener index"] == str(pj.wiener_index(g, reachable=True).value)
    assert float(run("diameter g.arrow --reachable -o d")["diameter"]) == pj.diameter(g, reachable=True).value
    labels = pj.restore(picture, 20).labels.ravel().tolist()
    assert run("batch restore p.png --set smoothing=20 -o e") and pq.read_table("e")["label"].to_pylist() == labels
    assert run("warmup files")["workers"] in ("1", "2")
    pq.write_table(pa.table({"source": ["v1"], "target": ["nowhere"]}), "bad.parquet")
    for line, message in [
        ("distances g.arrow pairs -o f", "no stored oracle"),
        ("distances o.arrow bad.parquet -o f", "bad.parquet"),
        ("distances o.arrow p.png -o h", "no Parquet"),
        ("distances o.arrow bad.parquet -o pairs", "other files"),
        ("closeness g.arrow", "give it with -o"),
        ("stretch g.arrow -o h --verify", "--verify does not go"),
        ("batch gomory_hu_tree g.arrow -o i", "g.arrow: gomory_hu_tree needs an undirected"),
        ("batch girth g.arrow --set colour=1 -o j", "do not fit"),
    ]:
        assert message in run(line)


@pytest.mark.parametrize("start", ["fork", "spawn"])
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_graphs_and_oracles_pass_to_processes(g, start):
    mapped, oracle = pj.read("g.arrow"), pj.DistanceOracle.load("o.arrow")
    expected = pj.shortest_paths(g, 5).distance
    assert (oracle.distance(5, np.arange(g.num_vertices)) == expected).all()
    with ProcessPoolExecutor(1, multiprocessing.get_context(start)) as pool:
        tree, row = (
            pool.submit(pj.shortest_paths, mapped, 5),
            pool.submit(oracle.distance, 5, np.arange(g.num_vertices)),
        )
        assert (tree.result().distance == expected).all() and (row.result() == expected).all()
        assert not tree.result()._graph._darts.head.flags.writeable


@pytest.mark.parametrize("topic", warming.TOPICS)
def test_warming_up_reports_a_filled_cache(topic, capsys):
    assert cli.run(["warmup", topic]) == 0 and int(capsys.readouterr().out.split("kernels: ")[1].split()[0]) > 5
