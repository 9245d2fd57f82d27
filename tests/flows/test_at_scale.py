"""The flow methods on New York and on a real picture, against OR-Tools."""

import numpy as np
import pytest
from skimage import data as pictures

import planarjit as pj
from tests.awkward import Case, case_of
from tests.flows.checks import GENERAL_METHODS, check, check_limited


@pytest.fixture(scope="module")
def new_york(data):
    g = pj.read(data / "dimacs9/USA-road-d.NY.gr.gz", nodes=data / "dimacs9/USA-road-d.NY.co.gz")
    return g.with_weights(capacity=g.weights["length"])


@pytest.mark.parametrize(
    ("method", "sources", "sinks"),
    [
        *((method, 1000, 1000) for method in ["auto", "bkmnw", *GENERAL_METHODS]),
        ("klein-mozes", 1000, 1),
        ("close-terminals", 1, 1),
    ],
)
def test_new_york(new_york, method, sources, sinks):
    chosen = np.random.default_rng(0).permutation(new_york.num_vertices)
    result = check(case_of(new_york), new_york, chosen[:sources], chosen[-sinks:], method)
    assert method != "bkmnw" or result._work > 8 * new_york.num_edges  # its levels, each over most of the graph


@pytest.mark.parametrize("method", ["auto", "bkmnw"])
def test_a_picture(method):
    source, sink, right, down = pj.generators.denoise(pictures.camera(), 200)
    cell = np.arange(source.size).reshape(source.shape)
    tail, head = np.r_[cell[:, :-1].ravel(), cell[:-1].ravel()], np.r_[cell[:, 1:].ravel(), cell[1:].ravel()]
    xy = np.stack(np.divmod(cell.ravel(), 512), axis=1)
    case = Case(cell.size, tail, head, np.zeros(tail.size, bool), np.r_[right.ravel(), down.ravel()], xy)
    check_limited(case, source.ravel(), sink.ravel(), None, method)
