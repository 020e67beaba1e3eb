"""What the ground receives of the open sky's light, on one patch of cells."""

import functools
from dataclasses import dataclass

import numpy as np

from gridsolar.kernels.flags import HORIZON_INCOMPLETE, MISSING
from gridsolar.kernels.terrain import sun_table
from gridsolar.kernels.terrain.horizon import Normals, level_sky_view, plane_horizon, plane_sky_view
from gridsolar.kernels.terrain.sun_table import above_horizon, levels_of
from gridsolar.kernels.tilt.sky import level_diffuse
from gridsolar.periods import DAY, Periods
from gridsolar.physics.horizon.relief import Relief, slope_of
from gridsolar.physics.smooth_day import declinations_through
from gridsolar.physics.tilt.optimum import CANDIDATES, peak
from gridsolar.physics.tilt.plane import Plane

OF_THE_GROUND = ("sky_view", "slope", "aspect", "elevation")
TIMELESS = (*OF_THE_GROUND, "tilt")  # the variables that have no time axis
_LATITUDE_STEP = 0.05  # degrees between the latitudes that have a table
_STEEPEST = 89.99  # degrees: an upright plane's own horizon has no tangent


@dataclass(frozen=True)
class Seasons:
    """The sun's declination, in radians, on some days spread through each period."""

    declinations: tuple[tuple[float, ...], ...]
    days: tuple[float, ...]  # the length of each period

    @classmethod
    def of(cls, periods: Periods, utc_offset: float) -> "Seasons":
        declinations = declinations_through(periods, utc_offset)
        return cls(tuple(map(tuple, declinations)), tuple(periods.seconds / DAY))


@functools.lru_cache(maxsize=12)  # a row of blocks shares its latitudes
def _tables(seasons: Seasons, latitude: float, components: int) -> np.ndarray:
    """Shaped (component, period, sector, level)."""
    phi = np.radians(latitude)
    tables = [sun_table.tabulate(phi, np.array(days), components) for days in seasons.declinations]
    return np.stack(tables, axis=1)


def shaded(
    light: dict[str, np.ndarray],
    relief: Relief,
    seasons: Seasons,
    plane: Plane | None,
    names: tuple[str, ...],
) -> dict[str, np.ndarray]:
    """The named variables, shaped (period, cell), from the parts of `OpenSky`. In W m-2,

        bhi = B bhi_open,   and dhi is by `level_diffuse`

    B is the share of the beam that comes from above the horizon. ``plane`` is what ``gti`` falls
    on, or None for the ground's own slope. Its optimum ``tilt`` is that of these periods alone.
    In place of ``aspect`` there is ``facing``, the normal's east and north, which can be averaged.
    """
    latitude = relief.latitude
    components = sun_table.COMPONENTS if {"dni", "gti"} & set(names) else 1  # level ground needs UP
    tables = _tables(seasons, round(latitude / _LATITUDE_STEP) * _LATITUDE_STEP, components)
    levels = levels_of(relief.tangents)
    sunlit = np.minimum(above_horizon(tables[sun_table.UP], levels), 1)
    view = level_sky_view(relief.tangents)
    bhi = sunlit * light["bhi"]
    dhi = level_diffuse(sunlit, light["around_sun"], view, light["dome"], light["reflected"])
    found = {"bhi": bhi, "dhi": dhi, "ghi": bhi + dhi, "sky_view": view[None]}
    found["elevation"] = relief.elevation[None].copy()
    if "dni" in names:
        found["dni"] = above_horizon(tables[sun_table.NORMAL], levels) * light["dni"]
    if "gti" in names and plane is None:
        found["gti"] = _on_plane(light, relief.tangents, relief.normals, tables)
    elif "gti" in names and plane is not None:
        if plane.tilt == "optimum":
            tilt = _best_tilt(light, relief, seasons, plane, tables)
        else:
            tilt = np.full_like(view, abs(latitude) if plane.tilt == "latitude" else plane.tilt)
        found["gti"] = _on_plane(light, relief.tangents, _normals(plane, tilt, latitude), tables)
        found["tilt"] = tilt[None]
    if "slope" in names:
        found["slope"] = slope_of(relief.normals)[None]
    if "facing" in names:
        found["facing"] = np.array([relief.normals.east, relief.normals.north])
    found["quality"] = light["quality"] | np.int16(HORIZON_INCOMPLETE) * relief.is_incomplete

    found = {name: found[name] for name in names}
    if (no_ground := np.isnan(relief.elevation)).any():
        for name, values in found.items():
            values[:, no_ground] = MISSING if name == "quality" else np.nan
    return found


def _best_tilt(
    light: dict[str, np.ndarray], relief: Relief, seasons: Seasons, plane: Plane, tables: np.ndarray
) -> np.ndarray:
    """The tilt at which each cell gathers most under its horizon, found as `tilt` finds it."""
    days = np.array(seasons.days, np.float32)
    totals = []
    for candidate in CANDIDATES:
        tilt = np.full(relief.elevation.shape, candidate, np.float32)
        normals = _normals(plane, tilt, relief.latitude)
        totals.append(days @ _on_plane(light, relief.tangents, normals, tables))
    # Part of a year would favour its own season, so any gap counts as the whole record.
    missing_days = np.isnan(totals[0]) * days.sum()
    return peak(np.array([*totals, missing_days]), int(days.sum()) * DAY)


def _normals(plane: Plane, tilt: np.ndarray, latitude: float) -> Normals:
    tilt = np.radians(np.minimum(tilt, np.float32(_STEEPEST)))
    azimuth = np.radians(plane.azimuths(np.array([latitude])), dtype=np.float32)
    return Normals(np.sin(tilt) * np.sin(azimuth), np.sin(tilt) * np.cos(azimuth), np.cos(tilt))


def _on_plane(
    light: dict[str, np.ndarray], tangents: np.ndarray, normals: Normals, tables: np.ndarray
) -> np.ndarray:
    """Irradiance per area of a plane of tilt b, whose normal is n and whose sky view is V.

        gti = n · S + V dome + band sin b V / V0 + (1 - V) reflected,   V0 = (1 + cos b) / 2

    S is the sum, as a vector, of the beam and the patch around the sun while both the terrain and
    the plane itself leave them in view. In the open this is Perez's model, as in `tilt`.
    """
    seen = plane_horizon(tangents, normals)
    levels = levels_of(seen)
    up, east, north = (
        above_horizon(tables[component], levels)
        for component in (sun_table.UP, sun_table.EAST, sun_table.NORTH)
    )
    from_above = (light["bhi"] + light["around_sun"]) * normals.up * up
    sideways = normals.east * east + normals.north * north
    from_sun = np.maximum(from_above + (light["dni"] + light["around_sun_normal"]) * sideways, 0)

    view = plane_sky_view(seen, normals)
    band_view = np.hypot(normals.east, normals.north) * view / ((1 + normals.up) / 2)
    from_sky = np.maximum(view * light["dome"] + band_view * light["band"], 0)
    return from_sun + from_sky + (1 - view) * light["reflected"]
