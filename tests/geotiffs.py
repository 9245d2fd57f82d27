"""GeoTIFF files for tests, written by rasterio."""

import rasterio

UTM = {"transform": (30.0, 0.0, 500000.0, 0.0, -30.0, 4000000.0), "crs": "EPSG:32610"}


def write_geotiff(path, cells, unit=None, scale=None, **profile):
    """`cells` is one band, or several along the first axis. By default they lie on the grid `UTM`."""
    bands = cells.reshape(-1, *cells.shape[-2:])
    count, height, width = bands.shape
    profile = {**UTM, "count": count, "height": height, "width": width, "dtype": cells.dtype, **profile}
    profile["transform"] = rasterio.Affine(*profile["transform"])
    with rasterio.open(path, "w", driver="GTiff", **profile) as file:
        file.write(bands)
        if unit is not None:
            file.units = [unit] * count
        if scale is not None:
            file.scales = [scale] * count
    return path
