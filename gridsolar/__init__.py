"""Maps of diffuse solar radiation from gridded global radiation and sunshine.

The names in ``__all__`` are the public interface. Everything else may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.3.0"

# Loaded on first use, so that `gridsolar --help` does not wait for numba and xarray.
_HOMES = {
    "GridsolarError": "errors",
    "GridsolarWarning": "errors",
    "open_grid": "io.read",
    "inspect": "io.read",
    "write": "io.write",
    "diffuse": "physics.diffuse",
    "hourly": "physics.hourly.radiation",
    "tilt": "physics.tilt.radiation",
    "terrain": "physics.terrain.radiation",
    "horizon": "physics.horizon.skyline",
    "diffuse_fraction": "physics.fractions",
    "global_fraction": "physics.fractions",
    "place_values": "physics.fractions",
    "hourly_ratio": "physics.hourly.ratios",
    "hourly_diffuse_fraction": "physics.hourly.ratios",
    "declination": "astronomy",
    "eccentricity": "astronomy",
    "sunset_angle": "astronomy",
    "day_length": "astronomy",
    "extraterrestrial": "astronomy",
    "solar_position": "physics.solar_position",
    "get_model": "models.lookup",
    "list_models": "models.lookup",
    "read_stations": "io.stations.measurements",
    "validate": "stations.scoring.validation",
    "calibrate": "stations.fitting.calibration",
    "interpolate": "stations.surfaces.interpolation",
    "adjust": "stations.surfaces.adjustment",
    "plot_map": "figures.mean_map",
    "make_atlas": "atlas.build",
}
_MODULES = ("statistics", "ufuncs")

if TYPE_CHECKING:  # the same names, for editors and type checkers
    from gridsolar import statistics as statistics
    from gridsolar import ufuncs as ufuncs
    from gridsolar.astronomy import day_length as day_length
    from gridsolar.astronomy import declination as declination
    from gridsolar.astronomy import eccentricity as eccentricity
    from gridsolar.astronomy import extraterrestrial as extraterrestrial
    from gridsolar.astronomy import sunset_angle as sunset_angle
    from gridsolar.atlas.build import make_atlas as make_atlas
    from gridsolar.errors import GridsolarError as GridsolarError
    from gridsolar.errors import GridsolarWarning as GridsolarWarning
    from gridsolar.figures.mean_map import plot_map as plot_map
    from gridsolar.io.read import inspect as inspect
    from gridsolar.io.read import open_grid as open_grid
    from gridsolar.io.stations.measurements import read_stations as read_stations
    from gridsolar.io.write import write as write
    from gridsolar.models.lookup import get_model as get_model
    from gridsolar.models.lookup import list_models as list_models
    from gridsolar.physics.diffuse import diffuse as diffuse
    from gridsolar.physics.fractions import diffuse_fraction as diffuse_fraction
    from gridsolar.physics.fractions import global_fraction as global_fraction
    from gridsolar.physics.fractions import place_values as place_values
    from gridsolar.physics.horizon.skyline import horizon as horizon
    from gridsolar.physics.hourly.radiation import hourly as hourly
    from gridsolar.physics.hourly.ratios import hourly_diffuse_fraction as hourly_diffuse_fraction
    from gridsolar.physics.hourly.ratios import hourly_ratio as hourly_ratio
    from gridsolar.physics.solar_position import solar_position as solar_position
    from gridsolar.physics.terrain.radiation import terrain as terrain
    from gridsolar.physics.tilt.radiation import tilt as tilt
    from gridsolar.stations.fitting.calibration import calibrate as calibrate
    from gridsolar.stations.scoring.validation import validate as validate
    from gridsolar.stations.surfaces.adjustment import adjust as adjust
    from gridsolar.stations.surfaces.interpolation import interpolate as interpolate
else:
    __all__ = [*_HOMES, *_MODULES]

    def __getattr__(name: str) -> object:
        if name in _MODULES:
            return import_module(f"gridsolar.{name}")
        if name in _HOMES:
            return getattr(import_module(f"gridsolar.{_HOMES[name]}"), name)
        raise AttributeError(f"module 'gridsolar' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted(__all__)
