"""`--model input`: the input's own split of global radiation, screened as any model's would be."""

from typing import Any

import numpy as np
import xarray as xr

from gridsolar import metadata
from gridsolar.astronomy import geometry
from gridsolar.blocks import map_periods
from gridsolar.errors import GridsolarError
from gridsolar.io.reader.provenance import with_origin
from gridsolar.kernels import flags
from gridsolar.kernels.astronomy import EXTRATERRESTRIAL, SUNSET_ANGLE
from gridsolar.models.hourly import get_hourly_model
from gridsolar.periods import Periods
from gridsolar.physics.model_split import screened_sunshine

OWN = "input"
_NOISE = 0.05  # W m-2 by which packing and rounding can take one field past the other
_LOWEST_COSINE = 0.01745  # a sun one degree high, below which the normal beam is ill defined


def is_own(model: Any) -> bool:
    return isinstance(model, str) and model == OWN


def own_attrs(grid: xr.Dataset) -> dict[str, Any]:
    """The attributes that describe the split, in place of a model's."""
    attrs = {
        "model": OWN,
        "model_formula": f"D from the input's own {grid.attrs['input_split']}, held within 0..H",
        "model_citation": grid.attrs.get("input_credit", "The input's producer"),
    }
    if earlier := grid.attrs.get("input_split_model"):
        attrs["model_of_the_input"] = earlier
        attrs["model_note"] = f"The input is gridsolar's output, made with the model {earlier}."
    return attrs


def own_diffuse(grid: xr.Dataset, names: tuple[str, ...], units: str, klein: bool) -> xr.Dataset:
    """The result of `diffuse`, for days or months that were opened with ``own_split``."""
    if {"dhi_lower", "dhi_upper"} & set(names):
        raise GridsolarError(
            "The input's own split has no interval. dhi_lower and dhi_upper need --model auto."
        )
    like = grid["ghi"]
    sunshine = grid["sunshine_fraction"].data if "sunshine_fraction" in names else None
    arrays = map_periods(
        _own_days,
        grid,
        [like.data, grid["dhi"].data, sunshine],
        metadata.dtypes(names),
        names=names,
        scale=metadata.UNITS[units],
        klein=klein,
    )
    result = {n: (like.dims, arrays[n], metadata.variable_attrs(n, like, units)) for n in names}
    attrs = metadata.global_attrs(grid, "Diffuse solar radiation") | own_attrs(grid)
    return with_origin(xr.Dataset(result, grid.coords, attrs), grid)


def own_hours(grid: xr.Dataset, names: tuple[str, ...], scale: float) -> dict[str, Any]:
    """The named arrays of `hourly`, for steps under a day that were opened with ``own_split``."""
    return map_periods(
        _own_hours,
        grid,
        [grid["ghi"].data, grid["dhi"].data],
        metadata.dtypes(names),
        instants=grid.attrs.get("gridsolar_sampling") == "instant",
        names=names,
        scale=scale,
    )


def _held(ghi: np.ndarray, dhi: np.ndarray, least: Any, limit: Any) -> tuple[np.ndarray, ...]:
    """``dhi`` within ``least`` and the screened ``ghi``, and the flags that this earns.

    Where it is further from zero than ``limit``, which no sky can give, it is missing.
    """
    held = np.where(np.abs(dhi) <= limit, np.minimum(np.maximum(dhi, least), ghi), np.nan)
    lost = np.where(np.isnan(dhi), flags.MISSING, flags.IMPOSSIBLE) * np.isnan(held)
    quality = np.where(np.abs(held - dhi) > _NOISE, flags.CLIPPED, lost * ~np.isnan(ghi))
    return held.astype(np.float32), quality.astype(np.int8)


def _own_days(
    periods: Periods,
    lat: np.ndarray,
    lon: np.ndarray,
    given: np.ndarray,
    dhi: np.ndarray,
    sunshine: np.ndarray | None,
    *,
    names: tuple[str, ...],
    scale: float,
    klein: bool,
) -> dict[str, np.ndarray]:
    sky = geometry(periods, lat[0], klein).astype(np.float32)
    h0 = sky[EXTRATERRESTRIAL]
    limit, sunlit = flags.MAX_RATIO * h0 + flags.TWILIGHT, h0 > 0
    possible = (given >= -flags.GHI_NOISE) & (given <= limit)
    ghi = np.where(possible, np.maximum(given, 0), np.nan) * sunlit
    dhi, quality = _held(ghi, dhi * sunlit, 0, limit)
    quality = quality | np.where(np.isnan(given), flags.MISSING, flags.IMPOSSIBLE) * ~possible
    makers = {
        "ghi": lambda: ghi,
        "dhi": lambda: dhi,
        "bhi": lambda: ghi - dhi,
        "quality": lambda: quality | flags.POLAR_NIGHT * ~sunlit,
        "diffuse_fraction": lambda: dhi / np.where(ghi > 0, ghi, np.nan),
        "clearness_index": lambda: np.minimum(ghi / np.where(sunlit, h0, np.nan), 1),
        "sunshine_fraction": lambda: screened_sunshine(sunshine, sunlit),
        "ghi_extra": lambda: h0,
        "day_length": lambda: sky[SUNSET_ANGLE] / 7.5,
    }
    out = {}
    for name, dtype in metadata.dtypes(names).items():
        out[name] = np.array(np.broadcast_to(makers[name](), ghi.shape), dtype, order="C")
        if metadata.is_flux(name):
            out[name] *= np.float32(scale)
    return out


def _own_hours(
    periods: Periods,
    lat: np.ndarray,
    lon: np.ndarray,
    ghi: np.ndarray,
    dhi: np.ndarray,
    *,
    instants: bool,
    names: tuple[str, ...],
    scale: float,
) -> dict[str, np.ndarray]:
    from gridsolar.physics.hourly.from_hours import split

    # The cheapest model screens the global radiation and places the sun. Its split is replaced.
    hours = split(periods, lat, lon, ghi, get_hourly_model("erbs"), instants)
    total, above = hours.ghi, hours.ghi_extra
    least = np.maximum(total - above, 0)  # no beam is stronger than it is above the atmosphere
    held, quality = _held(total, dhi.reshape(total.shape), least, 1.5 * above + 100)
    beam = total - held
    return hours._replace(
        dhi=held,
        bhi=beam,
        dni=beam / np.maximum(hours.cosine, np.float32(_LOWEST_COSINE)),
        quality=hours.quality & np.int8(flags.MISSING | flags.IMPOSSIBLE) | quality,
    ).select(names, scale, ghi.shape[1:])
