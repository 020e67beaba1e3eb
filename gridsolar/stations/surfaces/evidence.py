"""What stations left out say of a field, and the attributes that carry it into every result."""

from __future__ import annotations

import json
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gridsolar.arguments import is_path
from gridsolar.errors import GridsolarError, warn
from gridsolar.io.reader.provenance import FAR_KM, FROM_STATIONS, POSITIONS
from gridsolar.io.stations.measurements import StationTable
from gridsolar.models.attributes import model_attrs
from gridsolar.stations.surfaces.network import Network, mean_of
from gridsolar.stations.surfaces.sunshine import GlobalTable

_FEW_STATIONS = 10
_FEWEST_MEASURING = 3  # stations with a pyranometer, for those alone to be scored
# A suspect is beyond both: the error of a well-kept pyranometer, and the network's own scatter.
_SUSPECT_LOG_RATIO = 0.08
_SUSPECT_DEVIATIONS = 3.5
_DEVIATIONS_IN_A_MAD = 1.4826  # of a normal distribution
_FEWEST_MONTHS_FOR_A_DRIFT = 30
_MOST_NAMED = 20


def require_stations(count: int, fewest: int, what: str) -> None:
    if count < fewest:
        raise GridsolarError(
            f"Too few stations: {count} {what}, and it takes {fewest} to make a field and test it "
            "on those left out. Add stations, those of neighbouring countries too."
        )
    if count < _FEW_STATIONS:
        warn(
            f"There are only {count} stations, so the field is coarse, and its error at stations "
            "left out is itself uncertain."
        )


@dataclass(frozen=True, eq=False)
class Evidence:
    """A network, and the (station, period) `estimate` of its ghi with each station left out."""

    network: Network
    source: GlobalTable
    estimate: np.ndarray

    @cached_property
    def _measuring(self) -> np.ndarray:
        return np.array([name in self.source.measuring for name in self.network.names])

    @property
    def is_against_measurements(self) -> bool:
        return bool(self._measuring.sum() >= _FEWEST_MEASURING)

    @cached_property
    def scored(self) -> np.ndarray:
        """Which stations count: those that measure global radiation, if there are enough."""
        return self._measuring | (not self.is_against_measurements)

    @cached_property
    def errors(self) -> np.ndarray:
        """Each scored station's RMSE of monthly normals, in per cent of its mean."""
        normals = map(self.network.by_calendar_month, (self.estimate, self.network.ghi))
        return self._nrmse(*normals)

    def _nrmse(self, estimate: np.ndarray, measured: np.ndarray) -> np.ndarray:
        rmse = np.sqrt(np.nanmean((estimate - measured) ** 2, axis=1))
        return (100 * rmse / np.nanmean(measured, axis=1))[self.scored]

    def mean(self, errors: np.ndarray) -> float:
        """Over the scored stations. One that lacks some of the twelve months counts for less."""
        months = np.isfinite(self.network.normals).sum(axis=1)
        return round(float(np.average(errors, weights=months[self.scored])), 3)

    def attrs(self, method: str, note: str) -> dict[str, Any]:
        """`note` is a sentence or two for the readers of a map."""
        nrmse = self.mean(self.errors)
        held_out = f"RMSE {nrmse:.1f} % in the monthly normals of global radiation"
        details: dict[str, Any] = {"count": len(self.network), "nrmse": nrmse}
        if self.network.is_dated:
            details["nrmse_by_month"] = self.mean(self._nrmse(self.estimate, self.network.ghi))
            held_out += f", and {details['nrmse_by_month']:.1f} % in single months"
        held_out += f", at {self.scored.sum()} stations, each left out in turn."
        if not self.is_against_measurements:
            held_out += " Their radiation comes from sunshine, whose own error adds to this."
        if model := self.source.model:
            note += (
                f" Of the stations' values, {100 * self.source.estimated_share:.3g} % were "
                f"estimated from sunshine, by {model.id}."
            )
            details["sunshine_formula"] = model_attrs("model", model)["model_formula"]
        details |= {"note": note, "held_out": held_out}
        details["files"] = ", ".join(self.source.table.sources[:_MOST_NAMED])
        named = {f"{FROM_STATIONS}_{key}": value for key, value in details.items()}
        return {FROM_STATIONS: method} | named


def files_read(table: StationTable, *arguments: Any) -> list[str]:
    """The table's files and any that the arguments name, which no output may replace."""
    paths = table.having_read(filter(is_path, arguments)).paths
    return [str(path.resolve()) for path in paths if path.exists()]


def far_attrs(network: Network) -> dict[str, Any]:
    """What `finish` needs to flag the cells that are far from every station."""
    places = np.stack(network.anchors, axis=1).round(2).tolist()
    return {POSITIONS: json.dumps(places, separators=(",", ":")), FAR_KM: network.far_km}


def name_suspects(network: Network, held_out_normals: np.ndarray) -> dict[str, str]:
    """Warn of stations that disagree badly with their neighbours, and give the attribute for it."""
    offsets = np.nanmean(network.normals - held_out_normals, axis=1)
    findings = {
        "{} reads {:+.0f} % against its neighbours": offsets,
        "{} drifts by {:+.0f} % over its record": _drifts(network),
    }
    suspects = [
        wording.format(network.names[station], 100 * np.expm1(log_ratios[station]))
        for wording, log_ratios in findings.items()
        for station in _outliers(log_ratios, network.neighbours)
    ]
    if not suspects:
        return {}
    more = len(suspects) - _MOST_NAMED
    listed = "; ".join(suspects[:_MOST_NAMED]) + (f"; and {more} more" if more > 0 else "")
    warn(
        f"Check these stations: {listed}. The cause may be the instrument or a local climate. "
        "They are used, so take out of the table any that you do not trust."
    )
    return {f"{FROM_STATIONS}_suspect": "; ".join(suspects)}


def _drifts(network: Network) -> np.ndarray:
    """The change from each record's start to its end, along a line fitted against the neighbours.

    Each month is compared only with the same month of other years.
    """
    time = np.where(network.seen, np.arange(len(network.periods)), np.nan)
    span = np.nanmax(time, axis=1) - np.nanmin(time, axis=1)
    time -= network.by_calendar_month(time)[:, network.month]
    own = network.anomalies - network.held_out_weather
    slopes = mean_of(np.nansum(time * own, axis=1), np.nansum(time**2, axis=1))
    return np.where(network.seen.sum(axis=1) >= _FEWEST_MONTHS_FOR_A_DRIFT, slopes * span, np.nan)


def _outliers(log_ratios: np.ndarray, neighbours: np.ndarray) -> np.ndarray:
    """A bad station makes its neighbours look bad, so only the worst among them is named."""
    size = np.abs(log_ratios)
    if np.isnan(size).all():
        return np.array([], int)
    scatter = _DEVIATIONS_IN_A_MAD * np.nanmedian(size)
    is_large = size > max(_SUSPECT_LOG_RATIO, _SUSPECT_DEVIATIONS * scatter)
    is_opposite = log_ratios[neighbours] * log_ratios[:, None] < 0
    is_echo = (is_opposite & (size[neighbours] > size[:, None])).any(axis=1)
    found = np.flatnonzero(is_large & ~is_echo)
    return found[np.argsort(-size[found])]
