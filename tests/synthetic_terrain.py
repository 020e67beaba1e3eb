"""Synthetic elevation models whose horizons can be worked out by hand."""

import numpy as np
import pyproj
import rasterio
from rasterio import Affine

SECONDS_3 = 1 / 1200


def save_raster(path, values, transform, crs="EPSG:4326", units=None, **profile):
    bands = np.array(values, ndmin=3)
    layout = dict(zip(("count", "height", "width"), bands.shape, strict=True))
    with rasterio.open(
        path, "w", "GTiff", **layout, dtype=bands.dtype, crs=crs, transform=transform, **profile
    ) as file:
        file.write(bands)
        file.update_tags(title="synthetic")
        if units:
            file.units = [units]
    return path


def in_degrees(west, north, width=SECONDS_3, height=SECONDS_3):
    """The transform of a raster whose first cell has its centre at this place."""
    return Affine(width, 0, west - width / 2, 0, -height, north + height / 2)


def landform(path, shape, lat, lon, crs="EPSG:4326", cells=81, size=None):
    """A model centred on a place. ``shape`` takes metres to the true east and north."""
    size = size or (SECONDS_3 if crs == "EPSG:4326" else 90.0)
    x, y = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(lon, lat)
    steps = size * (np.arange(cells) - cells // 2)
    to_degrees = pyproj.Transformer.from_crs(crs, 4326, always_xy=True)
    lons, lats = to_degrees.transform(*np.meshgrid(x + steps, y - steps))
    geod = pyproj.Geod(ellps="WGS84")
    azimuth, _, metres = geod.inv(np.full_like(lons, lon), np.full_like(lats, lat), lons, lats)
    azimuth = np.radians(azimuth)
    elevation = shape(metres * np.sin(azimuth), metres * np.cos(azimuth)) + np.zeros_like(metres)
    corner = in_degrees(x + steps[0], y - steps[0], size, size)
    return save_raster(path, elevation.astype(np.float32), corner, crs)


def plain(east, north):
    return 500.0


def slope(degrees, aspect):
    rise, facing = np.tan(np.radians(degrees)), np.radians(aspect)
    return lambda east, north: 4000 - rise * (east * np.sin(facing) + north * np.cos(facing))


def crater(degrees):
    """A cone with its tip down."""
    return lambda east, north: 100 + np.tan(np.radians(degrees)) * np.hypot(east, north)


def valley(degrees):
    """V-shaped, and running from east to west."""
    return lambda east, north: 100 + np.tan(np.radians(degrees)) * np.abs(north)


def hills(shape, seed=0):
    """Rough ground between about 100 and 900 m."""
    from scipy.ndimage import gaussian_filter

    noise = gaussian_filter(np.random.default_rng(seed).normal(size=shape), 4, mode="wrap")
    return (500 + 400 * noise / np.abs(noise).max()).round().astype(np.float32)
