"""Apply the transposition to each block of a result of `diffuse` or `hourly`."""

from typing import Any

import numpy as np
import xarray as xr
from dask.graph_manipulation import bind

from gridsolar import metadata
from gridsolar.blocks import chunked, map_periods, positions
from gridsolar.kernels.flags import MISSING, OUT_OF_RANGE
from gridsolar.periods import Periods
from gridsolar.physics.ground import usable_albedo
from gridsolar.physics.horizon.shadows import on_level
from gridsolar.physics.samples import Horizontal, timing_of
from gridsolar.physics.tilt.optimum import best_tilt
from gridsolar.physics.tilt.plane import Plane
from gridsolar.physics.tilt.transposition import FLUXES, on_plane


def on_grid(
    horizontal: xr.Dataset, plane: Plane, albedo: Any, skylines: Any, names: tuple[str, ...]
) -> dict[str, Any]:
    """The named arrays in W m-2, lazy if ``horizontal`` is. A fixed ``tilt`` has no time axis.

    ``horizontal`` has ghi, dhi and quality. ``albedo`` is a number, or an array like those.
    ``skylines`` are those of sites under a horizon, or None.
    """
    like = horizontal["ghi"]
    arrays = [like.data, horizontal["dhi"].data, albedo, horizontal["quality"].data]
    if plane.tilt == "optimum":
        tilt_of_cells = best_tilt(horizontal, plane, albedo, skylines)
        tilt = tilt_of_cells[None]
        if like.chunks:
            # Read the input afresh once the tilt is known. If both passes shared their blocks,
            # dask would keep the whole record in memory between them.
            arrays = list(bind(arrays, tilt_of_cells, seed=tilt_of_cells.name))
    else:
        lat, _ = positions(horizontal, like.dims)
        tilt = np.abs(lat) if plane.tilt == "latitude" else np.full((1,) * like.ndim, plane.tilt)
        tilt_of_cells = np.broadcast_to(tilt[0], like.shape[1:]).astype(np.float32)
        if like.chunks:
            tilt = chunked(tilt, like.chunks)

    in_time = tuple(name for name in names if name != "tilt" or plane.tracking)
    found = map_periods(
        _tilt_block,
        horizontal,
        [*arrays, tilt, skylines],
        metadata.dtypes(in_time, horizontal["quality"].dtype),
        names=in_time,
        plane=plane,
        **timing_of(horizontal),
    )
    found = {"tilt": tilt_of_cells} | found
    return {name: found[name] for name in names}


def _tilt_block(
    periods: Periods,
    lat: np.ndarray,
    lon: np.ndarray,
    ghi: np.ndarray,
    dhi: np.ndarray,
    albedo: np.ndarray | float,
    quality: np.ndarray,
    tilt: np.ndarray,
    skylines: np.ndarray | None,
    *,
    plane: Plane,
    names: tuple[str, ...],
    **timing: Any,
) -> dict[str, np.ndarray]:
    block = Horizontal(periods, lat, lon, ghi, dhi, skylines=skylines, **timing)
    computed = tuple(name for name in names if name in (*FLUXES, "tilt"))
    reflectance = usable_albedo(albedo, ghi.ndim)
    out = on_plane(block, plane, tilt, reflectance, computed)
    if np.isnan(albedo).any():
        quality = quality | np.int8(OUT_OF_RANGE) * (np.isnan(albedo) & (ghi > 0))
    if np.isnan(tilt).any():  # too much of the record is missing to find the optimum
        quality = quality | np.int8(MISSING) * (np.isnan(tilt) & ~np.isnan(dhi))
    if skylines is not None and {"ghi", "dhi"} & set(names):
        ghi, dhi, *_ = on_level(block, plane.sky_model, reflectance)
    out |= {"ghi": ghi, "dhi": dhi, "quality": quality}
    return {name: out[name] for name in names}
