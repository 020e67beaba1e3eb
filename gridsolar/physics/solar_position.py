"""The sun's position at any moment, on xarray objects."""

from typing import Any

import numpy as np
import xarray as xr

from gridsolar.arguments import as_array, as_time
from gridsolar.blocks import BLOCK_CELLS
from gridsolar.kernels.solar_position import greenwich_time, orbit, solar_azimuth, solar_zenith
from gridsolar.keywords import public
from gridsolar.periods import to_seconds

_ATTRIBUTES = {
    "solar_zenith": {"standard_name": "solar_zenith_angle", "units": "degree"},
    "solar_azimuth": {"standard_name": "solar_azimuth_angle", "units": "degree"},
    "solar_time": {"long_name": "true solar time", "units": "h"},
}


@public
def solar_position(time: Any, lat: Any, lon: Any) -> xr.Dataset:
    """The sun's zenith angle, its azimuth (east of north) and true solar time.

    cos(zenith) = sin(lat) sin(dec) + cos(lat) cos(dec) cos(w), where w = 15° (solar_time - 12) and
    solar_time = UTC + lon / 15° + the equation of time. The orbit follows the Astronomical
    Almanac's low-precision formulae. There is no refraction.

    Parameters
    ----------
    time : dates in any CF calendar; UTC unless they carry a time zone.
    lat, lon : degrees north and east. Plain lists become dimensions of their own; DataArrays on
        one dimension describe a list of places.

    Returns ``solar_zenith`` and ``solar_azimuth`` in degrees and ``solar_time`` in hours. They
    are lazy if an input is, or if they are large.

    >>> sun = solar_position("2003-10-17T19:30:30", 39.742476, -105.1786)
    >>> round(float(sun.solar_zenith), 1), round(float(sun.solar_azimuth), 1)
    (50.1, 194.3)
    """
    time, lat, lon = as_time(time), as_array(lat, "lat"), as_array(lon, "lon")
    seconds, calendar = to_seconds(time.values.ravel())
    moments = time.copy(data=seconds.reshape(time.shape)).where(time.notnull())
    places = int(np.prod(list({**lat.sizes, **lon.sizes}.values())))
    if time.ndim and (lat.chunks or lon.chunks or time.size * places > BLOCK_CELLS):
        moments = moments.chunk({time.dims[0]: max(BLOCK_CELLS // places, 1)})
    arrays = xr.apply_ufunc(
        _position,
        moments,
        lat,
        lon,
        kwargs={"calendar": calendar},
        output_core_dims=[()] * 3,
        dask="parallelized",
        output_dtypes=[float] * 3,
        keep_attrs=False,
    )
    named = zip(_ATTRIBUTES.items(), arrays, strict=True)
    return xr.Dataset({name: array.assign_attrs(attrs) for (name, attrs), array in named})


def _position(seconds: Any, lat: Any, lon: Any, calendar: str) -> tuple[np.ndarray, ...]:
    solar_time = (greenwich_time(seconds, calendar) + lon / 15) % 24
    declination, _ = orbit(seconds, calendar)
    angles = lat, np.degrees(declination), 15 * (solar_time - 12)
    zenith = solar_zenith(*angles)
    return zenith, solar_azimuth(*angles), solar_time + np.zeros_like(zenith)
