"""One block of hourly results, whether split from hours or spread from days."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from gridsolar import metadata
from gridsolar.periods import HOUR, Periods

FLUXES = ("ghi", "dhi", "bhi", "dni")
DERIVED = ("diffuse_fraction", "clearness_index", "ghi_extra", "solar_zenith")
LONGEST_STEP = 3 * HOUR  # that an hourly model takes


def has_hours(grid: xr.Dataset) -> bool:
    """Whether a canonical Dataset holds global radiation by the hour or finer."""
    return "ghi" in grid and Periods.of(grid).seconds.max() <= HOUR


def can_be_split(grid: xr.Dataset) -> bool:
    """Whether a canonical Dataset holds global radiation at a step that an hourly model takes."""
    return "ghi" in grid and Periods.of(grid).seconds.max() <= LONGEST_STEP


def holds_instants(grid: xr.Dataset) -> bool:
    return grid.attrs.get("gridsolar_sampling") == "instant"


class Hours(NamedTuple):
    """Results in W m-2, and the geometry behind them. All broadcast against ``ghi``."""

    ghi: np.ndarray
    dhi: np.ndarray
    bhi: np.ndarray
    dni: np.ndarray
    quality: np.ndarray
    cos_zenith: np.ndarray  # its mean while the sun is up
    sunlit: np.ndarray  # the share of the interval in which it is
    dni_extra: np.ndarray  # the extraterrestrial beam

    @property
    def ghi_extra(self) -> np.ndarray:
        return self.dni_extra * self.cos_zenith * self.sunlit

    @property
    def diffuse_fraction(self) -> np.ndarray:
        return self.dhi / np.where(self.ghi > 0, self.ghi, np.nan)

    @property
    def clearness_index(self) -> np.ndarray:
        return self.ghi / np.where(self.cos_zenith > 0, self.ghi_extra, np.nan)

    @property
    def solar_zenith(self) -> np.ndarray:
        by_day = np.where(self.cos_zenith > 0, np.minimum(self.cos_zenith, 1), np.nan)
        return np.degrees(np.arccos(by_day))

    def select(self, names: tuple[str, ...], cells: tuple[int, ...]) -> dict[str, np.ndarray]:
        """The named variables, shaped (time, *cells)."""
        chosen = {}
        for name, dtype in metadata.dtypes(names).items():
            values = getattr(self, name)
            if values.shape != self.ghi.shape:
                values = np.broadcast_to(values, self.ghi.shape)
            chosen[name] = np.require(values, dtype, ["C", "W"]).reshape(-1, *cells)
        return chosen
