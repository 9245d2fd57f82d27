"""A raster of the whole globe as a volume, since the solver's grids do not wrap around.

The ring of columns is pressed flat, as a paper tube would be, into the shape (rows, 2, half the columns). The front
holds the first half from west to east, and the back the second half from east to west. Links between the front and
the back exist only at the two creases.
"""

import numpy as np

from planarjit.runtime.arrays import Array, Index


def ring_of(period: int) -> Index:
    """An even number of columns. An odd period ends with a copy of its first column."""
    return np.arange(period + period % 2) % period


def folded(plane: Array) -> Array:
    """One value for each cell of the ring, in the volume's shape."""
    front, back = np.split(plane, 2, axis=1)
    return np.stack([front, back[:, ::-1]], axis=1)


def unfolded(volume: Array) -> Array:
    return np.hstack([volume[:, 0], volume[:, 1, ::-1]])


def folded_links(planes: dict[str, Array], period: int) -> dict[tuple[int, int, int], Array]:
    """The links of `volume_cut`, from those of the ring with its first column repeated at its end. Empties `planes`."""
    if period % 2:
        # The copied column is tied to its original, and adds no other capacity.
        for plane in planes.values():
            plane[:, period] = 0
        planes["right"][:, period] = np.inf

    links = {(1, 0, 0): folded(planes.pop("down")[:, :-1])}
    right = planes.pop("right")
    links[0, 0, 1], links[0, 1, 0] = _along_and_across(right, right)
    if planes:
        down_right, down_left = planes.pop("down_right"), planes.pop("down_left")
        links[1, 0, 1], links[1, 1, 0] = _along_and_across(down_right, down_left)
        links[1, 0, -1], links[1, -1, 0] = _along_and_across(down_left, down_right)
    return links


def _along_and_across(plane: Array, mirrored: Array) -> tuple[Array, Array]:
    """The links within the front and the back, and those at the creases. At the back, a way looks like its mirror."""
    half = plane.shape[1] // 2
    along = np.stack([plane[:, : half - 1], mirrored[:, half:-1][:, ::-1]], axis=1)
    across = np.zeros((len(plane), 1, half))
    across[:, 0, -1] = plane[:, half - 1]
    across[:, 0, 0] = mirrored[:, -1]
    return along, across
