"""Where the data came from, for the attributes and the credit line of a map."""

import json
from functools import partial
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from gridsolar.blocks import along
from gridsolar.errors import GridsolarError, warn
from gridsolar.io.reader.formats.sources import Source
from gridsolar.kernels.flags import FAR_FROM_STATIONS, FROM_SUNSHINE
from gridsolar.kernels.sphere import nearest_km
from gridsolar.metadata import GRID_ATTRIBUTES

_FROM_SUNSHINE = "global_model"  # the start of the attributes that describe such an estimate
FROM_STATIONS = "ghi_stations"  # the same for what `interpolate` and `adjust` did
POSITIONS = f"{FROM_STATIONS}_positions"  # in JSON, a latitude and a longitude for each
FAR_KM = f"{FROM_STATIONS}_far_km"


def provenance(sources: list[Source], first: Source) -> dict[str, Any]:
    """The inputs' names and credits; for gridsolar's own output, what it already says of itself."""
    said = first.dataset.attrs
    if "gridsolar_step" in said:
        return {k: said[k] for k in GRID_ATTRIBUTES if k in said and k != "gridsolar_sampling"}
    kinds = {tuple(source.dataset.data_vars): source for source in reversed(sources)}
    credits = dict.fromkeys(_credit(source) for source in reversed(kinds.values()))
    files = {s.file.path: s.file.path if s.file.member else Path(s.name) for s in sources if s.file}
    names = sorted(path.name for path in files.values())
    if len(names) > 3:
        names = [f"{names[0]} ... {names[-1]} ({len(names)} files)"]
    attrs = {"input_credit": " | ".join(filter(None, credits)), "input_files": ", ".join(names)}
    return {key: text for key, text in attrs.items() if text}


def estimate_attrs(sources: list[Source]) -> dict[str, Any]:
    """How the global radiation in these sources came from sunshine or stations, if it did."""
    attrs: dict[str, Any] = {}
    for key, origin in ((_FROM_SUNSHINE, "sunshine"), (FROM_STATIONS, "stations")):
        estimated = [s.dataset.attrs for s in sources if key in s.dataset.attrs]
        if 0 < len(estimated) < len(sources):
            warn(
                f"Some of the inputs were estimated from {origin}, so the whole result is "
                "flagged so."
            )
        attrs |= _starting(key, estimated[0]) if estimated else {}
    return attrs


def with_origin(result: xr.Dataset, grid: xr.Dataset) -> xr.Dataset:
    """The result, flagged and described as the grid's global radiation is."""
    if "ghi" not in grid:
        return result
    if "quality" in result:
        flags = result["quality"].variable
        raised = flags.data
        if _FROM_SUNSHINE in grid.attrs:
            raised = raised | np.int8(FROM_SUNSHINE)
        if POSITIONS in grid.attrs:
            raised = raised | _far_flags(result, grid.attrs)
        result = result.assign(quality=flags.copy(data=raised))
    return result.assign_attrs(_starting((_FROM_SUNSHINE, FROM_STATIONS), grid.attrs))


def _starting(start: str | tuple[str, ...], attrs: dict) -> dict[str, Any]:
    return {key: text for key, text in attrs.items() if str(key).startswith(start)}


def _far_flags(result: xr.Dataset, attrs: dict) -> Any:
    """Flags that broadcast against the result's.

    They are worked out anew from the stations' positions, and so hold for any cells and steps,
    and for a file that was written without its flags.
    """
    try:
        stations = np.array(json.loads(attrs[POSITIONS]), float).reshape(-1, 2)
        far_km = float(attrs[FAR_KM])
    except (KeyError, TypeError, ValueError):
        raise GridsolarError(f"The attribute {POSITIONS} or {FAR_KM} is damaged.") from None
    like = result["quality"]
    lat, lon = (along(result.variables[axis], like) for axis in ("lat", "lon"))
    flag = partial(_far_block, stations=stations, far_km=far_km)
    if not like.chunks:
        return flag(lat, lon)
    meta = np.empty((0,) * like.ndim, np.int8)
    flags = da.map_blocks(flag, lat, lon, token="far", meta=meta)
    # As plain tasks they run once a tile. dask would otherwise fuse them into every block of time.
    return da.Array(dict(flags.dask), flags.name, flags.chunks, meta=meta)


def _far_block(lat: np.ndarray, lon: np.ndarray, stations: np.ndarray, far_km: float) -> np.ndarray:
    is_far = nearest_km(lat, lon, stations[:, 0], stations[:, 1], far_km) > far_km
    return is_far * np.int8(FAR_FROM_STATIONS)


def _credit(source: Source) -> str:
    said = {key.lower(): " ".join(str(text).split()) for key, text in source.dataset.attrs.items()}
    keys = ("title" if "title" in said else "source", "institution", "license", "licence")
    return "; ".join(said[key] for key in keys if said.get(key))
