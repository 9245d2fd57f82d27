"""Slow references for Steiner hulls and trees, and awkward point sets."""

import itertools

import numpy as np
import shapely


def awkward_points(seed, most, dimensions=2):
    """Integer points with ties: small lattices, lines, repeats, clusters, or none of those."""
    rng = np.random.default_rng(seed)
    shape = int(rng.integers(max(most // 2, 1), most + 1)), dimensions
    match seed % 6:
        case 0:
            return rng.integers(0, rng.integers(2, 7), shape)
        case 1:
            return rng.integers(-6, 7, shape)
        case 2:
            return rng.integers(0, 9, (shape[0], 1)) * rng.integers(-2, 3, dimensions) + (rng.random(shape) < 0.15)
        case 3:
            return rng.integers(0, 3, shape) * 12 + rng.integers(0, 4, shape)
        case 4:  # two rows make long backbones
            points = rng.integers(0, 3, shape)
            points[:, 0] += 3 * np.arange(shape[0])
            points[::2, 1] += rng.integers(2, 8)
            return points[:, rng.permutation(dimensions)] * rng.choice([-1, 1], dimensions)
    return rng.integers(0, 1000, shape)


def dreyfus_wagner(points):
    """The length of a minimal tree, by dynamic programming over subsets on the Hanan grid."""
    points = np.unique(points, axis=0)
    if len(points) < 2:
        return 0
    axes = [np.unique(column) for column in points.T]
    grid = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    best = np.zeros((1 << (len(points) - 1), *grid.shape[:-1]), points.dtype)
    for subset in range(1, len(best)):
        if subset & (subset - 1) == 0:
            best[subset] = np.abs(grid - points[subset.bit_length() - 1]).sum(axis=-1)
            continue
        parts = np.arange(1, subset)
        parts = parts[(parts & subset == parts) & (parts < subset ^ parts)]
        cost = (best[parts] + best[subset ^ parts]).min(axis=0)
        for values in axes:
            cost = (np.moveaxis(cost, 0, -1)[..., None] + np.abs(values[:, None] - values)).min(axis=-2)
        best[subset] = cost
    return best[-1][(grid == points[-1]).all(axis=-1)].item()


def carved_hull(points, orientations):
    """The region left by safe removals from the λ-convex hull, straight from their definition."""
    angle = np.arange(2 * orientations) * np.pi / orientations
    ways = np.column_stack([np.cos(angle), np.sin(angle)])
    ways = (ways / np.abs(ways).max(axis=1, keepdims=True)).round(15)
    points = np.unique(points, axis=0).astype(float)
    convex = shapely.MultiPoint(points).convex_hull
    rim = points[shapely.dwithin(convex.boundary if convex.area else convex, shapely.points(points), 1e-9)]
    if convex.area:
        rim = rim[np.argsort(np.arctan2(*(rim - rim.mean(axis=0)).T))]
    parts = [convex]
    for a, b in zip(rim, np.roll(rim, -1, axis=0), strict=True):
        way = int(np.arctan2(*(b - a)[::-1]) // (np.pi / orientations))
        legs = ways[[way % len(ways), (way + 1) % len(ways)]]
        first, second = np.linalg.solve(legs.T, b - a)[:, None] * legs
        parts.append(shapely.MultiPoint([a, a + first, b, a + second]).convex_hull)
    region = shapely.union_all([part for part in parts if part.area > 1e-9], grid_size=2.0**-30)
    far, carving = 4 * np.ptp(points) + 4, True
    while carving:
        carving = False
        for apex, way in itertools.product(points, range(len(ways))):
            first, second = ways[way], ways[(way + 2 * orientations // 3) % len(ways)]
            wedge = shapely.Polygon(apex + far * np.array([(0, 0), first, 2 * (first + second), second]))
            inside = shapely.points(points[shapely.contains_xy(wedge.buffer(-1e-6), *points.T)])
            cut = shapely.intersection(region, wedge, grid_size=2.0**-30)
            for piece in shapely.get_parts(cut.buffer(-1e-7, join_style="mitre")):
                if piece.distance(shapely.Point(apex)) < 1e-5 and not shapely.dwithin(piece, inside, 1e-5).any():
                    region, carving = region.difference(piece.buffer(2e-7, join_style="mitre")), True
    return region


def uniform(count, seed=0, dimensions=2):
    return np.random.default_rng(seed).integers(0, 10**7, (count, dimensions))
