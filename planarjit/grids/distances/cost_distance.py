"""The least cost of travel across a raster, from the nearest of some sources to every cell."""

from typing import Any, Literal

from planarjit.core.methods import Method, MethodTable, Requirement
from planarjit.grids.distances.field import search_surface
from planarjit.grids.distances.problem import checked_limit, pose
from planarjit.grids.distances.results import CostDistance, Question
from planarjit.grids.placed.rasters import Reading
from planarjit.runtime.jobs import Job, Progress

CostDistanceMethod = Literal["auto", "tiles"]
METHODS = MethodTable(
    title="Cost distances",
    questions=["cost_distance"],
    names=CostDistanceMethod,
    auto='Always `"tiles"`.',
    methods=[
        Method(
            name="tiles",
            solver=search_surface,
            requires=(Requirement("no negative cost"),),
            source="The wavefront search on one tile of T by T cells at a time, nearest tile first, with T = 64",
            bound="O(n T log T) for n cells, since a tile is visited O(T) times at most",
            use="The default. It scans a cell about 1.2 times on terrain, and 4 times if costs span 24 powers of ten.",
        )
    ],
)


def cost_distance(
    cost: Any,
    sources: Any,
    neighbours: int = 8,
    limit: float | None = None,
    *,
    targets: Any = None,
    close_gaps: bool = False,
    elevation: Any = None,
    slopes: Any = None,
    reverse: bool = False,
    nodata: float | None = None,
    cell_size: Any = None,
    transform: Any = None,
    crs: Any = None,
    band: int | None = None,
    method: CostDistanceMethod = "auto",
    threads: int | None = None,
    progress: Progress = False,
) -> CostDistance:
    """Find the least cost of travel from the nearest source to every cell of a raster. No graph is built.

    A step costs its length times the mean of the cells that it crosses, as in `from_raster`.

    Parameters
    ----------
    cost
        Each cell's cost per unit of distance: an array, a masked array, an xarray DataArray, or the name of a GeoTIFF,
        an ESRI ASCII grid or a picture. Cells that are infinite or have no data are walls. With `elevation` it may be
        one number.
    sources
        - Cells: a row and a column, or a list of such pairs, as integers.
        - A boolean mask in the raster's shape.
        - Labelled patches in the raster's shape, as an array or a file: positive whole numbers, and 0 elsewhere.
        - Points or shapes: shapely's, a GeoDataFrame, a table with x and y, or a file of them. They are converted from
          the CRS that they state. A polygon has the cells whose centres it covers, or if there are none, those that
          it touches. A line has the cells that it runs through.

        A mask, a patch or a shape that lies partly on no data keeps its other cells.
    neighbours
        4; 8, with diagonals; or 16, with knight's moves, which cross four cells and never jump a wall.
    limit
        Leave the cells that cost more than this unreached.
    targets
        In any form of `sources`. The search ends once it has reached each target, a patch or a shape at its nearest
        cell. Cells that cost more than the dearest target stay unreached.
    close_gaps
        Bar a diagonal step between two walls that touch at a corner.
    elevation
        Heights on the same grid, in any form of `cost`. Each step's cost is then multiplied by a factor for its slope.
        Heights are in the unit of the steps, unless their file or the CRS states another.
    slopes
        "tobler", the default with `elevation`: a walker's pace by Tobler's function, so that a cost of 1 gives seconds.
        Steps with no CRS are taken for metres. Or rows of a slope in degrees, negative downhill, and its factor. The
        factor is linear between the rows, and steeper steps are barred.
    reverse
        Measure the travel to the nearest source instead. That differs only with `elevation`.
    nodata, cell_size, transform, crs
        As in `from_raster`. With longitude and latitude, steps are geodesic metres, and a raster of the whole globe
        wraps around. `nodata` is that of `cost`, or of `elevation` if the cost is one number.
    band
        The band of that raster to read, counted from 1.
    method
        See docs/algorithms.md.
    threads
        By default all cores. The result does not depend on it.
    progress
        True for a bar, or a function(stage, done, total).

    Returns
    -------
    CostDistance

    Raises
    ------
    InputError
        If a cost is negative, a source or a target lies off the raster or on no data, two rasters differ in shape or
        placement, or a grid in longitude and latitude is rotated.
    LimitError
        If the raster is too large for memory, which a file's header tells, or a total could pass the largest float.

    Examples
    --------
    >>> import planarjit as pj
    >>> found = pj.cost_distance([[1, 9, 1], [1, 1, 1]], (0, 0), neighbours=4, cell_size=10)
    >>> found.distance
    array([[ 0., 50., 40.],
           [10., 20., 30.]])
    >>> found.path((0, 2)).cells.tolist()
    [[0, 0], [1, 0], [1, 1], [1, 2], [0, 2]]
    """
    METHODS.check(method)
    chosen = METHODS["tiles"]
    limit = checked_limit(limit)
    reading = Reading(nodata=nodata, cell_size=cell_size, transform=transform, crs=crs, band=band)
    terrain = {"close_gaps": close_gaps, "elevation": elevation, "slopes": slopes, "reverse": reverse}
    problem = pose(cost, neighbours, reading, threads=threads, **terrain)
    starts = problem.patches(sources, "sources")
    ends = None if targets is None else problem.patches(targets, "targets")

    with Job(problem.cost.size * int(neighbours), threads, progress) as job:
        goals = () if ends is None else (ends.cells, ends.patch)
        field = chosen.solver(problem.surface, problem.rules, starts.cells, job, limit, *goals)

    question = Question(
        neighbours=int(neighbours),
        limit=limit,
        rules=problem.rules,
        reading=reading,
        elevation=problem.elevation,
        sources=starts,
        targets=ends,
    )
    return CostDistance(
        distance=field.distance,
        method=chosen.name,
        _field=field,
        _placement=problem.placement,
        _question=question,
        _work=field.scans,
    )
