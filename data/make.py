"""Write the small samples in this folder from planarjit's own generators: `python data/make.py`."""

import json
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
    write_lines("closures.csv", "edge,length", "3,inf", "4,250")
    write_lines("town-turns.csv", "from_vertex,via,to_vertex,length", "J21,J11,J12,", "J21,J11,J10,30")
    write_lines("deliveries.csv", "id,supply,demand", "J11,1,0", "J55,0,1")


def dimacs() -> None:
    g = pj.generators.grid(5)
    write_lines("grid.gr", "c grid(5)", f"p sp 25 {g.num_edges}", *arc_lines(g, "length"))
    write_lines("grid.co", "p aux sp co 25", *(f"v {v + 1} {x:.0f} {y:.0f}" for v, (x, y) in enumerate(g.xy)))
    write_lines("demands.csv", "source,sink,demand", "7,25,1", "13,5,1", "19,1,1", "9,21,1", "17,3,1", "11,15,1")
    g = pj.generators.cylinder(5)
    write_lines(
        "cylinder.max", "c cylinder(5)", f"p max 27 {g.num_edges}", "n 26 s", "n 27 t", *arc_lines(g, "capacity")
    )


def streets() -> None:
    """A town in longitude and latitude, whose streets bend, and some places in it."""
    g = pj.generators.streets(144, seed=5)
    points = np.round([-3.2, 55.95] + g.xy * [1.6e-5, 0.9e-5], 6)
    bends = np.round(
        (points[g.tail] + points[g.head]) / 2 + np.random.default_rng(0).normal(0, 6e-5, (g.num_edges, 2)), 6
    )
    features = [
        {
            "type": "Feature",
            "properties": {"oneway": "yes" if one_way else "no"},
            "geometry": {"type": "LineString", "coordinates": [a.tolist(), bend.tolist(), b.tolist()]},
        }
        for a, bend, b, one_way in zip(points[g.tail], bends, points[g.head], g.directed, strict=True)
    ]
    write_lines(
        "streets.geojson", '{"type": "FeatureCollection", "features": [', ",\n".join(map(json.dumps, features)), "]}"
    )
    write_lines(
        "places.csv", "place,lon,lat", "station,-3.1970,55.9520", "school,-3.1890,55.9560", "clinic,-3.1945,55.9590"
    )
    write_lines(
        "journeys.csv",
        "journey,origin_lon,origin_lat,destination_lon,destination_lat",
        "to school,-3.1970,55.9520,-3.1890,55.9560",
        "to the clinic,-3.1890,55.9560,-3.1945,55.9590",
        "home,-3.1945,55.9590,-3.1970,55.9520",
        "to the airport,-3.1970,55.9520,-3.3620,55.9480",
    )


def openstreetmap() -> None:
    """A grid of 8 by 8 crossings around the places of `streets`. That in row r and column c is node 100 + 10r + c."""
    rng = np.random.default_rng(0)
    crossing = 100 + np.add.outer(10 * np.arange(8), np.arange(8))
    row, column = np.mgrid[:8, :8]
    points = [-3.2, 55.95] + np.stack([column * 0.0025, row * 0.0014], axis=2) + rng.normal(0, 1e-4, (8, 8, 2))
    located = dict(zip(crossing.ravel().tolist(), points.reshape(-1, 2), strict=True))

    # Each block is a way, with a bend. That to the east of node n is way 1000 + n, and that to the north 2000 + n.
    blocks = {1000 + n: (n, n + 1) for n in crossing[:, :-1].flat} | {2000 + n: (n, n + 10) for n in crossing[:-1].flat}
    tags = {way: {"highway": "residential"} for way in blocks}
    for way in 1000 + crossing[3, :-1]:
        tags[way] = {"highway": "primary", "maxspeed": "30 mph", "name": "High Street"}
    for way in 2000 + crossing[:-1, 4]:
        tags[way] = {"highway": "secondary", "name": "Station Road"}
    for way in 1000 + crossing[5, :-1]:
        tags[way] |= {"oneway": "yes", "oneway:bicycle": "no"}
    for way in 1111, 2111, 2116:
        tags[way] = {"highway": "footway"}
    for way, (start, end) in blocks.items():
        located[way] = (located[start] + located[end]) / 2 + rng.normal(0, 6e-5, 2)  # the bend has its way's id

    def listed(pairs: dict[str, str]) -> str:
        return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in pairs.items())

    nodes = [f'<node id="{node}" lon="{x:.6f}" lat="{y:.6f}"/>' for node, (x, y) in located.items()]
    bollard = list(located).index(1161)
    nodes[bollard] = nodes[bollard].replace("/>", f">{listed({'barrier': 'bollard'})}</node>")
    ways = [
        f'<way id="{way}"><nd ref="{start}"/><nd ref="{way}"/><nd ref="{end}"/>{listed(tags[way])}</way>'
        for way, (start, end) in blocks.items()
    ]
    write_lines(
        "town.osm",
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<osm version="0.6" generator="data/make.py">',
        *nodes,
        *ways,
        '<relation id="1">',
        '<member type="way" ref="1133" role="from"/>',
        '<member type="node" ref="134" role="via"/>',
        '<member type="way" ref="2134" role="to"/>',
        listed({"type": "restriction", "restriction": "no_left_turn", "except": "bicycle"}),
        "</relation>",
        "</osm>",
    )


def city() -> None:
    """A model in TNTP's files: 9 zones, and a grid of 7 by 7 junctions with two arterials. In km and minutes."""
    rng = np.random.default_rng(0)
    zones = 9
    junction = zones + 1 + np.arange(49).reshape(7, 7)
    row, column = np.mgrid[:7, :7]
    junctions = np.stack([column, row], axis=2).reshape(-1, 2) + rng.normal(0, 0.09, (49, 2))
    blocks = [(r, c) for r in (0, 2, 5) for c in (0, 3, 5)]
    xy = np.round(np.r_[[(c + 0.5, r + 0.5) for r, c in blocks], junctions], 3)

    # A street is its ends, its capacity an hour, its speed in km/h, and its type. A river has three bridges.
    streets = [(z + 1, junction[r + k, c + k], 9000, 20, 3) for z, (r, c) in enumerate(blocks) for k in (0, 1)]
    for r, c in np.ndindex(7, 6):
        if c != 2 or r in (1, 3, 5):
            streets.append((junction[r, c], junction[r, c + 1], *((1800, 60, 1) if r == 3 else (600, 35, 2))))
        streets.append((junction[c, r], junction[c + 1, r], *((1800, 60, 1) if r == 4 else (600, 35, 2))))
    links = []
    for tail, head, capacity, speed, kind in sorted([*streets, *((v, u, *rest) for u, v, *rest in streets)]):
        km = np.hypot(*(xy[tail - 1] - xy[head - 1]))
        toll = 50 * ({tail, head} == {junction[3, 2], junction[3, 3]})
        cells = tail, head, capacity, f"{km:.3f}", f"{60 * km / speed:.3f}", 0.15, 4, speed, toll, kind, ";"
        links.append("".join(f"\t{cell}" for cell in cells))
    write_lines(
        "city_net.tntp",
        f"<NUMBER OF ZONES> {zones}",
        f"<NUMBER OF NODES> {len(xy)}",
        f"<FIRST THRU NODE> {zones + 1}",
        f"<NUMBER OF LINKS> {len(links)}",
        "<END OF METADATA>",
        "",
        "~\tinit_node\tterm_node\tcapacity\tlength\tfree_flow_time\tb\tpower\tspeed\ttoll\tlink_type\t;",
        *links,
    )
    write_lines("city_node.tntp", "Node\tX\tY\t;", *(f"{v + 1}\t{x}\t{y}\t;" for v, (x, y) in enumerate(xy)))

    # Trips by a gravity model, with most jobs in the middle.
    apart = np.linalg.norm(xy[:zones, None] - xy[:zones], axis=2)
    jobs = np.where(np.arange(zones) == 4, 3, rng.uniform(0.6, 1.4, zones))
    trips = 10 * np.rint(36 * np.outer(rng.uniform(0.7, 1.3, zones), jobs) * np.exp(-apart / 5) * (apart > 0))
    lines = [f"<NUMBER OF ZONES> {zones}", f"<TOTAL OD FLOW> {trips.sum()}", "<END OF METADATA>"]
    for origin, own in enumerate(trips, 1):
        entries = [f"{destination:5} : {count:7};" for destination, count in enumerate(own, 1)]
        lines += ["", f"Origin {origin}", "".join(entries[:5]), "".join(entries[5:])]
    write_lines("city_trips.tntp", *lines)


def resistance() -> None:
    """Hills of resistance, a river with one ford, and a lake without data."""
    row, column = np.mgrid[:40, :60]
    cells = np.rint(8 + 6 * np.sin(row / 5) * np.cos(column / 7)).astype(int)
    cells[(np.abs(column - 30 - 4 * np.sin(row / 6)) < 1.5) & (np.abs(row - 30) > 1)] = 100
    cells[np.hypot(row - 14, column - 46) < 5] = -9999
    header = "ncols 60", "nrows 40", "xllcorner 500000", "yllcorner 4000000", "cellsize 30", "NODATA_value -9999"
    write_lines("resistance.asc", *header, *(" ".join(map(str, line)) for line in cells))


def hill() -> None:
    y, x = np.mgrid[:12, :12].reshape(2, -1)
    z = 6 * np.exp(-((x - 5.5) ** 2 + (y - 5.5) ** 2) / 10)
    corners = (1 + np.flatnonzero((x < 11) & (y < 11))).tolist()
    faces = (f"f {v} {v + a} {v + b}" for v in corners for a, b in ((1, 13), (13, 12)))
    write_lines("hill.obj", *(f"v {a} {b} {c:.3f}" for a, b, c in zip(x, y, z, strict=True)), *faces)


def pebble() -> None:
    """A bright, lumpy disc on a dark ground, with noise."""
    import imageio.v3 as imageio

    y, x = np.mgrid[-32:32, -48:48]
    inside = np.hypot(x, 1.3 * y) < 26 + 3 * np.sin(3 * np.arctan2(y, x))
    grey = np.where(inside, 170, 80) + np.random.default_rng(0).normal(0, 25, inside.shape)
    imageio.imwrite(HERE / "pebble.png", np.clip(grey, 0, 255).astype(np.uint8))


def stereo_pair() -> None:
    """Random dots, with a near square before a far wall."""
    import imageio.v3 as imageio

    wall, square = np.random.default_rng(0).integers(0, 256, (2, 32, 50), np.uint8)
    left, right = wall[:, :48].copy(), wall[:, 2:].copy()
    left[8:24, 20:36] = right[8:24, 14:30] = square[:16, :16]
    imageio.imwrite(HERE / "dots-left.png", left)
    imageio.imwrite(HERE / "dots-right.png", right)


def square() -> None:
    """A town square in metres, with stalls on it."""
    outline = [[0, 0], [40, 0], [44, 9], [60, 9], [60, 21], [44, 21], [40, 30], [0, 30], [0, 0]]
    corners = np.mgrid[10:36:12, 3:26:9].reshape(2, -1).T + np.random.default_rng(0).integers(-1, 2, (9, 2))
    stalls = [(corner + np.array([[0, 0], [0, 6], [4, 7], [5, 1], [0, 0]])).tolist() for corner in corners]
    rings = ", ".join("(" + ", ".join(f"{x} {y}" for x, y in ring) + ")" for ring in [outline, *stalls])
    write_lines("square.csv", "name,wkt", f'market,"POLYGON ({rings})"')


def pins() -> None:
    points = np.random.default_rng(0).integers(0, 100, (30, 2))
    write_lines("pins.csv", "x,y", *(f"{x},{y}" for x, y in points))


if __name__ == "__main__":
    town()
    dimacs()
    streets()
    openstreetmap()
    city()
    resistance()
    hill()
    pebble()
    stereo_pair()
    square()
    pins()
