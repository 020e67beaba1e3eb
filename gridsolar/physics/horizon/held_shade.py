"""Notice radiation that holds the shade of terrain already."""

import re

import xarray as xr

from gridsolar.errors import GridsolarError, warn
from gridsolar.io.stations.sites import is_of_stations
from gridsolar.keywords import option

# What gives a product away, in the credit or the names of its files.
_SHADED_PRODUCTS = {
    "MeteoSwiss": r"MeteoSwiss|geosatclim",
    "the Global Solar Atlas": r"(?i:solargis|global.?solar.?atlas|\bgsa[_\W])|\b(GHI|DIF)\.tif",
}


def warn_of_shade(horizontal: xr.Dataset) -> None:
    """Warn before a result of `diffuse` or `hourly` is shaded twice. Stop if that is certain."""
    attrs = horizontal.attrs
    if dem := attrs.get("gridsolar_terrain"):
        raise GridsolarError(
            f"The input holds the shade of {dem} already, and would be shaded twice. Give the "
            "radiation that it was made from."
        )
    if "global_model" in attrs:
        return  # relative sunshine is a share of what the horizon allows
    if is_of_stations(horizontal):
        warn(
            "Radiation that was measured at a station holds the shade of its horizon already. If "
            "that is what the table has, it will be shaded twice, and come out too dark."
        )
    said = f"{attrs.get('input_credit', '')} {attrs.get('input_files', '')}"
    for product, clue in _SHADED_PRODUCTS.items():
        if re.search(clue, said):
            warn(
                f"The input seems to come from {product}, whose radiation holds the shade of "
                "terrain already. It will be shaded twice, and valleys will come out too dark. "
                "Use an input without shade, such as SARAH or ERA5."
            )


def warn_of_split_in_shade(grid: xr.Dataset) -> None:
    """Warn before a model splits radiation that gridsolar has shaded."""
    if dem := grid.attrs.get("gridsolar_terrain"):
        warn(
            f"The input holds the shade of {dem}, and is split again by a model that takes shade "
            f"for cloud. {option('model', 'input')} keeps its own diffuse radiation."
        )


def warn_of_lost_horizon(grid: xr.Dataset, consequence: str) -> None:
    """Warn where the next step would need the horizon behind a shaded input."""
    if dem := grid.attrs.get("gridsolar_terrain"):
        warn(
            f"The input holds the shade of {dem}, but not the horizon, so {consequence}. Give the "
            f"radiation that it was made from, with {option('dem')} and {option('sites')}."
        )
