"""The keywords with which the tests of all measures run a method."""

from planarjit.graph.requirements import PLANAR
from planarjit.metrics.all_distances import METHODS


def options_for(g, method, case):
    """Small regions, so that a small graph has several. A graph that the method cannot take gets "hierarchy"."""
    if method in METHODS.requiring(PLANAR) and not g.is_planar:
        return {"method": "hierarchy"}
    if method != "auto" and METHODS[method].takes_r:
        return {"method": method, "r": 8 + case.seed % 40}
    return {"method": method}
