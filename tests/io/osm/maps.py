"""Small OpenStreetMap files for tests."""

from xml.sax.saxutils import quoteattr

STREET = {"highway": "residential"}


def _tags(tags):
    return "".join(f"<tag k={quoteattr(key)} v={quoteattr(value)}/>" for key, value in tags.items())


def node(number, lon=None, lat=None, tags=None):
    """By default node 23 is in row 2 and column 3 of a grid."""
    lon = abs(number) % 10 / 1000 if lon is None else lon
    lat = abs(number) // 10 / 1000 if lat is None else lat
    return f'<node id="{number}" lon="{lon:.7f}" lat="{lat:.7f}">{_tags(tags or {})}</node>'


def way(number, nodes, tags=STREET):
    listed = "".join(f'<nd ref="{each}"/>' for each in nodes)
    return f'<way id="{number}">{listed}{_tags(tags)}</way>'


def restriction(number, kind, members, tags=None):
    """`members` is as "w1:from n5:via w2:to"."""
    kinds = {"n": "node", "w": "way"}
    pairs = (member.split(":") for member in members.split())
    listed = "".join(f'<member type="{kinds[name[0]]}" ref="{name[1:]}" role="{role}"/>' for name, role in pairs)
    tags = {"type": "restriction"} | ({"restriction": kind} if kind else {}) | (tags or {})
    return f'<relation id="{number}">{listed}{_tags(tags)}</relation>'


def document(*elements):
    return "\n".join(['<?xml version="1.0" encoding="UTF-8"?>', '<osm version="0.6">', *elements, "</osm>"])


def save(folder, *elements):
    path = folder / "map.osm"
    path.write_text(document(*elements), "utf-8")
    return path


def edges_by_id(g):
    return sorted(zip(g.ids[g.tail].tolist(), g.ids[g.head].tolist(), g.directed.tolist(), strict=True))
