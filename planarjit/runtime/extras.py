"""Importing an optional dependency when it is first needed."""

import importlib
from typing import Any

from planarjit.errors import MissingExtraError

_EXTRA_OF = {
    "shapely": "geo",
    "pyogrio": "geo",
    "pyproj": "geo",
    "rasterio": "geo",
    "imageio": "image",
    "PIL": "image",
    "matplotlib": "plot",
    "networkx": "graphs",
    "distributed": "dask",
    "igraph": "graphs",
    "highspy": "steiner",
    "python_calamine": "excel",
    "osmium": "osm",
    "h5py": "omx",
    "tifffile": "image",
    "nibabel": "nifti",
}


def require(module: str, purpose: str) -> Any:
    """Import the module, or raise `MissingExtraError` with the extra that `purpose` needs."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise MissingExtraError(
            f"{purpose} needs {package}; install planarjit with its extra [{_EXTRA_OF[package]}]"
        ) from error
