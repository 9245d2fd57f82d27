"""The names of the formats, and the packages that they need."""

import importlib
from pathlib import Path
from typing import Any, Literal

from planarjit.errors import MissingExtraError

Format = Literal["npy", "tiff", "nifti"]
_FORMAT_OF: dict[str, Format] = {".npy": "npy", ".tif": "tiff", ".tiff": "tiff", ".nii": "nifti", ".nii.gz": "nifti"}
_PACKAGE_AND_EXTRA = {"tiff": ("tifffile", "image"), "nifti": ("nibabel", "nifti")}


def split_name(path: Path) -> tuple[str, str]:
    """The stem, and the suffix in lower case. .nii.gz is one suffix."""
    suffix = ".nii.gz" if path.name.lower().endswith(".nii.gz") else path.suffix.lower()
    return path.name[: len(path.name) - len(suffix)], suffix


def format_of(path: Path) -> Format | None:
    return _FORMAT_OF.get(split_name(path)[1])


def package_for(format: Format, path: Path) -> Any:
    package, extra = _PACKAGE_AND_EXTRA[format]
    try:
        return importlib.import_module(package)
    except ImportError as error:
        raise MissingExtraError(f"{path} needs {package}; install planarjit with its extra [{extra}]") from error
