"""The names of the formats, and the packages that they need."""

from pathlib import Path
from typing import Any, Literal

from planarjit.runtime.extras import require

Format = Literal["npy", "tiff", "nifti"]
_FORMAT_OF: dict[str, Format] = {".npy": "npy", ".tif": "tiff", ".tiff": "tiff", ".nii": "nifti", ".nii.gz": "nifti"}
_PACKAGE_OF = {"tiff": "tifffile", "nifti": "nibabel"}


def split_name(path: Path) -> tuple[str, str]:
    """The stem, and the suffix in lower case. .nii.gz is one suffix."""
    suffix = ".nii.gz" if path.name.lower().endswith(".nii.gz") else path.suffix.lower()
    return path.name[: len(path.name) - len(suffix)], suffix


def format_of(path: Path) -> Format | None:
    return _FORMAT_OF.get(split_name(path)[1])


def package_for(format: Format, path: Path) -> Any:
    return require(_PACKAGE_OF[format], str(path))
