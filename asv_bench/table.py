"""Print the tables of docs/performance.md: `python asv_bench/table.py [ROW-PREFIX ...]`.

The exit status is 1 if a row misses its floor or limit. A run of all oracles also draws docs/oracles.png.
"""

import contextlib
import functools
import sys
import tempfile
from pathlib import Path

from benchmarks import analysis, bounds, contests, footprints, growth, methods, peers, rules, steiner, suites, workloads

import planarjit as pj

TRADE_OFFS = {}


def show(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def table(header, rows, measure):
    """`measure` gives a row's cells, and whether it meets its floor."""
    chosen = [row for key, row in rows.items() if key.startswith(tuple(sys.argv[1:]) or "")]
    if chosen:
        print()
        show(*header)
        show(*["---"] * len(header))
    met = True
    for row in chosen:
        try:
            cells, passed = measure(row)
        except workloads.MissingDataError as missing:
            print(f"skipped: {missing}", file=sys.stderr)
            continue
        show(*cells)
        met &= passed
    return met


def figure(value):
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def against_peer(row):
    peer, ours, one_thread = contests.race(row.contest())
    times = f"{figure(peer)} s", f"{figure(ours)} s", f"**{figure(peer / ours)}**", figure(peer / one_thread)
    return (row.job, row.workload, row.peer, *times, row.floor, row.goal), peer / ours >= row.floor


def footprint(row):
    value = row.measure()
    return (row.what, f"{figure(value)} {row.unit}", row.most), value <= row.most


def flow_method(method):
    suite, cells = suites.FlowMethods(), [f"`{method}`"]
    for capacities in suite.params[1]:
        suite.setup(method, capacities)
        seconds, work = contests.median_time(lambda capacities=capacities: suite.track_work(method, capacities))
        cells.append(f"{figure(seconds)} s, {figure(work)}")
    return cells, True


def many_terminals(family):
    """`auto` must beat OR-Tools, and take at most twice the time of the best method."""
    suite, (g, ends), times = suites.ManyTerminals(), workloads.many_terminals(family), []
    peer, value = contests.median_time(peers.ortools_many(g, **ends), 1)
    for method in suite.params[0]:
        try:
            suite.setup(method, family)
        except NotImplementedError:
            times.append(None)
            continue
        if method == "auto":
            suite.time_max_flow(method, family)  # loads the kernels of whichever methods it takes
        seconds, result = contests.median_time(functools.partial(suite.time_max_flow, method, family), 1)
        if result.value != value or not pj.verify(g, result):
            raise AssertionError("planarjit and its peer disagree")
        times.append(seconds)
    cells = ("" if seconds is None else f"{figure(seconds)} s" for seconds in (peer, *times))
    return (family, *cells), times[0] <= min(peer, 2 * min(filter(None, times)))


def negative_family(family):
    """Ten times the vertices may take `auto` twenty times as long."""
    suite, times = suites.NegativeLengths(), []
    for method, vertices in ("auto", 10**6), *((method, 10**5) for method in suite.params[0]):
        suite.setup(method, family, vertices)
        times.append(contests.median_time(functools.partial(suite.time_shortest_paths, method, family, vertices), 1)[0])
    cells = (f"{figure(seconds)} s" for seconds in (*times[1:], times[0]))
    return (f"`{family}`", *cells, figure(times[0] / times[1])), times[0] <= 20 * times[1]


def oracle_trade_off(oracle):
    suite, cells = (
        suites.Oracles(),
        [f"`{oracle.partition(',')[0]}`" + oracle[oracle.index(",") :].replace(", 0 MB", "")],
    )
    for graph in suite.params[1]:
        suite.setup(oracle, graph)
        seconds = contests.median_time(functools.partial(suite.time_pairs, oracle, graph), 1)[0] / suite.pairs.shape[1]
        TRADE_OFFS.setdefault((graph, suite.oracle.method), []).append((suite.oracle.nbytes / 1e6, seconds * 1e6))
        cells += [f"{figure(suite.oracle.nbytes / 1e6)} MB", f"{figure(seconds * 1e6)} µs"]
    return cells, True


def plot_trade_offs():
    from matplotlib.figure import Figure

    drawing = Figure((8, 3.4), 90, layout="constrained")
    axes = dict(zip(suites.Oracles.params[1], drawing.subplots(1, 2, sharey=True), strict=True))
    for (graph, method), points in TRADE_OFFS.items():
        axes[graph].loglog(*zip(*points, strict=True), "o-", label=method)
        axes[graph].set(title=graph, xlabel="MB")
        axes[graph].tick_params(which="minor", labelbottom=False)
    axes["NY"].set_ylabel("µs a query")
    axes["NY"].legend(fontsize=8)
    drawing.savefig(Path(__file__).parents[1] / "docs/oracles.png")


def division(graph):
    suite, most = suites.Divisions(), 40
    suite.setup(graph)
    seconds = contests.median_time(lambda: suite.time_r_division(graph), 10)[0]
    dijkstra, auto = (
        contests.median_time(functools.partial(pj.shortest_paths, suite.g, 0, method=method))[0]
        for method in ("dijkstra", "auto")
    )
    cells = graph, f"{figure(seconds)} s", figure(seconds / dijkstra), most, figure(seconds / auto)
    return cells, seconds <= most * dijkstra


def steiner_network(number):
    """In ten seconds the tree must be within 1% of the optimum, and the bound within 10%."""
    suite = steiner.Networks()
    suite.setup(number)
    above, below = suite.track_tree_above(number), suite.track_bound_below(number)
    sizes = f"{suite.g.num_vertices:,}", f"{suite.g.terminals.size:,}"
    return (f"PACE {number}", *sizes, f"{above:.3f}%", f"{below:.2f}%"), 0 <= above <= 1 and 0 <= below <= 10


def dense_method(method):
    suite, cells = suites.DenseSearches(), [f"`{method}`"]
    for r in suite.params[1]:
        suite.setup(method, r)
        seconds, share = contests.median_time(functools.partial(suite.track_entries_read, method, r))
        cells.append(f"{figure(seconds)} s, {figure(share)}%")
    return cells, True


def growth_row(row):
    (short, small), (long, large) = growth.grown(*row)
    cells = (
        f"{figure(short)} s",
        f"{figure(long)} s",
        figure(long / short),
        f"{figure(large / 1e6)} MB",
        figure(large / small),
    )
    return (f"`{row[0]}`, {row[1]}", *cells), long <= 20 * short and large <= 12 * small


def bound_row(row):
    small, large = bounds.measure(row)
    growth = large.seconds / small.seconds
    sizes = " to ".join(f"{size:,}" for size in row.sizes)
    times = f"{figure(small.seconds)} s", f"{figure(large.seconds)} s"
    return (row.what, sizes, *times, figure(growth), row.most, figure(large.work / small.work)), growth <= row.most


def large_row(row):
    what, make, call = row
    seconds, peak = growth.cost(call, make())
    return (what, f"{figure(seconds)} s", f"{figure(peak / 1e6)} MB"), True


def named_method(row):
    (short, small), (long, large) = (rules.least_time(600, methods.posed(*row, size)) for size in methods.SIZES)
    work = figure(methods.steps(large) / methods.steps(small)) if methods.steps(small) else ""
    return (row[0], f"`{row[1]}`", f"{figure(short)} s", f"{figure(long)} s", figure(long / short), work), True


def auto_rule(question):
    """A cell names the best method if `auto` takes more than half as long again."""
    cells = [question]
    for name in rules.GRAPHS:
        times = rules.compare(question, name) or {}
        best = min(times, key=times.__getitem__, default=None)
        loss = times["auto"] / times[best] if times else None
        cells.append("" if loss is None else f"{loss:.1f}" + f", `{best}`" * (loss > 1.5))
    return cells, True


def alone(row):
    what, prepare, call = row
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        prepare()
        return (what, f"{figure(contests.median_time(call, 10, 3)[0])} s"), True


def jobs_without_peers():
    reading, converting, plotting = suites.Reading(), suites.Converting(), suites.Plotting()
    return {
        "read": (
            "Reading 10⁷ shuffled Parquet edges with sparse ids and coordinates",
            reading.setup_cache,
            reading.time_parquet_table,
        ),
        "scale-convert": (
            "`planarjit convert` on such tables of 10⁷ vertices",
            converting.setup_cache,
            converting.time_convert,
        ),
        "plot": ("Plotting a distance field on 10⁶ edges", plotting.setup, plotting.time_distance_field),
    }


if __name__ == "__main__":
    header = "Job", "Workload", "Peer", "Peer's time", "Ours", "Ratio", "On one thread", "Floor", "Goal"
    solvers, capacities = suites.FlowMethods.params
    results = [
        table(header, analysis.ROWS, against_peer),
        table(("What", "Measured", "Limit"), footprints.FOOTPRINTS, footprint),
        table(("Call", "10⁵", "10⁶", "Growth", "Memory, 10⁶", "Its growth"), growth.ROWS, growth_row),
        table(("Call", "Sizes", "First", "Second", "Growth", "Limit", "Growth of steps"), bounds.ROWS, bound_row),
        table(("Job", "Time", "Memory"), growth.LARGE, large_row),
        table(("Problem", "Method", "5,000", "50,000", "Growth", "Of its steps"), methods.ROWS, named_method),
        table(("Question", *rules.GRAPHS), {f"auto-{name}": name for name in rules.QUESTIONS}, auto_rule),
        table(("Job", "Time"), jobs_without_peers(), alone),
        table(("Method", *capacities), {f"method-{name}": name for name in solvers}, flow_method),
        table(
            ("Family", "OR-Tools", *(f"`{name}`" for name in suites.ManyTerminals.params[0])),
            {f"terminals-{name}": name for name in suites.ManyTerminals.params[1]},
            many_terminals,
        ),
        table(
            ("Family", *(f"`{name}`" for name in suites.NegativeLengths.params[0]), "`auto`, 10⁶", "Growth"),
            {f"signed-{name}": name for name in suites.NegativeLengths.params[1]},
            negative_family,
        ),
        table(
            ("Oracle", "NY", "A query", "grid(300)", "A query"),
            {f"oracles-{name}": name for name in suites.Oracles.params[0]},
            oracle_trade_off,
        ),
        table(
            ("Graph", "Time", "In runs of `dijkstra`", "Limit", "In runs of `auto`"),
            {f"division-{name}": name for name in suites.Divisions.params[0]},
            division,
        ),
        table(
            ("Method", *(f"r = {r:,}" for r in suites.DenseSearches.params[1])),
            {f"dense-{name}": name for name in suites.DenseSearches.params[0]},
            dense_method,
        ),
        table(
            ("Instance", "Vertices", "Terminals", "Tree above the optimum", "Bound below it"),
            {f"network-gap-{number}": number for number in workloads.PACE},
            steiner_network,
        ),
    ]
    if len(TRADE_OFFS) == 8:
        plot_trade_offs()
    sys.exit(not all(results))
