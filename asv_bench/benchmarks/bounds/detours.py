"""The maximum detour, on drawings whose long edges all lie close together."""

import planarjit as pj

from .proof import Proof


def _detour(family, method):
    def prepare(n):
        g = getattr(pj.generators, family)(n)
        return lambda: pj.maximum_detour(g, method=method, threads=1)._work

    return Proof(f"`maximum_detour`, `{method}`, {family}", prepare, sizes=(800, 6400), most=38)


ROWS = {
    "bound-detour-comb": _detour("comb", "auto"),
    "bound-detour-comb-cones": _detour("comb", "wulff-nilsen"),
    "bound-detour-closed-comb": _detour("closed_comb", "auto"),
    "bound-detour-spiral": _detour("spiral", "auto"),
}
