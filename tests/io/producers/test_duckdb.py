"""What DuckDB writes by default gives the distances of its table."""

import duckdb
import pyarrow.parquet
import pytest

import planarjit as pj

EDGES = "SELECT * FROM (VALUES (1, 2, 5.0, 'a b'), (2, 3, 2.5, NULL), (1, 3, 9.0, 'c')) t(source, target, cost, kind)"


def distances(g):
    return pj.shortest_paths(g, g.index_of(1)).distance.tolist()


def test_a_relation():
    assert distances(pj.read(duckdb.sql(EDGES))) == [0, 5, 7.5]


@pytest.mark.parametrize("format", ["csv", "parquet"])
@pytest.mark.parametrize("layout", ["", ", PARTITION_BY (source, kind)", ", PARTITION_BY cost", ", PER_THREAD_OUTPUT"])
def test_files_and_folders(tmp_path, format, layout):
    duckdb.sql(f"COPY ({EDGES}) TO '{tmp_path / 'edges'}' (FORMAT {format}{layout})")
    assert distances(pj.read(tmp_path / "edges")) == [0, 5, 7.5]


@pytest.mark.skipif(pyarrow.cpp_version_info.major < 21, reason="pyarrow knows Parquet's geometry type from 21 on")
@pytest.mark.parametrize("version", ["V1", "V2", "NONE"])
def test_geometry(tmp_path, version):
    path = tmp_path / "lines.parquet"
    lines = "SELECT 'LINESTRING (0 0, 1 0)'::GEOMETRY AS road"
    duckdb.sql(f"COPY ({lines}) TO '{path}' (GEOPARQUET_VERSION '{version}')")
    assert pj.read(path).weights["length"] == pytest.approx([111_319.49])
