"""Small networks of lines, and distances on what was read."""

import geopandas
import shapely

import planarjit as pj


def frame(*shapes, crs=32632, **columns):
    return geopandas.GeoDataFrame(columns, geometry=[shapely.LineString(shape) for shape in shapes], crs=crs)


def chain(count, **columns):
    """Lines of 100 m from west to east, end to end."""
    return frame(*([(100 * k, 0), (100 * k + 100, 0)] for k in range(count)), **columns)


def distance(g, a, b, **options):
    """Between two ids."""
    return pj.shortest_paths(g, g.index_of(a), **options).distance[g.index_of(b)]


def between(g, p, q, **options):
    """Between the vertices nearest to two points."""
    return pj.shortest_paths(g, g.nearest(p), **options).distance[g.nearest(q)]


def arcs(g):
    """Each way that can be travelled, as a pair of ids."""
    tail, head = g.ids[g.tail].tolist(), g.ids[g.head].tolist()
    back = [(v, u) for u, v, one_way in zip(tail, head, g.directed, strict=True) if not one_way]
    return sorted([*zip(tail, head, strict=True), *back])
