"""Demand as tables, arrays and OMX files, written by the programs that modellers use."""

import zipfile

import h5py
import numpy as np
import openmatrix
import pandas as pd
import polars as pl
import pytest
from aequilibrae.matrix import AequilibraeMatrix

import planarjit as pj
from planarjit.traffic.demand import trips_on

IDS = [30, 10, 20, 40]
MATRIX = np.array([[0, 1.5, 2, 0], [3, 0, 0, 4], [0, 5, 6, 0], [1250, 0, 0, 0]])
WIDE = pd.DataFrame(MATRIX, IDS, IDS)
LONG = WIDE.stack().rename_axis(["origin", "destination"]).rename("trips").reset_index()


def network():
    """Its zones are in the order of `IDS`."""
    return pj.from_edges([0, 1, 2, 3], [4, 4, 4, 4], ids=[*IDS, 99]).with_zones(range(4))


def as_matrix(demand):
    trips = trips_on(network(), demand)
    matrix = np.zeros((4, 4))
    matrix[trips.origins[trips.origin], trips.destinations[trips.destination]] = trips.volume
    return matrix.tolist()


def with_totals():
    return LONG.pivot_table("trips", "origin", "destination", "sum", margins=True)


WRITERS = {
    "long.csv": lambda path: LONG.to_csv(path),
    "long.csv.gz": lambda path: LONG.to_csv(path, sep=";", decimal=",", index=False),
    "long.zip": lambda path: LONG.to_csv(path, index=False),
    "gmns.csv": lambda path: LONG.set_axis(["o_zone_id", "d_zone_id", "volume"], axis=1).to_csv(path, index=False),
    "taz.csv": lambda path: LONG.set_axis(["OTAZ", "DTAZ", "Demand"], axis=1).iloc[:, ::-1].to_csv(path, index=False),
    "bare.txt": lambda path: LONG.to_csv(path, sep=" ", header=False, index=False),
    "long.parquet": lambda path: LONG.set_index(["origin", "destination"]).to_parquet(path),
    "long.xlsx": lambda path: LONG.to_excel(path),
    "wide.csv": lambda path: WIDE.to_csv(path),
    "titled.csv": lambda path: path.write_text(
        "Morning peak\n\n" + WIDE.to_csv(index_label="O/D", sep=";", decimal=",")
    ),
    "corner.csv": lambda path: WIDE.to_csv(path, index_label="home"),
    "reordered.csv": lambda path: WIDE.iloc[::-1, [1, 0, 3, 2]].to_csv(path),
    "totals.csv": lambda path: with_totals().to_csv(path),
    "from_r.txt": lambda path: path.write_text(
        WIDE.rename(str).to_csv(sep=" ", index_label=False, quoting=2).replace("30 10 20 40", '"30" "10" "20" "40"')
    ),
    "summed.csv": lambda path: pd.concat([WIDE, WIDE.sum().to_frame("Total").T]).to_csv(path, index_label="zone"),
    "trailing.csv": lambda path: path.write_text(WIDE.to_csv().replace("\n", ",\n")),
    "wide.xlsx": lambda path: WIDE.to_excel(path),
    "wide.parquet": lambda path: WIDE.rename(columns=str).to_parquet(path),
    "square.csv": lambda path: np.savetxt(path, MATRIX, delimiter=","),
    "square.txt": lambda path: np.savetxt(path, MATRIX, "%g"),
    "square.npy": lambda path: np.save(path, np.asfortranarray(MATRIX, ">f4")),
}


@pytest.mark.parametrize("name", WRITERS)
def test_files(name, tmp_path):
    WRITERS[name](tmp_path / name)
    assert as_matrix(pj.read_demand(tmp_path / name)) == MATRIX.tolist()


def test_frames():
    frames = [LONG, pl.from_pandas(LONG), LONG.to_dict("list"), WIDE, WIDE.iloc[::-1], pd.DataFrame(MATRIX)]
    for frame in [*frames, with_totals(), WIDE.rename_axis("zone").reset_index(), WIDE.stack().rename_axis(["o", "d"])]:
        assert as_matrix(frame) == MATRIX.tolist()


def test_a_wide_table_may_have_names_and_other_destinations(tmp_path):
    (tmp_path / "a.csv").write_text("home,north,mill,port\nnorth,0,2,3\nsouth,4,0,0\n")
    found = pj.read_demand(tmp_path / "a.csv").to_arrow().to_pydict()
    assert found == {
        "origin": ["north", "north", "south"],
        "destination": ["mill", "port", "north"],
        "trips": [2, 3, 4],
    }


def test_choosing_columns():
    table = {"home": [10], "work": [20], "am": [3], "pm": [4]}
    with pytest.raises(pj.InputError, match="set origin_column and destination_column"):
        pj.read_demand(table)
    ends = {"origin_column": "home", "destination_column": "work"}
    with pytest.raises(pj.InputError, match="set trips_column"):
        pj.read_demand(table, **ends)
    assert pj.read_demand(table, **ends, trips_column="pm").total == 4
    with pytest.warns(UserWarning, match="took 'am' for the trips"):
        assert pj.read_demand({"from": [10], "to": [20], "am": [3], "mode": ["car"]}).total == 3
    assert pj.read_demand({"trip": [7, 8], "from": [10, 10], "to": [20, 20]}).total == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("origin,destination,trips\n10,20,1\n20,10,-2\n", "a.csv, line 3: the number of trips is -2"),
        ("origin,destination,trips\n10,20,1\n20,10,inf\n", "line 3: the number of trips is inf"),
        ("origin,destination,trips\n10,20,NaN\n", "line 2: trips 'NaN' is not a number"),
        ("origin,destination,trips\n10,20,\n", "line 2: trips is empty"),
        ("origin,destination,trips\n10,77,0\n\n10,78,1\n", "line 4: the destination 78 is no zone"),
        (",10,20\n10,0,1\n20,-1,0\n", "line 3, column '10': the number of trips is -1"),
        (",10,20\n10,0,x\n20,1,0\n", "line 2, column '20': the cell 'x' is not a number"),
        ("zone,10,21\n10,0,1\n20,1,0\n", "line 2, column '21': the destination 21 is no zone"),
        ("zone,10,20\n10,0,1\n10,1,0\n", "lists the vertex id 10 more than once"),
        ("0,1,2,3\n4,5,6,7\n", "has 2 rows of 4 numbers"),
        ("0,1,2,3,4,5\n" * 6, "is 6 by 6, but the graph has 4 zones and 5 vertices"),
        ("10,20,1\n20,10,2\n30,10,3\n", "set layout to 'long' or 'square'"),
        ("0,10,20,30\n10,0,1,2\n20,3,0,4\n30,5,6,0\n", "set layout to 'wide' or 'square'"),
        (",5,7\n3,,1\n2,4,\n", "set layout to 'wide' or 'square'"),
        (",10,20,30\n,0,1,2\n,3,0,4\n,5,6,0\n", "set layout to 'wide' or 'square'"),
    ],
    ids=range(15),
)
def test_errors_name_the_place(text, message, tmp_path):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(pj.InputError, match=message):
        trips_on(network(), pj.read_demand(tmp_path / "a.csv"))


def test_layout_settles_a_doubt(tmp_path):
    (tmp_path / "a.csv").write_text("0,10,20\n10,0,1\n20,3,0\n")
    totals = [pj.read_demand(tmp_path / "a.csv", layout=layout).total for layout in ("long", "wide", "square")]
    assert totals == [21, 4, 64]


def test_empty_cells_are_zero_in_text_and_nan_in_frames(tmp_path):
    sparse = WIDE.where(WIDE > 0)
    sparse.to_csv(tmp_path / "a.csv")
    with pytest.warns(UserWarning, match="took 9 empty cells for no trips"):
        assert as_matrix(pj.read_demand(tmp_path / "a.csv")) == MATRIX.tolist()
    with pytest.raises(pj.InputError, match="row 0, column '30': the number of trips is NaN"):
        pj.read_demand(sparse)


def test_ids_name_the_rows_of_a_bare_matrix(tmp_path):
    np.save(tmp_path / "a.npy", MATRIX[::-1, ::-1])
    assert as_matrix(pj.read_demand(tmp_path / "a.npy", ids=IDS[::-1])) == MATRIX.tolist()
    for source, options, message in [
        (tmp_path / "a.npy", {"ids": [1, 2]}, "has 4 rows, but 2 zones are listed"),
        (tmp_path / "a.npy", {"matrix": "car"}, "the option matrix does not apply to an array"),
        (LONG, {"ids": IDS}, "names its own zones"),
    ]:
        with pytest.raises(pj.InputError, match=message):
            pj.read_demand(source, **options)


def test_bad_arrays(tmp_path):
    path = tmp_path / "a.npy"
    for array, message in (
        (MATRIX[:3], r"shape \(3, 4\)"),
        (-MATRIX, r"a.npy\[0, 1\] is -1.5"),
        ([{}], "no plain numbers"),
    ):
        np.save(path, array)
        with pytest.raises(pj.InputError, match=message):
            pj.read_demand(path)
    np.save(path, MATRIX)
    path.write_bytes(path.read_bytes()[:-9])
    with pytest.raises(pj.InputError, match="truncated"):
        pj.read_demand(path)


def omx_file(path, matrices, **mappings):
    with openmatrix.open_file(path, "w") as file:
        for name, matrix in matrices.items():
            file[name] = matrix
        for name, entries in mappings.items():
            file.create_mapping(name, entries)
    return path


def test_openmatrix(tmp_path):
    path = tmp_path / "a.omx"
    reverse = MATRIX[::-1, ::-1].copy()
    assert as_matrix(pj.read_demand(omx_file(path, {"car": MATRIX}))) == MATRIX.tolist()
    omx_file(path, {"car": reverse}, taz=IDS[::-1], district=[1, 1, 2, 2])
    assert as_matrix(pj.read_demand(path)) == MATRIX.tolist()
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.write(path, "a.omx")
    assert as_matrix(pj.read_demand(tmp_path / "a.zip")) == MATRIX.tolist()

    omx_file(path, {"car": reverse, "bad": -reverse}, taz=IDS[::-1], old=[1, 2, 3, 4])
    for options in {"mapping": "taz"}, {"ids": IDS[::-1]}:
        assert as_matrix(pj.read_demand(path, matrix="car", **options)) == MATRIX.tolist()
    for options, message in [
        ({}, "has 2 matrices; set matrix to one of 'bad', 'car'"),
        ({"matrix": "bus"}, "has no matrix 'bus'"),
        ({"matrix": "car"}, "has 2 mappings; set mapping to one of 'old', 'taz'"),
        ({"matrix": "bad", "mapping": "taz"}, r"a.omx: bad\[0, 3\] is -1250"),
        ({"matrix": "car", "mapping": "old"}, r"a.omx: car\[0, 3\]: the origin 1 is no zone"),
    ]:
        with pytest.raises(pj.InputError, match=message):
            as_matrix(pj.read_demand(path, **options))


def test_aequilibrae(tmp_path):
    matrices = AequilibraeMatrix(IDS[::-1])
    matrices["car"] = MATRIX[::-1, ::-1].copy()
    matrices.save_as_omx(tmp_path / "a.omx")
    assert as_matrix(pj.read_demand(tmp_path / "a.omx")) == as_matrix(matrices) == MATRIX.tolist()

    pj.write(pj.read_demand(matrices), tmp_path / "b.omx")
    back = AequilibraeMatrix.from_omx(tmp_path / "b.omx")
    assert (back.index.tolist(), back["trips"].tolist()) == (list(IDS[::-1]), matrices["car"].tolist())

    matrices["bus"] = np.ones((4, 4))
    assert pj.read_demand(matrices, matrix="bus").total == 16
    with pytest.raises(pj.InputError, match="has 2 matrices; set matrix to one of 'car', 'bus'"):
        pj.read_demand(matrices)


def test_bad_omx_files(tmp_path):
    path = omx_file(tmp_path / "a.omx", {"car": MATRIX})
    with h5py.File(path, "a") as file:
        file["data/car"].attrs["NA"] = 1250
    with pytest.raises(pj.InputError, match=r"car\[3, 0\] is NaN"):
        pj.read_demand(path)
    path.write_bytes(path.read_bytes()[:900])
    with pytest.raises(pj.InputError, match="truncated or corrupted"):
        pj.read_demand(path)
    h5py.File(path, "w").close()
    with pytest.raises(pj.InputError, match="no matrix under /data"):
        pj.read_demand(path)


@pytest.mark.parametrize("name", ["a.omx", "a.csv", "a.parquet"])
def test_demand_is_written_and_read_again(name, tmp_path):
    for demand in pj.read_demand(LONG), pj.Demand.from_matrix(MATRIX, IDS), pj.Demand(["é", "é"], ["b", "b"], [1, 2]):
        pj.write(demand, tmp_path / name)
        found, given = (
            each.to_arrow().to_pandas().groupby(["origin", "destination"]).sum()
            for each in (pj.read_demand(tmp_path / name), demand)
        )
        assert found[found.trips > 0].to_dict() == given[given.trips > 0].to_dict()
