"""What Polars writes by default gives the distances of its frame."""

import polars as pl
import pytest

import planarjit as pj

EDGES = pl.DataFrame(
    {"from": ["a/1", "b", "a/1"], "to": ["b", "c", "c"], "length": [5.0, 2.5, 9.0], "note": ["x", None, None]}
)
NODES = pl.DataFrame({"id": ["a/1", "b", "c"], "x": [0, 3, 3], "y": [0, 4, 0]})
WRITERS = ["write_csv", "write_parquet", "write_ipc", "write_ipc_stream", None]


def distances(g):
    return pj.shortest_paths(g, g.index_of("a/1")).distance.tolist()


def saved(frame, writer, path):
    if writer is None:
        return frame
    path = path.with_suffix(".arrows" if writer == "write_ipc_stream" else ".dat")
    getattr(frame, writer)(path)
    return path


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("kind", [pl.String, pl.Categorical])
def test_edges_and_nodes(tmp_path, writer, kind):
    edges = EDGES.cast({"from": kind, "to": kind})
    assert distances(pj.read(saved(edges, writer, tmp_path / "e"))) == [0, 5, 7.5]
    g = pj.read(edges.drop("length"), nodes=saved(NODES.cast({"id": kind}), writer, tmp_path / "n"))
    assert distances(g) == [0, 5, 3]


@pytest.mark.parametrize("writer", WRITERS)
def test_lines_as_text(tmp_path, writer):
    frame = pl.DataFrame({"geometry": ["LINESTRING(0 0,3 4)"], "oneway": ["yes"], "tags": [None]})
    g = pj.read(saved(frame, writer, tmp_path / "e"))
    assert g.weights["length"].tolist() == [5] and g.directed.all()


def test_partitions(tmp_path):
    EDGES.write_parquet(tmp_path / "edges", partition_by="from")
    assert distances(pj.read(tmp_path / "edges")) == [0, 5, 7.5]
