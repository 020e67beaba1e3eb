"""What an atlas does not know: the run, the page and the figures all say it from here."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gridsolar.atlas.climatology import OUTSIDE_RANGE
from gridsolar.atlas.summary import Summary
from gridsolar.errors import warn
from gridsolar.figures import captions
from gridsolar.figures.maps.view import View
from gridsolar.figures.maps.window import Window
from gridsolar.keywords import option
from gridsolar.models.lookup import list_models
from gridsolar.regions.longitudes import east_of

log = logging.getLogger("gridsolar")

NOTABLE_OUTSIDE_RANGE = 0.05  # the share of values from which the interval is qualified

# Boxes, because the bundled Linke turbidity cannot tell dust: it is 3.5 in Libya and 4.1 in Greece.
_DUST_BELT_AND_TROPICS = (
    Window(west=-180, south=-23.44, east=180, north=23.44),
    Window(west=-18, south=23.44, east=90, north=35),  # from the Sahara to northern India
    Window(west=50, south=35, east=110, north=46),  # from the Caspian to the Gobi
)
_NOTABLE_HAZE = 0.25  # the share of a map's cells in those boxes from which the run warns


class AerosolTest(NamedTuple):
    """The default's RMSE in per cent, for months at stations that it was not fitted to."""

    stations: int
    error_without: int
    error_with: int


AEROSOL_TEST = AerosolTest(stations=17, error_without=16, error_with=12)


@dataclass(frozen=True)
class Caveats:
    """
    Attributes
    ----------
    covered : the share of the area that has data for every month.
    outside_range : the share of its values that lie outside the model's range; NaN if not known.
    lacks_aerosol : whether one of gridsolar's own models ran without aerosol or calibration.
    is_hazy : whether much of the area lies in the dust belt or the tropics.
    """

    covered: float
    outside_range: float
    lacks_aerosol: bool
    is_hazy: bool

    @classmethod
    def of(cls, summary: Summary, view: View) -> "Caveats":
        overall = summary.tables["national"].iloc[-1]
        return cls(
            covered=float(overall["covered_share"]),
            outside_range=float(overall.get(OUTSIDE_RANGE, np.nan)),
            lacks_aerosol=_lacks_aerosol(summary.atlas.attrs),
            is_hazy=_hazy_share(view) >= _NOTABLE_HAZE,
        )

    @property
    def is_extrapolated(self) -> bool:
        return self.outside_range >= NOTABLE_OUTSIDE_RANGE

    @property
    def range_cautions(self) -> list[str]:
        """For the heading of a figure."""
        if not self.is_extrapolated:
            return []
        share = captions.share_text(self.outside_range)
        return [f"{share} of the values lie outside the model's range."]

    def tell_of_aerosol(self) -> None:
        if not self.lacks_aerosol:
            return
        remedy = (
            f"{option('atmosphere', 'nasa-power:monthly')} adds them. At test stations, aerosol "
            f"data cut the error from {AEROSOL_TEST.error_without} to {AEROSOL_TEST.error_with} %."
        )
        if self.is_hazy:
            warn(
                "This area lies in the dust belt or the tropics, where a map without aerosol data "
                f"can show the haziest places as the least diffuse. {remedy}"
            )
        else:
            log.info("No aerosol data were used. %s", remedy)


def _lacks_aerosol(attrs: Mapping[str, Any]) -> bool:
    return any(
        model.id == attrs["model"] and model.fit and "aod" not in model.atmosphere
        for model in list_models(atmosphere=True)
    )


def _hazy_share(view: View) -> float:
    mesh = view.canvas.mesh
    assert mesh is not None
    lat, lon = view.take(mesh.lat), east_of(-180, view.take(mesh.lon))
    is_hazy = np.zeros(lat.shape, bool)
    for west, south, east, north in _DUST_BELT_AND_TROPICS:
        is_hazy |= (west <= lon) & (lon <= east) & (south <= lat) & (lat <= north)
    return float(is_hazy.mean())
