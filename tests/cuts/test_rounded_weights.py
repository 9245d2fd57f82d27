import numpy as np
import pytest

import planarjit as pj
from planarjit.cuts.rounded_weights import Witness, solve_rounded


class LeastWeight:
    """A solver whose answer is the least single weight, and which counts its runs."""

    def __init__(self, weight):
        self.weight = weight
        self.runs = 0

    def __call__(self, rounded, ceiling):
        self.runs += 1
        best = rounded.argmin()
        if rounded[best] >= ceiling:
            return None
        return int(rounded[best]), Witness(self.weight[best], np.array([best]))


def test_the_scale_is_refined_until_small_floats_differ():
    weight = np.array([1e200, 1e100, 3e-200, 2e-200])
    solver = LeastWeight(weight)
    assert solve_rounded(weight, False, np.inf, solver).value == 2e-200
    assert solver.runs > 1


def test_a_bound_of_zero_tells_zero_from_the_smallest_float():
    weight = np.array([5e-324, 0.0])
    assert solve_rounded(weight, False, 0.0, LeastWeight(weight)).value == 0


@pytest.mark.parametrize("integer", [False, True])
def test_an_infinite_answer_is_none(integer):
    weight = np.array([np.inf])
    assert solve_rounded(weight, integer, np.inf, LeastWeight(weight)) is None


@pytest.mark.parametrize(("integer", "message"), [(True, "not exact"), (False, "within 1e-9")])
def test_too_few_bits_are_refused(integer, message):
    weight = np.array([1001.0])
    with pytest.raises(pj.LimitError, match=message):
        solve_rounded(weight, integer, np.inf, LeastWeight(weight), most=6)
