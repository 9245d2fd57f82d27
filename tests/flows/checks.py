"""The comparisons with references that the flow tests share."""

import numpy as np
import pytest

import planarjit as pj
from planarjit.flows.methods import METHODS, ONE_PAIR
from tests import references
from tests.awkward import Case

GENERAL_METHODS = [method.name for method in METHODS if not method.requires]
PAIR_METHODS = [
    name
    for name in METHODS.requiring(ONE_PAIR)
    if name not in ("hassin", "close-terminals", "kaplan-nussbaum")  # these need inputs of their own
]


def _ran(method, result):
    """Whether the result names the method that was asked for, or the one to which that gives way."""
    return method in ("auto", result.method) or (method, result.method) == ("close-terminals", "borradaile-klein")


def check(case, g, sources, sinks, method, **options):
    """Compare `max_flow` with a reference. Only an infinite flow may be refused."""
    is_integer = case.weight.dtype.kind == "i"
    if is_integer:
        value, side = references.integer_flow(case, sources, sinks)
    else:
        value = references.exact_flow(case, sources, sinks)
    if value == np.inf:
        with pytest.raises(pj.InputError, match="infinite capacity"):
            pj.max_flow(g, sources, sinks, method=method, **options)
        return None

    result = pj.max_flow(g, sources, sinks, method=method, **options)
    if is_integer:
        assert result.value == value
        assert isinstance(result.value, int)
        np.testing.assert_array_equal(result.source_side, side)
    else:
        assert result.value == pytest.approx(value, rel=1e-9, abs=0)
    assert case.weight[result.cut_edges].sum() == pytest.approx(result.value, rel=1e-14, abs=0)
    assert pj.verify(g, result)
    assert _ran(method, result)
    return result


def with_limits(case, supply, demand, through):
    """The same problem without limits, with vertex v split into v and n + v. Its terminals come last."""
    tail, head, weight = case.arcs()
    n = case.n
    each = np.arange(n)
    source, sink = 2 * n, 2 * n + 1
    amounts = np.r_[supply, demand]
    plenty = weight.sum() + amounts.sum(where=amounts < np.inf) + 1 if weight.dtype.kind == "i" else np.inf

    limits = np.r_[amounts, through]
    weight = np.r_[weight, np.where(limits == np.inf, plenty, limits).astype(weight.dtype)]
    tail = np.r_[tail + n, np.full(n, source), each + n, each]
    head = np.r_[head, each, np.full(n, sink), each + n]
    return Case(n=2 * n + 2, tail=tail, head=head, directed=np.ones(tail.size, bool), weight=weight), [source], [sink]


def check_limited(case, supply, demand, through, method, **options):
    """As `check`, with limits at the vertices. The flow is also split into paths."""
    options |= {"supply": supply, "demand": demand, "vertex_capacity": through, "method": method}
    plain = with_limits(case, supply, demand, np.full(case.n, np.inf) if through is None else through)
    g = case.graph()
    if case.weight.dtype.kind == "i":
        value, side = references.integer_flow(*plain)
        result = pj.max_flow(g, **options)
        assert result.value == value and result.source_side.tolist() == side[: case.n].tolist()
        assert result.cut_vertices.tolist() == np.flatnonzero(side[: case.n] & ~side[case.n : -2]).tolist()
    elif (value := references.exact_flow(*plain)) == np.inf:
        with pytest.raises(pj.InputError, match="infinite capacity"):
            pj.max_flow(g, **options)
        return
    else:
        result = pj.max_flow(g, **options)
        assert result.value == pytest.approx(value, rel=1e-9, abs=0)

    paths = pj.decompose_flow(result)
    assert pj.verify(g, paths) and paths.amount.sum() == pytest.approx(result.value, rel=1e-9, abs=0)
    assert len(paths) <= g.num_edges + 2 * case.n and _ran(method, result)
