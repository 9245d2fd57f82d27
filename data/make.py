"""Write the small samples in this folder from planarjit's own generators: `python data/make.py`."""

from pathlib import Path

import numpy as np

import planarjit as pj

HERE = Path(__file__).parent


def write_lines(name: str, *lines: str) -> None:
    (HERE / name).write_text("".join(f"{line}\n" for line in lines))


def arc_lines(g: pj.Graph, column: str) -> list[str]:
    return [f"a {u + 1} {v + 1} {w}" for u, v, w in zip(g.tail, g.head, g.weights[column], strict=True)]


def town() -> None:
    g = pj.generators.streets(100, seed=3)
    rows = zip(g.tail, g.head, g.weights["length"], g.weights["capacity"], g.directed, strict=True)
    streets = (f"J{u},J{v},{metres},{lanes},{'yes' if one_way else 'no'}" for u, v, metres, lanes, one_way in rows)
    write_lines("town-edges.csv", "from,to,length,capacity,oneway", *streets)
    write_lines("town-nodes.csv", "id,x,y", *(f"J{v},{x:.1f},{y:.1f}" for v, (x, y) in enumerate(g.xy)))
    trips = np.random.default_rng(0).integers(0, 100, (20, 2))
    write_lines("trips.csv", "trip,origin,destination", *(f"T{t},J{u},J{v}" for t, (u, v) in enumerate(trips)))


def dimacs() -> None:
    g = pj.generators.grid(5)
    write_lines("grid.gr", "c grid(5)", f"p sp 25 {g.num_edges}", *arc_lines(g, "length"))
    write_lines("grid.co", "p aux sp co 25", *(f"v {v + 1} {x:.0f} {y:.0f}" for v, (x, y) in enumerate(g.xy)))
    g = pj.generators.cylinder(5)
    write_lines(
        "cylinder.max", "c cylinder(5)", f"p max 27 {g.num_edges}", "n 26 s", "n 27 t", *arc_lines(g, "capacity")
    )


if __name__ == "__main__":
    town()
    dimacs()
