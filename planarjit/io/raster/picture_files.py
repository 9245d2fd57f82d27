"""Reading a picture as a raster, with the files beside it that place it on a map."""

import contextlib
import dataclasses
import warnings
from pathlib import Path

import numpy as np

from planarjit.errors import PlanarJitError
from planarjit.graph.graph import Graph
from planarjit.io.options import Options
from planarjit.io.raster.pictures import read_pixels
from planarjit.io.raster.raster_files import chosen_bands, crs_beside, file_graph, graph_size_check
from planarjit.io.raster.side_files import (
    auxiliary_facts,
    mask_file,
    world_file_transform,
)
from planarjit.io.raster.stored import ShapeCheck, Stored
from planarjit.runtime.arrays import Array


def read_picture(path: Path, options: Options) -> Graph:
    stored = picture_cells(path, options, graph_size_check(path, options))
    pixels, clear, facts = stored
    may_be_negative = facts.scale < 0 or facts.offset < 0
    if options.values is None and may_be_negative and (pixels[~clear] * facts.scale + facts.offset < 0).any():
        message = f"{path} has negative values once it is scaled, so they are taken as heights; set values to 'height'"
        warnings.warn(message, stacklevel=1)
        options = dataclasses.replace(options, values="height")
    return file_graph(path, stored, options)


def picture_cells(path: Path, options: Options, check_shape: ShapeCheck) -> Stored:
    """Fully transparent pixels have no data. A world file or an .aux.xml file beside the picture places it."""
    needs_place = options.cell_size is None
    facts = auxiliary_facts(path, options.band or 1, needs_place)
    if needs_place and facts.transform is None:
        facts = facts._replace(transform=world_file_transform(path))

    # A placement refers to the pixels as they are stored, whichever way up the camera was.
    pixels, clear = read_pixels(path, check_shape, upright=facts.transform is None)
    clear |= _masked_by_file(path, clear.shape)

    # A picture in colour that shows only greys has one channel.
    kinds = ["red", "green", "blue"] if pixels.shape[2] > 2 else ["grey"]
    pixels = pixels[:, :, np.array(chosen_bands(path, kinds, options)) - 1]
    is_grey = (pixels == pixels[:, :, :1]).all(axis=2)
    if (is_grey | clear).all():
        pixels = pixels[:, :, :1]

    facts = facts._replace(crs=crs_beside(path, facts, clear.shape, options))
    return Stored(pixels, clear, facts)


def _masked_by_file(path: Path, shape: tuple[int, ...]) -> Array:
    """The pixels that a .msk file beside the picture hides."""
    mask = mask_file(path)
    if mask is not None:
        with contextlib.suppress(PlanarJitError):
            levels = read_pixels(mask)[0]
            if levels.shape == (*shape, 1):
                return levels[:, :, 0] == 0
        warnings.warn(f"{mask} is no mask of the picture's size and is ignored; correct or remove it", stacklevel=1)
    return np.zeros(shape, bool)
