"""CF attributes for everything that gridsolar writes. None is inherited from the input."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from gridsolar import __version__
from gridsolar.errors import GridsolarError
from gridsolar.kernels.flags import MEANINGS
from gridsolar.keywords import option
from gridsolar.units import flux_in_watts

FORMAT_VERSION = 1
FLAG_TYPES = np.int8, np.int16  # of `quality`; the second with terrain

_MEAN = {"cell_methods": "time: mean"}
_FLUX = {"units": "W m-2", **_MEAN}
VARIABLES: dict[str, dict[str, Any]] = {
    "ghi": {
        "standard_name": "surface_downwelling_shortwave_flux_in_air",
        "long_name": "global horizontal irradiance",
        **_FLUX,
    },
    "dhi": {
        "standard_name": "surface_diffuse_downwelling_shortwave_flux_in_air",
        "long_name": "diffuse horizontal irradiance",
        **_FLUX,
    },
    "bhi": {
        "standard_name": "surface_direct_downwelling_shortwave_flux_in_air",
        "long_name": "beam horizontal irradiance",
        **_FLUX,
    },
    "dni": {
        "standard_name": "surface_direct_along_beam_shortwave_flux_in_air",
        "long_name": "direct normal irradiance",
        **_FLUX,
    },
    "gti": {"long_name": "global tilted irradiance", **_FLUX},
    "gti_beam": {"long_name": "beam irradiance on the plane", **_FLUX},
    "gti_sky": {"long_name": "sky diffuse irradiance on the plane", **_FLUX},
    "gti_ground": {"long_name": "ground-reflected irradiance on the plane", **_FLUX},
    "tilt": {"long_name": "tilt of the plane from the horizontal", "units": "degree"},
    "sky_view": {
        "long_name": "share of an isotropic sky's light that reaches level ground",
        "units": "1",
    },
    "slope": {"long_name": "slope of the ground", "units": "degree"},
    "aspect": {"long_name": "where the slope faces, clockwise from north", "units": "degree"},
    "elevation": {"standard_name": "surface_altitude", "long_name": "elevation", "units": "m"},
    "dhi_lower": {"long_name": "lower end of the 90 % interval of diffuse irradiance", **_FLUX},
    "dhi_upper": {"long_name": "upper end of the 90 % interval of diffuse irradiance", **_FLUX},
    "ghi_extra": {
        "standard_name": "toa_incoming_shortwave_flux",
        "long_name": "extraterrestrial horizontal irradiance",
        **_FLUX,
    },
    "diffuse_fraction": {"long_name": "diffuse share of global radiation", "units": "1"},
    "clearness_index": {"long_name": "global over extraterrestrial radiation", "units": "1"},
    "sunshine_fraction": {"long_name": "sunshine duration over day length", "units": "1"},
    "day_length": {"long_name": "day length", "units": "h", **_MEAN},
    "solar_zenith": {
        "standard_name": "solar_zenith_angle",
        "long_name": "zenith angle whose cosine is the mean while the sun is up",
        "units": "degree",
    },
    "quality": {
        "standard_name": "status_flag",
        "long_name": "quality flags",
        "flag_masks": np.array(list(MEANINGS), np.int8),
        "flag_meanings": " ".join(MEANINGS.values()),
    },
}

# The units on offer, as CF spells them, and what 1 W m-2 is in each.
UNITS = {"W m-2": 1.0, "MJ m-2 day-1": 0.0864, "kW h m-2 day-1": 0.024}
# What a canonical Dataset says of itself, and so what a result carries over from it.
GRID_ATTRIBUTES = (
    "gridsolar_stations",
    *("gridsolar_step", "gridsolar_sampling", "gridsolar_utc_offset", "gridsolar_climatology"),
    *("gridsolar_region", "gridsolar_country", "gridsolar_region_wkt"),
    *("gridsolar_mean_days", "gridsolar_terrain", "input_credit", "input_files"),
)


def output_units(text: str) -> str:
    """The key of `UNITS` that the user's spelling means."""
    watts = flux_in_watts(text)
    for name, factor in UNITS.items():
        if watts and np.isclose(watts * factor, 1):
            return name
    raise GridsolarError(f"{option('units')} takes W/m2, MJ/m2/day or kWh/m2/day, not {text!r}.")


def in_units(watts: Any, units: str) -> Any:
    """Radiation in W m-2, as an array or a table, in a key of `UNITS`. float32 stays float32."""
    return watts if UNITS[units] == 1 else watts * UNITS[units]


def requested(
    variables: str | Sequence[str] | None, usual: Sequence[str], further: Sequence[str]
) -> tuple[str, ...]:
    """The names in a user's list of variables, or else the usual ones."""
    listed = variables.split(",") if isinstance(variables, str) else variables
    names = tuple(dict.fromkeys(name.strip() for name in listed or usual))
    on_offer = (*usual, *further)
    if unknown := [name for name in names if name not in on_offer]:
        raise GridsolarError(
            f"{option('variables')} takes {', '.join(on_offer)}; not {unknown[0]!r}."
        )
    return names


def dtypes(names: Sequence[str], flag_type: Any = np.int8) -> dict[str, Any]:
    return {name: flag_type if name == "quality" else np.float32 for name in names}


def is_flux(name: str) -> bool:
    return VARIABLES[name].get("units") == "W m-2"


def variable_attrs(name: str, like: xr.DataArray, units: str = "W m-2") -> dict[str, Any]:
    """Attributes for the variable ``name`` on the grid of ``like``."""
    attrs = dict(VARIABLES[name])
    if is_flux(name) and units != "W m-2":
        attrs.pop("standard_name", None)  # CF has none for these daily totals
        attrs["long_name"] = attrs["long_name"].replace("irradiance", "irradiation per day")
        attrs["units"] = units
    if "grid_mapping" in like.attrs:
        attrs["grid_mapping"] = like.attrs["grid_mapping"]
    return attrs


def global_attrs(grid: xr.Dataset, title: str) -> dict[str, Any]:
    """Attributes for a result computed from the canonical Dataset ``grid``."""
    place = f" for {grid.attrs['gridsolar_region']}" if "gridsolar_region" in grid.attrs else ""
    return {
        "Conventions": "CF-1.9",
        "title": title + place,
        "source": f"gridsolar {__version__}",
        "gridsolar_version": __version__,
        "gridsolar_format_version": FORMAT_VERSION,
        **{key: grid.attrs[key] for key in GRID_ATTRIBUTES if key in grid.attrs},
    }
