"""Assemble the canonical Dataset: find the series and match them in time and space."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from gridsolar import metadata
from gridsolar.arguments import is_path
from gridsolar.blocks import chunked
from gridsolar.errors import GridsolarError, warn
from gridsolar.io.atomic import INPUTS
from gridsolar.io.reader.area import area_of, sites_in
from gridsolar.io.reader.averaging import Averager, has_own_steps, shared_periods
from gridsolar.io.reader.decisions import Decisions
from gridsolar.io.reader.ensemble import joined, members_among
from gridsolar.io.reader.formats.files import PASSED_OVER
from gridsolar.io.reader.formats.sources import Source, open_sources
from gridsolar.io.reader.options import Options
from gridsolar.io.reader.own_split import with_same_gaps
from gridsolar.io.reader.provenance import estimate_attrs, provenance
from gridsolar.io.reader.remote_dates import worth_fetching
from gridsolar.io.reader.series import Series, daylight_variables, read_all
from gridsolar.io.reader.space.layout import read_layout
from gridsolar.io.reader.space.window import Window, whole
from gridsolar.io.reader.time.decode_axis import read_stamps
from gridsolar.io.reader.time.selection import between
from gridsolar.io.reader.variables import PARTS, Found, Roles, choose, own_part, passed_over
from gridsolar.keywords import option
from gridsolar.periods import HOUR

_COARSER = ("subdaily", "day", "month", "year")


@dataclass
class Reading:
    """One reading of the inputs. Its decisions outlive an error, so `inspect` can show them."""

    options: Options
    decisions: dict[str, Decisions] = field(default_factory=dict)

    def dataset(self, inputs: Any) -> xr.Dataset:
        sources = open_sources(inputs, self.options.date)
        roles = choose(sources, self.options)
        if "ghi" in roles and (lengths := daylight_variables(roles["ghi"], sources, self.options)):
            roles["daylight"] = lengths
        try:
            if members := members_among(roles, self.options):
                grid = joined(members, [self._grid(sources, member.roles) for member in members])
            else:
                grid = self._grid(sources, roles)
        finally:
            self._account_for(sources, roles)
        # Results share this coordinate, which is how `write` knows never to replace an input.
        grid["lat"].encoding = {INPUTS: [path for source in sources for path in source.files]}
        if is_path(self.options.sites):
            grid["lat"].encoding[INPUTS].append(str(Path(self.options.sites).resolve()))
        return grid

    def _account_for(self, sources: list[Source], roles: Roles) -> None:
        """Note how rasters were dated, and all that was passed over."""
        for role, (first, *_) in roles.items():
            for note in first.source.notes:
                if note.topic != PASSED_OVER:
                    self.decisions.setdefault(role, Decisions()).note(*note)
        if not self.decisions:
            return
        notes = [note for s in sources for note in s.notes if note.topic == PASSED_OVER]
        decisions = self.decisions.setdefault(next(iter(roles)), Decisions())
        for number, note in enumerate(dict.fromkeys(passed_over(sources, roles) + notes), 1):
            decisions.note(f"{note.topic}{number}", note.value, note.reason)

    def _grid(self, sources: list[Source], roles: Roles) -> xr.Dataset:
        first = next(iter(roles.values()))[0]
        attrs = provenance(sources, first.source)
        area = area_of(first, self.options, attrs)
        window = area if self.options.sites is None else sites_in(area, roles, self.options)
        regridder = self._regridder(roles.get("sunshine"), area, window, first)
        windows = dict.fromkeys(roles, window)
        windows |= {"sunshine": regridder.source} if regridder else {}
        series = read_all(roles, windows, self.options, self.decisions)
        attrs |= self._about_the_radiation(sources, roles)
        if self.options.own_split:
            series = with_same_gaps(series)

        step = self._step(series)
        offset = self.options.utc_offset
        offset = float(attrs.get("gridsolar_utc_offset", 0) if offset is None else offset)
        averagers = [Averager.of(one, step, round(offset * HOUR)) for one in series]
        if step != "subdaily" and attrs.pop("gridsolar_mean_days", None):
            averagers = self._of_mean_days(averagers, float(attrs.get("gridsolar_utc_offset", 0)))
            step = averagers[0].step
        periods = between(shared_periods(averagers), self.options.start, self.options.end)
        periods = worth_fetching(periods, averagers)
        values: dict[str, Any] = {}
        for averager in averagers:
            averager.require_a_complete_day()
            role = averager.series.role
            regrid = regridder if role == "sunshine" else None
            tile = (averager if regrid else averagers[0]).tile()
            array = averager.values(periods, tile)
            values[role] = regrid(array) if regrid else array

        attrs |= {"gridsolar_step": step, "gridsolar_utc_offset": offset}
        if step == "subdaily":
            attrs["gridsolar_sampling"] = "instant" if series[0].timing.instant else "mean"
        elif series[0].timing.step == "subdaily" and not self.options.step:
            attrs["input_step"] = "subdaily"  # so that `hourly` can say that hours were lost
        if series[0].climatology:
            attrs["gridsolar_climatology"] = series[0].climatology
        variables = _variables(values, window, self.options.own_split)
        return xr.Dataset(variables, periods.coords() | dict(window.coords.variables), attrs)

    def _of_mean_days(self, averagers: list[Averager], utc_offset: float) -> list[Averager]:
        """What `hourly` made of months becomes months again, unless days are asked for."""
        months = [Averager.of_mean_days(averager.series, utc_offset) for averager in averagers]
        if self.options.step != "day" and all(months):
            return list(filter(None, months))
        warn(
            "Each day of this input stands for a whole month, but is read as a single day, "
            "which a daily model splits wrongly. Give the monthly files that it was made from."
        )
        return averagers

    def _about_the_radiation(self, sources: list[Source], roles: Roles) -> dict[str, Any]:
        """Attributes for where it came from and for its own split."""
        role = "ghi" if "ghi" in roles else "diffuse"
        attrs = estimate_attrs([found.source for found in roles.get(role, [])])
        if not (part := own_part(sources, roles)):
            return attrs
        part_role, (found, *_) = part
        kind = PARTS[part_role]
        said = found.source.dataset.attrs
        attrs["input_split"] = f"{kind} radiation ({found.name})"
        attrs |= {key: said[key] for key in ("input_split", "input_split_model") if key in said}
        if "gridsolar_version" in said and "model" in said:
            attrs["input_split_model"] = said.get("model_of_the_input", said["model"])
        keeping = option("model", "input")
        use = f"kept, as {keeping} asks" if self.options.own_split else f"{keeping} keeps it"
        self.decisions.setdefault(role, Decisions()).note(
            "own split", f"{found.name} ({kind})", use
        )
        return attrs

    def _regridder(
        self, sunshine: list[Found] | None, area: Window, window: Window, first: Found
    ) -> Any:
        if not sunshine:
            return None
        layout = read_layout(sunshine[0], read_stamps(sunshine[0], self.options.input_step).dim)
        if window.index_in(layout) is not None:
            return None
        if layout.extra_shape != window.layout.extra_shape:
            raise GridsolarError(
                f"Radiation has the dimensions {', '.join(window.layout.dims)} and sunshine "
                f"{', '.join(layout.dims)}. Make them alike, or pass "
                f"{option('sunshine_var', 'none')}."
            )
        if not self.options.regrid:
            raise GridsolarError(
                f"The sunshine in {sunshine[0].source.name} is on another grid than the radiation "
                f"in {first.source.name}. Pass {option('regrid', True)} to put it onto the "
                "radiation's grid."
            )
        from gridsolar.io.reader.space.regrid import Regridder

        source = whole(layout)
        regridder = (
            Regridder.to_sites(source, area, window)
            if window.sites
            else Regridder.between(source, window)
        )
        self.decisions["sunshine"] = Decisions()
        self.decisions["sunshine"].note("regridding", regridder.method, option("regrid", True))
        return regridder

    def _step(self, series: list[Series]) -> str:
        steps = {quantity.timing.step for quantity in series}
        coarsest, wanted = max(steps, key=_COARSER.index), self.options.step
        if len(steps) > 1 and coarsest == "year":
            raise GridsolarError("One input is annual and the other finer. Supply months of both.")
        if wanted not in (None, "native") and _COARSER.index(wanted) < _COARSER.index(coarsest):
            raise GridsolarError(
                f"{option('step', wanted)} is finer than the input, whose step is a {coarsest}."
            )
        if len(steps) > 1 and coarsest == "month" and wanted != "month":
            warn("One input is monthly, so the other is averaged to months too.")
        if wanted == "native" and all(map(has_own_steps, series)):
            return coarsest
        return "month" if wanted == "month" else max(coarsest, "day", key=_COARSER.index)


def _variables(values: dict[str, Any], window: Window, own_split: bool) -> dict[str, xr.Variable]:
    """The canonical variables, in the same blocks, and missing outside the region."""
    lead = next(iter(values.values()))
    lazy = next((array for array in values.values() if isinstance(array, da.Array)), None)
    if lazy is not None:
        chunks = lead.chunks if isinstance(lead, da.Array) else lazy.chunks
        values = {role: da.asarray(array).rechunk(chunks) for role, array in values.items()}
    if "ghi" not in values and "direct" in values:
        values["ghi"] = values["direct"] + values["diffuse"]
    if own_split and "diffuse" in values:
        values["dhi"] = values["diffuse"]
    elif own_split:
        values["dhi"] = values["ghi"] - values["direct" if "direct" in values else "normal"]
    mapping = window.layout.mapping
    attrs = {"grid_mapping": mapping} if mapping in window.coords else {}
    variables = {}
    for role, name in (("ghi", "ghi"), ("dhi", "dhi"), ("sunshine", "sunshine_fraction")):
        if (array := values.get(role)) is None:
            continue
        if "region_mask" in window.coords and not window.coords["region_mask"].values.all():
            inside = window.spread("region_mask").values[None] == 1
            inside = inside if lazy is None else chunked(inside, array.chunks)
            array = np.where(inside, array, np.float32(np.nan))
        variables[name] = xr.Variable(
            ("time", *window.index), array, metadata.VARIABLES[name] | attrs
        )
    return variables
