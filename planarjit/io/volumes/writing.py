"""Writing a mask or labels on a picture or a volume, with their values as they are."""

import gzip
import io
from pathlib import Path
from typing import Any

import numpy as np

from planarjit.errors import InputError
from planarjit.grids.image_result import Image
from planarjit.io.raster.pictures import save_pixels
from planarjit.io.volumes.formats import format_of, package_for, split_name
from planarjit.runtime.arrays import Array
from planarjit.runtime.storage.files import PathLike, replacing, writable_file

_NIFTI_COLOUR = np.dtype([("R", "u1"), ("G", "u1"), ("B", "u1")])


def volume_target(path: PathLike) -> Path:
    """Check that a volume can be written under this name."""
    target = writable_file(path)
    format = format_of(target)
    if format is None:
        raise InputError(f"cannot tell a format for volumes from the name {target}; end it in .npy, .tif or .nii.gz")
    if format != "npy":
        package_for(format, target)
    return target


def write_image(image: Image, path: Path, like: Any = None) -> None:
    """`like` is an image of nibabel's. A NIfTI file gets its place in space, and otherwise only the spacing.

    Files are encoded in memory, since Python's write reports a full disk and that of other packages may not.
    """
    format = format_of(path)
    if image.values.size == 0 and format != "npy":
        raise InputError(f"{path} cannot hold an empty array; end the name in .npy")
    if format is None and image.axes == 3:
        volume_target(path)

    with replacing(path) as draft:
        if format is None:
            save_pixels(_picture_levels(image, path), draft, path.suffix)
        elif format == "npy":
            with draft.open("wb") as file:
                np.save(file, image.values)
        elif format == "tiff":
            draft.write_bytes(_tiff_bytes(image, path))
        else:
            draft.write_bytes(_nifti_bytes(image, path, like))


def _narrowed(values: Array, true: int) -> Array:
    """Integers in the smallest type that holds them, since few viewers read 64 bits. A mask is 0 and `true`."""
    if values.dtype == bool:
        return np.uint8(true) * values
    if values.dtype.kind != "f":
        least, greatest = values.min(), values.max()
        for dtype in np.uint8, np.uint16, np.int16, np.int32:
            if np.iinfo(dtype).min <= least and greatest <= np.iinfo(dtype).max:
                return values.astype(dtype)
    return values


def _picture_levels(image: Image, path: Path) -> Array:
    values = _narrowed(image.values, 255)
    channels = values.shape[2:]
    if channels in ((), (1,)) and values.dtype in (np.uint8, np.uint16):
        return values.reshape(image.shape)
    if channels in ((3,), (4,)) and values.dtype == np.uint8:
        return values
    raise InputError(f"{path} holds whole greys from 0 to 65535, or colours to 255; end the name in .tif or .npy")


def _tiff_bytes(image: Image, path: Path) -> memoryview:
    """A page for each slice. The spacing is stated as ImageJ does, for the types that it reads."""
    values = _narrowed(image.values, 255)
    if values.shape[image.axes :] == (1,):
        values = values[..., 0]
    has_channels = values.ndim > image.axes
    is_colour = has_channels and values.shape[-1] == 3
    options: dict[str, Any] = {
        "photometric": "rgb" if is_colour else "minisblack",
        "planarconfig": "contig" if has_channels else None,
        "metadata": {"axes": "ZYX"[-image.axes :] + "S" * has_channels},
    }

    is_for_imagej = (values.dtype == np.uint8 and is_colour) or (values.dtype.char in "BHhf" and not has_channels)
    if image.axes == 3 and image.spacing is not None and is_for_imagej:
        options["metadata"]["spacing"] = image.spacing[0]
        options |= {"imagej": True, "resolution": (1 / image.spacing[2], 1 / image.spacing[1])}

    encoded = io.BytesIO()
    package_for("tiff", path).imwrite(encoded, values, **options)
    return encoded.getbuffer()


def _nifti_bytes(image: Image, path: Path, like: Any) -> bytes:
    nibabel = package_for("nifti", path)
    values = _narrowed(image.values, 1)
    if image.axes == 2:
        values = values[:, :, None]
    if values.shape[3:] == (3,) and values.dtype == np.uint8:  # a fourth axis would be taken for time
        values = np.ascontiguousarray(values).view(_NIFTI_COLOUR)[..., 0]
    kind = nibabel.Nifti2Image if max(values.shape) >= 2**15 else nibabel.Nifti1Image
    written = kind(values, None, dtype=values.dtype)

    # Only the placement is copied. The scan's type, scale and display range would misdescribe labels.
    if like is not None:
        written.set_qform(like.header.get_qform(), int(like.header["qform_code"]))
        written.set_sform(like.header.get_sform(), int(like.header["sform_code"]))
        written.header.set_xyzt_units(like.header.get_xyzt_units()[0])
    elif image.spacing is not None:
        written.header.set_zooms((*image.spacing, 1, 1)[: values.ndim])

    encoded = written.to_bytes()
    return gzip.compress(encoded, compresslevel=3, mtime=0) if split_name(path)[1] == ".nii.gz" else encoded
