"""The benchmark graphs. Real ones come from the folder that PLANARJIT_DATA names."""

import functools
import os
from pathlib import Path

import planarjit as pj


class MissingDataError(NotImplementedError):
    """asv skips a benchmark whose set-up raises NotImplementedError."""


def data_file(name):
    path = Path(os.environ.get("PLANARJIT_DATA", ""), name)
    if not path.is_file():
        raise MissingDataError(f"needs {name} in the folder PLANARJIT_DATA")
    return path


@functools.cache
def new_york():
    return pj.read(data_file("dimacs9/USA-road-d.NY.gr.gz"), nodes=data_file("dimacs9/USA-road-d.NY.co.gz"))


def cylinder(k, capacities):
    from skimage import data, transform

    picture = transform.resize(data.camera(), (k, k), preserve_range=True)
    return pj.generators.cylinder(k, capacities, picture=picture)
