"""Damaged copies of the sample files must be read, or refused with an error of ours."""

import re
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

import planarjit as pj

DATA = Path(__file__).parents[2] / "data"
PLY = b"ply\nformat %s 1.0\nelement vertex 3\nproperty float x\nproperty float y\nproperty float z\nelement face 1\n"
PLY += b"property list uchar int vertex_indices\nend_header\n"
SEEDS = {
    **{
        name: (DATA / name).read_bytes()
        for name in ("grid.gr", "cylinder.max", "resistance.asc", "town-edges.csv", "hill.obj")
    },
    **{name: (DATA / name).read_bytes() for name in ("city_net.tntp", "city_trips.tntp")},
    "wide.csv": b"zone,1,2,3\n1,0,2.5,3\n2,4,0,6\n3,7,8,0\n",
    "a.off": b"OFF\n4 2 0\n0 0 0\n1 0 0\n0 1 0\n1 1 0\n3 0 1 2\n3 1 3 2\n",
    "a.ply": PLY % b"ascii" + b"0 0 0\n1 0 0\n0 1 0\n3 0 1 2\n",
    "b.ply": PLY % b"binary_little_endian"
    + np.eye(3, dtype="<f4").tobytes()
    + b"\3"
    + np.arange(3, dtype="<i4").tobytes(),
    "a.g6": b"GhdGKC\nD~{\n",
    "pace.gr": b"c a comment\np tw 4 3\n1 2\n2 3\n3 4\n",
    "a.tsp": b"TYPE: TSP\nDIMENSION: 3\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 3 0\n3 0 4\nEOF\n",
    "a.stp": b"33D32945 STP File\nSECTION Graph\nNodes 3\nEdges 2\nE 1 2 5\nE 2 3 4\nEND\n"
    b"SECTION Terminals\nTerminals 2\n"
    b"T 1\nT 3\nEND\nSECTION Coordinates\nDD 1 0 0\nDD 2 5 0\nDD 3 5 4\nEND\nEOF\n",
    "a.graphml": b'<graphml xmlns="http://graphml.graphdrawing.org/xmlns"><key id="d" for="edge" attr.name="length" '
    b'attr.type="double"/><graph edgedefault="directed"><node id="1"/><node id="2"/><edge source="1" target="2">'
    b'<data key="d">1.5</data></edge></graph></graphml>',
}
WORDS = b'0 -1 1e999 nan inf 2147483648 9223372036854775808 1e-400 0x10 1.5 " \0 \xff \r , ; / - 1_0'.split(b" ") + [
    b"",
    b"9" * 5000,
]


def damaged(text, random):
    for _ in range(random.integers(1, 4)):
        pieces = re.split(rb"(\n)" if random.random() < 0.3 else rb"([\s,\"<>]+)", text)
        here, there = (int(len(pieces) * random.random() ** 2) for _ in range(2))
        flipped = bytes(byte ^ int(random.integers(256)) * (random.random() < 0.3) for byte in pieces[here])
        replacements = [WORDS[random.integers(len(WORDS))], pieces[there], flipped, pieces[here] * 2]
        pieces[here] = replacements[random.integers(4)]
        text = b"".join(pieces[: here + 1 if random.random() < 0.08 else None])
    return text


def read(path):
    if path.suffix == ".tsp":
        return pj.read_points(path)
    if path.name in ("city_trips.tntp", "wide.csv"):
        return pj.read_demand(path)
    if path.suffix == ".g6":
        return list(pj.read_graphs(path))
    return pj.read(path).is_planar


@pytest.mark.parametrize("name", SEEDS)
def test_damaged_files(name, tmp_path):
    path = tmp_path / name
    path.write_bytes(SEEDS[name])
    read(path)

    random = np.random.default_rng(0)
    refused = 0
    for _ in range(settings().max_examples):
        path.write_bytes(damaged(SEEDS[name], random))
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", UserWarning)
                read(path)
        except pj.PlanarJitError:
            refused += 1
    assert refused
