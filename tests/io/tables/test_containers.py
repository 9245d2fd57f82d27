"""Zip files, workbooks and folders."""

import tempfile
import zipfile
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest
import shapely

import planarjit as pj
from planarjit import cli

EDGES = pd.DataFrame({"from": [1, 2], "to": [2, 3], "length": [5, 2.125]})
ENDS = EDGES[["from", "to"]]
NODES = pd.DataFrame({"id": [1, 2, 3], "x": [0, 3, 3], "y": [0, 4, 6]})


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temporary"))


def across(g):
    return pj.shortest_paths(g, 0).distance[-1]


def zipped(members, name="a.zip"):
    with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as archive:
        for member, content in members.items():
            archive.writestr(member, content.to_csv(index=False) if isinstance(content, pd.DataFrame) else content)
    return name


def workbook(sheets, name="a.xlsx", **options):
    with pd.ExcelWriter(name, engine="openpyxl") as book:
        for sheet, frame in sheets.items():
            frame.to_excel(book, sheet_name=sheet, index=False, **options)
    return name


@pytest.mark.parametrize(
    ("members", "expected"),
    [
        ({"d/e.csv": EDGES, "README.txt": "Roads", "__MACOSX/d/._e.csv": "\0", "d/.DS_Store": "\0"}, 7.125),
        ({"e.parquet": EDGES.to_parquet()}, 7.125),
        ({"../../e.csv": EDGES}, 7.125),
        ({"nodes.csv": NODES, "roads.csv": ENDS}, 7),
        ({"node.csv": NODES, "link.csv": ENDS, "config.csv": "a\n1\n"}, 7),
        ({"edges.csv": ENDS, "points.csv": NODES}, 2),
    ],
)
def test_zipped_tables(members, expected):
    assert across(pj.read(zipped(members))) == expected
    assert not any(Path("temporary").iterdir()) and not Path("e.csv").exists()


def test_zipped_dimacs():
    g = pj.read(zipped({"a.co": "p aux sp co 2\nv 1 0 0\nv 2 3 4\n", "a.gr": "p sp 2 1\na 1 2 7\n"}))
    assert across(g) == 7 and g.xy[1].tolist() == [3, 4]


@pytest.mark.parametrize("suffix", ["shp", "gpkg"])
def test_zipped_layers(suffix):
    gpd.GeoDataFrame({"a": [1]}, geometry=[shapely.LineString([(0, 0), (3, 4)])], crs=32632).to_file(f"r.{suffix}")
    members = {f"r/{file.name}": file.read_bytes() for file in Path().glob("r.*")}
    g = pj.read(zipped(members | {f"__MACOSX/r/._r.{suffix}": "\0"}), layer="r")
    assert across(g) == across(pj.read("a.zip")) == 5 and "32632" in g.crs


def test_choosing_members():
    name = zipped({"bus.csv": EDGES, "rail.csv": ENDS, "stops.csv": NODES})
    for options in {}, {"layer": "tram"}:
        with pytest.raises(pj.InputError, match="'bus.csv', 'rail.csv', 'stops.csv'; set layer"):
            pj.read(name, **options)
    assert across(pj.read(name, layer="bus.csv")) == 7.125
    assert across(pj.read(name, layer="rail", nodes="stops")) == 7
    assert across(pj.read(ENDS, nodes=zipped({"n.csv": NODES}))) == 7
    assert pj.read_points("a.zip").tolist() == NODES[["x", "y"]].to_numpy().tolist()


def test_errors_in_zip_files():
    with pytest.raises(pj.InputError, match=r"^a.zip/e.csv, line 2: length 'x'"):
        pj.read(zipped({"e.csv": "u,v,length\n1,2,x\n"}))
    Path("b.zip").write_bytes(Path("a.zip").read_bytes()[:-30])
    with pytest.raises(pj.InputError, match="truncated or corrupted zip"):
        pj.read("b.zip")
    with pytest.raises(pj.InputError, match="no members with data"):
        pj.read(zipped({}))


def test_a_sheet_with_a_title_and_a_margin():
    with pd.ExcelWriter("a.xlsx", engine="openpyxl") as book:
        pd.DataFrame({"Notes": ["Made in May"]}).to_excel(book, sheet_name="About")
        EDGES.assign(note=['a "b"\nc', None]).to_excel(book, sheet_name="Data", index=False, startrow=3, startcol=2)
        book.sheets["Data"]["A1"] = "Roads from A to B"
    g = pj.read("a.xlsx")
    assert across(g) == 7.125 and g.ids.tolist() == [1, 2, 3]
    assert across(pj.read("a.xlsx", decimal=",")) == 7.125
    assert across(pj.read(zipped({"a.xlsx": Path("a.xlsx").read_bytes()}), layer="Data")) == 7.125


def test_choosing_sheets():
    name = workbook({"Bus": EDGES, "Rail": ENDS, "Stops": NODES})
    with pytest.raises(pj.InputError, match="sheets 'Bus', 'Rail'; set layer"):
        pj.read(name)
    assert across(pj.read(name, layer="bus")) == 7.125
    for nodes in "Stops", name, workbook({"Sheet1": NODES}, "b.xlsx"):
        assert across(pj.read(name, layer="Rail", nodes=nodes)) == 7
    assert pj.read_points(name).shape == (3, 2)
    assert cli.run(["convert", name, "g.arrow", "--layer", "Rail", "--nodes", "Stops"]) == 0
    assert across(pj.read("g.arrow")) == across(pj.read(workbook({"Nodes": NODES, "Edges": ENDS}))) == 7


def test_errors_in_workbooks():
    with pytest.raises(pj.InputError, match="a.xlsx, sheet 'S', line 5: length 'far'"):
        pj.read(workbook({"S": EDGES.assign(length=[1, "far"])}, startrow=2))
    with pytest.raises(pj.InputError, match="empty"):
        pj.read(workbook({"S": pd.DataFrame()}))
    with pytest.raises(pj.InputError, match="corrupted, or no workbook"):
        pj.read(zipped({"xl/workbook.xml": "<a"}, "b.xlsx"))


def test_text_under_the_suffix_of_a_workbook():
    EDGES.to_csv("a.xls", sep="\t", index=False)
    assert across(pj.read("a.xls")) == 7.125


def test_a_folder_of_different_tables():
    Path("d").mkdir()
    with pytest.raises(pj.InputError, match="folder without"):
        pj.read("d")
    EDGES.to_csv("d/edges.csv")
    NODES.to_csv("d/nodes.csv")
    with pytest.raises(pj.InputError, match="other columns"):
        pj.read("d")
