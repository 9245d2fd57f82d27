"""`convert` and `info`."""

from pathlib import Path

import planarjit as pj


def test_info_on_every_stored_kind(planarjit):
    greatest = planarjit("cut-tree town-edges.csv --undirected -o tree.arrow")["greatest cut"]
    assert planarjit("info tree.arrow")["greatest cut"] == greatest
    (division := pj.r_division(pj.generators.grid(9), 20)).save("division.arrow")
    assert planarjit("info division.arrow")["pieces"] == str(division.num_pieces)


def test_choosing_the_other_weights(planarjit):
    Path("e.csv").write_text("u,v,length,toll,time\n0,1,2,3,4\n")
    for given, kept in ("toll", ["toll"]), ("''", []):
        assert [
            name for name in ("toll", "time") if f"column '{name}'" in planarjit(f"info e.csv --weights {given}")
        ] == kept
