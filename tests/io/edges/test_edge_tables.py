import bz2
import gzip
import itertools
import lzma
import unicodedata

import numpy as np
import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet
import pytest
from hypothesis import given

import planarjit as pj
from planarjit.io.text import blocks
from tests.awkward import cases

CLEAN = "source,target,length,name\nZürich,Bern,1250.5,Hauptstraße\nBern,007,3.25,Rue\n007,7,12000,A1\n"
EDGES = [("Zürich", "Bern", 1250.5), ("Bern", "007", 3.25), ("007", "7", 12000)]
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")


def edges(g):
    return list(zip(g.ids[g.tail].tolist(), g.ids[g.head].tolist(), g.weights["length"].tolist(), strict=True))


@pytest.fixture
def read(tmp_path):
    def read(content, name="edges.csv", nodes=None, **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        if nodes is not None:
            (tmp_path / "nodes.csv").write_text(nodes)
            options["nodes"] = tmp_path / "nodes.csv"
        return pj.read(tmp_path / name, **options)

    return read


FORMS = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "decomposed": unicodedata.normalize("NFD", CLEAN),
    "legacy bytes in another column": CLEAN.encode().replace("ß".encode(), b"\xdf"),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "bzip2": bz2.compress(CLEAN.encode(), 1),
    "xz": lzma.compress(CLEAN.encode()),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "blank rows": "\n" + CLEAN.replace("\n", "\n\n   \n,,,\n"),
    "title": "Roads from A to B\nExported,2020\n\n" + CLEAN,
    "title over spaces": "Roads from A to B\n" + CLEAN.replace(",", " "),
    "group names": "ends,,costs,\n" + CLEAN,
    "comments": "# a note\n" + CLEAN + "# the end\n",
    "commented header": "# " + CLEAN.replace(",", "\t"),
    "code fence": "```csv\n" + CLEAN + "```\n",
    "sep line": "sep=;\n" + SEMICOLONS,
    "decimal commas": SEMICOLONS,
    "thousands points": SEMICOLONS.replace("1250", "1.250").replace("12000", "12.000"),
    "thousands spaces": SEMICOLONS.replace("1250", "1\u00a0250"),
    "thousands commas": CLEAN.replace("1250.5", '"1,250.5"').replace("12000", '"12,000"'),
    "exponents": CLEAN.replace("12000", "+1.2E+04"),
    "tabs": CLEAN.replace(",", "\t"),
    "tabs and spaces": CLEAN.replace(",", "\t", 4).replace(",", "   "),
    "pipes": CLEAN.replace(",", "|"),
    "padding": CLEAN.replace(",", " , "),
    "quotes": "".join('"' + line.replace(",", '", "') + '"\n' for line in CLEAN.splitlines()),
    "line break in a cell": CLEAN.replace("Rue", '"Rue,\n""du"" Lac"'),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "upper case": CLEAN.replace("source,target,length", "FROM,To,Weight (m)"),
    "u and v": CLEAN.replace("source,target,length", "U,V,cost"),
    "columns reversed": "".join(",".join(line.split(",")[::-1]) + "\n" for line in CLEAN.splitlines()),
}


@pytest.mark.parametrize("block_bytes", [1 << 20, 7])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_graph(read, form, block_bytes, monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_BYTES", block_bytes)
    assert edges(read(FORMS[form])) == EDGES


def test_code_pages(read):
    with pytest.warns(UserWarning, match="cp1252; set encoding"):
        assert edges(read(CLEAN.encode("cp1252"))) == EDGES
    assert read("u,v\nŁódź,Kraków\n".encode("cp1250"), encoding="cp1250").ids.tolist() == ["Kraków", "Łódź"]


@pytest.mark.parametrize(
    ("content", "ids"),
    [
        ("u,v\n9007199254740993,9007199254740992\n", [2**53, 2**53 + 1]),
        ("u,v\n18446744073709551615,3\n", [3, 2**64 - 1]),
        ("u,v\n18446744073709551615,-3\n", ["-3", str(2**64 - 1)]),
        ("u,v\n-5,1000000000000\n", [-5, 10**12]),
        ("u,v\n007,7\n", ["007", "7"]),
        ("u,v\n1.0,2.0\n", [1, 2]),
        ("u,v\n1.0,2\n1,2\u00a0000\n\uff12,1\n", [1, 2, 2000]),
        ("u,v\nNA,null\n", ["NA", "null"]),
        ("4 2\n2 9\n", [2, 4, 9]),
        ("u,v\n", []),
    ],
)
def test_ids_survive(read, content, ids):
    assert read(content).ids.tolist() == ids


def test_options_settle_ambiguity(read):
    assert edges(read("u;v;length\n1;2;1.250\n", decimal=",")) == [(1, 2, 1250)]
    assert (
        edges(read("u;v;length\n1;2;1.250\n", decimal=".")) == edges(read("u;v;length\n1;2;1,250\n")) == [(1, 2, 1.25)]
    )
    assert edges(read("0 a b 5\n", tail_column=2, head_column=3, length=4)) == [("a", "b", 5)]
    assert edges(read("a,b,km,length\n1,2,3,4\n", tail_column="b", head_column="a", length="km")) == [(2, 1, 3)]
    assert edges(read("u:v:length\n1:2:3\n", delimiter=":")) == edges(read("1 2 3\n")) == [(1, 2, 3)]


def test_directions_and_further_columns(read):
    content = "u,v,oneway,time,lanes,osmid\n1,2,yes,1.5,2,11\n2,3,-1,2,,12\n3,4, ,3,1,13\n4,5,False,4,1,14\n"
    g = read(content)
    assert (g.directed.tolist(), g.ids[g.tail].tolist(), list(g.weights)) == ([1, 1, 0, 0], [1, 3, 3, 4], ["time"])
    assert read(content, directed=True).directed.all() and not read(content, directed=False).directed.any()
    assert list(read(content, weights=["osmid"]).weights) == ["osmid"]


def test_node_table(read):
    g = read("u,v\n5,7\n", nodes="Title\nY;ID;X\n0,5;7;1\n2;a;2\n4,5;5;4\n")
    assert (g.ids.tolist(), g.tail[0], g.xy.tolist()) == (["7", "a", "5"], 2, [[1, 0.5], [2, 2], [4, 4.5]])
    assert pj.shortest_paths(g, 0).distance.tolist() == [0, np.inf, 5]


@pytest.mark.parametrize("block_bytes", [1 << 20, 7])
@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("t\n\nu,v,length\n1,2,3\n\n,,\n2,3,\n", {}, "line 7: length is empty"),
        ('u,v,length,name\n1,2,3,"a\nb"\n2,3,n/a,c\n', {}, "line 4: length 'n/a' is not a number"),
        ("u v length\n\n1 2 NaN\n", {}, "line 3: length 'NaN' is not a number"),
        ("u,v,length\n1,2,1e999\n", {}, "line 2: .* too large"),
        ("u,v,length\n1,2,99999999999999999999\n", {}, "line 2: .* beyond 64 bits"),
        ("u,v,length\n1,2,3\n1,2,3,5\n", {}, "line 3: 4 values where the table has 3"),
        ("u v length\n1 2 3\n1 2\n", {}, "line 3: 2 values"),
        ("u,v,length\n1,2,3\n4,,3\n", {}, "line 3: v is empty"),
        ('u,v,name\n1,2,"a\n2,3,b\n', {}, "line 2: a quote is never closed"),
        ("u;v;length\n1;2;1.250\n", {}, "line 2: .* ambiguous.* set decimal"),
        ("u\tv\tlength\n1\t2\t1,250\n", {}, "line 2: .* ambiguous.* set decimal"),
        ("u;v;length\n1;2;1,5\n1;2;1.5\n", {}, "line 3: length '1.5' is not a number"),
        ("u,v\n1.23457E+11,2\n", {}, "line 2: .* spreadsheet has rounded"),
        ("u,v,length\n1,2,3\nTotal,2,3\n", {}, "line 3: a row of totals"),
        ("u,v\n1,2\n", {"nodes": "id,lon,lat\n1,0,0\n2,55,120\n"}, "no longitude and latitude"),
        ("u,v\n1,2\n", {"snap": 1}, "snap does not apply"),
        ("u,v\n1,2\n1,3\n", {"nodes": "id\n1\n2\n"}, "line 3: v 3 is not a vertex of .*nodes.csv"),
        ("u,v\n1,2\n", {"nodes": "id\n1\n2\n1\n"}, "nodes.csv, line 4: the node id 1 comes twice"),
        ("u,v\n1,2\n", {"nodes": "id,x,y\n1,0,0\n2,,0\n"}, "nodes.csv, line 3: x is empty"),
        ("a,b\n1,2\n", {}, "it has 'a', 'b'; set tail_column"),
        ("0 1 2 3\n", {}, "4 columns and no header; set tail_column"),
        ("u,v,length,length\n1,2,3,4\n", {}, "could each be"),
        ("u,v\n1,2\n", {"length": "km"}, "no column 'km'"),
        ("u,v\n1,2\n", {"lenght": "km"}, "no option lenght"),
        ("u,v\n1,2\n", {"encoding": "klingon"}, "unknown"),
        (b"u,v\n1,\xff\n", {"encoding": "utf-8"}, "line 2: not valid utf-8"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], {}, "truncated"),
        (bytes(range(8)) * 99, {}, "not a text file"),
        ("", {}, "empty"),
        ("u,v\n1,2\n", {"name": "edges.parquet"}, "not Parquet"),
    ],
)
def test_bad_tables(read, content, options, message, block_bytes, monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_BYTES", block_bytes)
    with pytest.raises(pj.InputError, match=message):
        pj.shortest_paths(read(content, **options), 0)


@pytest.mark.parametrize("write", [pyarrow.parquet.write_table, pyarrow.feather.write_feather])
def test_typed_tables(write, tmp_path):
    path = tmp_path / "edges.data"
    table = pa.table(
        {"From": pa.array(["1", "2"]).dictionary_encode(), "To": ["2", "03"], "Cost": pa.array([1, 2], pa.uint8())}
    )
    write(table, path)
    assert edges(pj.read(path)) == [("1", "2", 1), ("2", "03", 2)]
    write(table.set_column(2, "Cost", pa.array([1.0, None])), path)
    with pytest.raises(pj.InputError, match="row 1: Cost is empty"):
        pj.shortest_paths(pj.read(path), 0)


@pytest.mark.parametrize("suffix", ["parquet", "csv", "tsv.gz", "feather"])
@given(case=cases(largest=13))
def test_round_trip(suffix, tmp_path_factory, case):
    folder, g = tmp_path_factory.getbasetemp(), case.graph()
    pj.write(g, folder / f"e.{suffix}", nodes=folder / f"n.{suffix}")
    back = pj.read(folder / f"e.{suffix}", nodes=folder / f"n.{suffix}")
    assert back.to_arrow().to_pydict() == g.to_arrow().to_pydict() and back.num_vertices == g.num_vertices
    np.testing.assert_array_equal(back.xy, g.xy)


def test_ids_cannot_become_formulas(tmp_path):
    ids = ["=1+1", "+a", "-b", "@c", "'=d", "'e", "f=g"]
    pj.write(pj.from_edges(range(6), range(1, 7), length=-1, ids=ids), tmp_path / "e.csv")
    cells = [line.split(",")[0].strip('"') for line in (tmp_path / "e.csv").read_text().splitlines()[1:]]
    assert cells == ["'=1+1", "'+a", "'-b", "'@c", "''=d", "'e"]
    assert edges(pj.read(tmp_path / "e.csv")) == [(a, b, -1) for a, b in itertools.pairwise(ids)]


def test_writing_says_what_it_cannot_do(tmp_path):
    g = pj.generators.grid(2)
    with pytest.warns(UserWarning, match="no coordinates"):
        pj.write(g, tmp_path / "e.csv")
    for item, name in (g, "e.xlsx"), (g, "missing/e.csv"), (g, ""), (3, "e.csv"):
        with pytest.raises(pj.InputError):
            pj.write(item, tmp_path / name)
    assert [path.name for path in tmp_path.iterdir()] == ["e.csv"]
