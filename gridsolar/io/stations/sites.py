"""What sets a Dataset of stations apart from a grid: unequal records, and lacking longitudes."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gridsolar.errors import GridsolarError, warn
from gridsolar.keywords import option

# The attribute that marks such a Dataset, and its two values.
STATIONS = "gridsolar_stations"
LOCAL_DAYS, ONE_ZONE = "days are local to each station", "days are those of gridsolar_utc_offset"


def is_of_stations(dataset: xr.Dataset) -> bool:
    """Whether it came from a station table, so that a gap may lie outside a station's record."""
    return STATIONS in dataset.attrs and "lat" in dataset and dataset["lat"].dims == ("site",)


def with_longitudes(names: Any, lon: Any, purpose: str) -> np.ndarray:
    """Which stations or rows have a longitude. It warns of the others, and stops if none has."""
    is_placed = ~np.isnan(np.asarray(lon, float))
    if not is_placed.any():
        raise GridsolarError(
            f"{purpose} cannot do without the stations' longitudes: "
            f"add {option('lon')} or {option('positions')}."
        )
    if not is_placed.all():
        lacking = pd.unique(np.asarray(names)[~is_placed])
        warn(f"Left out, having no longitude: {listed(lacking)}.")
    return is_placed


def listed(names: Iterable[Any], most: int = 10) -> str:
    """Some names for a message.

    >>> listed("abc", most=2)
    'a, b and 1 more'
    """
    texts = list(map(str, names))
    more = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more
