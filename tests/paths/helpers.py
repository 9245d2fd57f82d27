"""What the tests of several folders of paths share."""

from hypothesis import assume


def some_face(case, g):
    """The outer face for half of the cases, and any face for the others."""
    assume(g.num_faces)
    return g.outer_face if case.seed % 2 else int(case.random().integers(g.num_faces))


def spreads_widely(case):
    """Whether a method in fixed point may refuse these lengths."""
    return case.weight[case.weight > 0].min() < 1e-4 * case.weight.max()


class Tally:
    """Counts the float cases that a method answered, so that a method which refuses them all fails its test."""

    def __init__(self):
        self.answered = 0
        self.refused = 0

    def answer(self, case):
        self.answered += case.weight.dtype.kind == "f"

    def refuse(self):
        self.refused += 1

    def assert_enough_answered(self):
        assert self.answered > 0
        assert self.answered >= self.refused / 2, (self.answered, self.refused)
