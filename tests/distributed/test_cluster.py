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

import planarjit as pj
from planarjit import cli, warming
from planarjit.distributed._measures import sum_of_shares
from planarjit.graph.internals import internals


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
        ("batch diameter g.arrow --set reachable -o k", "NAME=VALUE"),
        ("batch restore p.png --nodata 0 -o k", "--nodata is for reading graphs"),
        ("wiener g.arrow --undirected -o k", "--undirected does not go"),
    ]:
        assert message in run(line)


def facts_of(line, capsys):
    assert cli.run(line.split()) == 0
    return dict(row.split(": ", 1) for row in capsys.readouterr().out.splitlines())


@pytest.mark.parametrize("command", ["diameter", "eccentricities", "closeness", "wiener", "stretch --metric l1"])
def test_commands_print_what_one_process_does(client, g, capsys, command):
    line = f"{command} g.arrow --reachable"
    alone, spread = facts_of(line, capsys), facts_of(f"{line} -o out --scheduler {client.scheduler.address}", capsys)
    own = {name: spread[name] for name in spread.keys() - {"rows", "parts", "kept from before", "written"}}
    assert len(own) >= 2 and own.items() <= alone.items()


@pytest.mark.parametrize("kind", ["floats", "whole floats", "huge integers"])
@pytest.mark.parametrize("shape", ["undirected", "both ways", "one-way", "apart"])
@pytest.mark.parametrize("side", [12, 34])
def test_the_wiener_index_is_that_of_one_process(client, tmp_path, capsys, kind, shape, side):
    grid, rng = pj.generators.grid(side), np.random.default_rng(side)
    tail, head, size = grid.tail, grid.head, grid.num_vertices + 3 * (shape == "apart")
    length = rng.random(tail.size)
    if kind != "floats":
        length = np.rint(length * 1e18) if kind == "whole floats" else (length * 2**52 / size).astype(np.int64)
    if directed := shape in ("both ways", "one-way"):
        back = length if shape == "both ways" else length[::-1]
        tail, head, length = np.append(tail, head), np.append(head, tail), np.append(length, back)
    own = pj.from_edges(tail, head, length=length, directed=directed, num_vertices=size, ids=rng.permutation(size))
    pj.write(own, path := tmp_path / "g.arrow")
    parts = pj.distributed.measure(client, "wiener_index", path, tmp_path / "a", reachable=True, part_rows=100)
    found, expected = sum_of_shares(own, parts.to_arrow()), pj.wiener_index(own, reachable=True).value
    assert parts.rows == size and repr(found) == repr(expected)
    spread = facts_of(f"wiener {path} -o {tmp_path / 'b'} --scheduler {client.scheduler.address}", capsys)
    assert spread["wiener index"] == facts_of(f"wiener {path}", capsys)["wiener index"]


@pytest.mark.parametrize("shape", [(1, 5), (5, 1), (1, 1), (1, 5, 3), (5, 1, 3)])
def test_thin_pictures_keep_their_shape(client, tmp_path, shape):
    imageio.imwrite(tmp_path / "p.png", np.zeros(shape, np.uint8))
    parts = pj.distributed.batch(
        client, lambda pixels: pa.table({"size": pixels.shape}), tmp_path / "p.png", tmp_path / "out", pictures=True
    )
    assert tuple(parts.to_arrow()["size"].to_pylist()) == shape


def test_the_node_table_is_an_input(client, g):
    Path("e.csv").write_text("source,target\n1,2\n")
    Path("n.csv").write_text("id,x,y\n1,0,0\n2,3,4\n")
    job = client, "diameter", "e.csv", "out"
    assert pj.distributed.batch(*job, reading={"nodes": "n.csv"}).to_arrow()["distance"].to_pylist() == [5]
    assert pj.distributed.batch(*job, reading={"nodes": "n.csv"}).kept == 1
    Path("n.csv").write_text("id,x,y\n1,0,0\n2,30,40\n")
    with pytest.raises(pj.InputError, match="inputs have changed"):
        pj.distributed.batch(*job, reading={"nodes": "n.csv"})


def test_a_batch_with_both_kinds_of_ids(client, g):
    Path("a.csv").write_text("source,target\n1,2\n")
    Path("b.csv").write_text("source,target\nx,y\n")
    parts = pj.distributed.batch(client, "eccentricities", ["a.csv", "b.csv"], "out")
    assert parts.to_arrow()["vertex"].to_pylist() == ["1", "2", "x", "y"]


def test_an_infinite_index_leaves_the_others_exact(client, g):
    Path("a.csv").write_text("source,target\n1,2\n")
    Path("b.csv").write_text("source,target\n1,2\n3,4\n")
    values = pj.distributed.batch(client, "wiener_index", ["b.csv", "a.csv"], "out").to_arrow()["value"]
    assert pa.types.is_decimal(values.type) and values.to_pylist() == [None, 1]


@pytest.mark.parametrize("pairs", ["source=7/day=1/p.parquet", "source=7/day=1"])
def test_folders_above_the_pairs_are_no_columns(client, g, pairs):
    Path("source=7/day=1").mkdir(parents=True)
    pq.write_table(pa.table({"source": ["v1"], "target": ["v1"]}), "source=7/day=1/p.parquet")
    table = pj.distributed.distances(client, "o.arrow", pairs, "out").to_arrow()
    assert table.to_pydict() == {"source": ["v1"], "target": ["v1"], "distance": [0]}


def test_mistakes_are_named(client, g):
    for wrong in {"length": "missing"}, {"metric": "missing"}:
        with pytest.raises(pj.InputError, match="missing"):
            pj.distributed.measure(client, "stretch_factor", "g.arrow", "out", **wrong)
    with pytest.raises(pj.InputError, match="does not exist"):
        pj.distributed.distances(client, "o.arrow", "missing", "out")
    assert not Path("out").exists()
    with pytest.raises(pj.InputError, match="Arrow table"):
        pj.distributed.batch(client, lambda own: own.num_edges, "g.arrow", "out")


def test_a_setting_of_false_is_false(client, g, capsys):
    Path("e.csv").write_text("source,target\n1,2\n3,4\n")
    facts_of(f"batch diameter e.csv --set reachable=False -o out --scheduler {client.scheduler.address}", capsys)
    assert pq.read_table("out")["distance"].to_pylist() == [None]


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
        assert not internals(tree.result()._graph).darts.head.flags.writeable


@pytest.mark.parametrize("topic", warming.TOPICS)
def test_warming_up_reports_a_filled_cache(topic, capsys):
    assert cli.run(["warmup", topic]) == 0 and int(capsys.readouterr().out.split("kernels: ")[1].split()[0]) > 5
