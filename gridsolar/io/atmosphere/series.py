"""One variable of the atmosphere, through all its files, read only where and when it is needed."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import scipy  # which loads scipy.sparse only when it is used
from dask.base import tokenize

from gridsolar.astronomy import geometry
from gridsolar.blocks import BLOCK_CELLS
from gridsolar.errors import GridsolarError, doubt
from gridsolar.io.atmosphere.times import Timeline
from gridsolar.io.atmosphere.variables import Candidate
from gridsolar.io.reader.decisions import Decisions
from gridsolar.io.reader.ensemble import members_among
from gridsolar.io.reader.file_variable import Piece
from gridsolar.io.reader.options import Options
from gridsolar.io.reader.series import joined_stamps
from gridsolar.io.reader.space.interpolation import Cells, CellSize, Positions, cells_of
from gridsolar.io.reader.space.layout import read_layout
from gridsolar.io.reader.space.window import Window, extent, whole
from gridsolar.io.reader.stack import Stack
from gridsolar.io.reader.time.decode_axis import Stamps, read_stamps
from gridsolar.io.remote.size import tell_size_of_chunks
from gridsolar.kernels.solar_position import orbit
from gridsolar.keywords import option
from gridsolar.periods import DAY, HOUR, Periods

# What each kind can be. Retrievals leave optical depths a little under zero.
_POSSIBLE = {"aod": (-0.1, 20.0), "angstrom": (-2.0, 5.0), "albedo": (0.0, 1.001)}
_POSSIBLE_FLUX = (-1.0, 1500.0)
_UNDECLARED_FILL = 9000  # and anything above
_ENOUGH = 0.49  # of a period's weights, where a climatology lacks the next month
_PER_CENT = 0.01
_FEW_VALUES = 3  # too few to show their units
_HANDY = 2 * BLOCK_CELLS  # values to read at once
_DARK = 1e-9  # the weight of a step without sun: it counts only where no other has any
_SIZE = "size"  # among the things told
_WITHOUT_DATES = "year"  # such a field holds all year


@dataclass(frozen=True, eq=False)
class Series:
    chosen: list[Candidate]
    stack: Stack
    timeline: Timeline
    cells: Cells
    strict: bool
    _told: set[str] = field(default_factory=set)  # doubts, since one run may ask many times

    @classmethod
    def of(cls, chosen: list[Candidate], strict: bool) -> Series:
        files = [candidate.found for candidate in chosen]
        first = files[0]
        for found in files:
            found.require_readable()
        stamps = [read_stamps(found, _WITHOUT_DATES) for found in files]
        if len({(axis.calendar, axis.climatology is None) for axis in stamps}) > 1:
            raise GridsolarError(
                f"The files with {first.name} mix calendars, or climatologies with dated series. "
                f"Give {option('atmosphere')} one series of each quantity."
            )
        options = Options(input_step=_WITHOUT_DATES, strict=strict)
        if members := members_among({"atmosphere": files}, options):
            raise GridsolarError(
                f"The files with {first.name} are {len(members)} members of an ensemble. Give "
                f"{option('atmosphere')} one of them, or their mean."
            )
        stack = _stack(chosen, stamps)
        timeline = Timeline.of(first, joined_stamps(stamps), stack)
        return cls(chosen, stack, timeline, cells_of(stack.window.coords), strict)

    @property
    def variable(self) -> str:
        return self.chosen[0].found.name

    @property
    def name(self) -> str:
        first, *others = self.chosen
        more = f" and {len(others)} more" if others else ""
        return f"{self.variable} in {first.found.source.name}{more}"

    def token(
        self, plans: list[Plan], lat: np.ndarray, lon: np.ndarray, size: CellSize | None
    ) -> str:
        """Changes with the files, with how they are read, and with the remote chunks in use."""
        if not self.stack.is_remote:
            return self._token_of_files
        versions = self._around(lat, lon, size).remote_versions(_steps_of(plans))
        return tokenize(self._token_of_files, repr(versions))

    @functools.cached_property
    def _token_of_files(self) -> str:
        timeline = self.timeline
        pieces = [
            (piece.token or piece.data, repr(piece.packing), piece.index)
            for piece in self.stack.pieces
        ]
        times = timeline.periods.start, timeline.periods.end, timeline.steps, timeline.repeats
        return tokenize(pieces, self.stack.factors, times, self.cells.lat, self.cells.lon)

    def decisions(self, wanted: Periods | None) -> Decisions:
        first = self.chosen[0]
        decisions = Decisions()
        decisions.note("variable", first.label, first.found.reason)
        if first.wavelength:
            decisions.note("wavelength", f"{first.wavelength:g} nm", first.wavelength_source)
        timeline = self.timeline if wanted is None else self.timeline.beside(wanted)
        timeline.explain(decisions)
        decisions.note("extent", extent(self.stack.window.coords), "the coordinates")
        return decisions

    def require_places(self, lat: np.ndarray, lon: np.ndarray, inside: Any, or_else: str) -> None:
        outside = ~self.cells.covers(lat, lon) & inside & np.isfinite(lat) & np.isfinite(lon)
        if outside.any():
            lat, lon = np.broadcast_arrays(lat, lon)
            raise GridsolarError(
                f"{self.name} spans {extent(self.stack.window.coords)}, and does not cover "
                f"latitude {lat[outside][0]:g}, longitude {lon[outside][0]:g}. Give "
                f"{option('atmosphere')} a larger area, or {or_else}."
            )

    def plan(self, wanted: Periods, utc_offset: float, normals: bool, or_else: str) -> Plan:
        """How its steps make up the wanted periods. It stops unless all are covered."""
        timeline = self.timeline.beside(wanted)
        weights = timeline.weights(wanted, utc_offset, normals)
        absent = np.flatnonzero(weights.sum(axis=1) < _ENOUGH)
        if absent.size:
            first, *others = absent
            more = f" or {len(others):,} more of the periods" if others else ""
            raise GridsolarError(
                f"{self.name} runs from {timeline.extent}, and does not cover "
                f"{wanted.label(first)}{more}. Give {option('atmosphere')} those dates, or a "
                f"climatology (twelve steps along a dimension named month); or {or_else}."
            )
        if timeline.doubt:
            self._tell_once(f"{self.name} {timeline.doubt}")
        sources = (candidate.found.source for candidate in self.chosen)
        if doubtful := next((source for source in sources if source.doubt), None):
            self._tell_once(f"{doubtful.name} {doubtful.doubt}")
        by_sunlight = self.chosen[0].kind == "albedo" and timeline.has_nights_within(wanted)
        return Plan(self, timeline, weights, by_sunlight)

    def _tell_once(self, message: str) -> None:
        if message not in self._told:
            doubt(message, self.strict)
            self._told.add(message)

    def tell_size(
        self, plan: Plan, lat: np.ndarray, lon: np.ndarray, size: CellSize | None
    ) -> None:
        """Say once how much of a remote input the plan will fetch, if that is much."""
        if not self.stack.is_remote or _SIZE in self._told:
            return
        self._told.add(_SIZE)
        tell_size_of_chunks(self._around(lat, lon, size).remote_bytes(_steps_of([plan])), self.name)

    def _around(self, lat: np.ndarray, lon: np.ndarray, size: CellSize | None) -> Stack:
        """The part of the stack that gives values at these places."""
        around = self.cells.around(lat, lon, size)
        layers = self.stack.cells[: -len(around)]
        return replace(self.stack, cells=(*layers, *around))

    def shared_box(
        self, plans: list[Plan], lat: np.ndarray, lon: np.ndarray, size: CellSize | None
    ) -> Box | None:
        """All that a run needs of one file, if that is so little that its blocks can share it."""
        piece, *others = self.stack.pieces
        if others:
            return None
        steps, cells = _steps_of(plans), self.cells.around(lat, lon, size)
        if len(steps) * math.prod(map(len, cells)) > _HANDY:
            return None
        return Box(tokenize(self.token(plans, lat, lon, size), steps, cells), piece, steps, cells)


def _steps_of(plans: list[Plan]) -> np.ndarray:
    return np.unique(np.concatenate([plan.timeline.steps[plan.weights.indices] for plan in plans]))


def _stack(chosen: list[Candidate], stamps: list[Stamps]) -> Stack:
    """The chosen layer of each file, end to end, as fractions rather than per cent."""
    first = chosen[0].found
    window = whole(read_layout(first, stamps[0].dim))
    pieces = [_piece(*pair, window, first.source.name) for pair in zip(chosen, stamps, strict=True)]
    layers = [dim for dim in window.index if dim not in window.layout.horizontal]
    stack = Stack.of(pieces, window.part({dim: np.zeros(1, int) for dim in layers}))
    units = [str(candidate.found.variable.attrs.get("units", "")) for candidate in chosen]
    in_per_cent = [text.strip().lower() in ("%", "percent", "percentage") for text in units]
    return replace(stack, factors=np.where(in_per_cent, _PER_CENT, 1.0)[stack.owner])


def _piece(candidate: Candidate, stamps: Stamps, window: Window, first_file: str) -> Piece:
    found = candidate.found
    layout = read_layout(found, stamps.dim)
    index = window.index_in(layout)
    if index is None:
        raise GridsolarError(
            f"{found.name} is on different grids in {first_file} and {found.source.name}. "
            f"Give {option('atmosphere')} one grid of each quantity."
        )
    layer = {}
    for dim, size in layout.sizes.items():
        if dim in layout.horizontal:
            continue
        if size > 1 and dim not in candidate.layer:
            raise GridsolarError(
                f"{found.name} in {found.source.name} has {size} values along {dim}. "
                f"{option('atmosphere')} takes one for each place and time: select or average."
            )
        layer[dim] = np.array([candidate.layer.get(dim, 0)])
    return Piece.of(found, stamps.dim, layout, index | layer)


def _read(piece: Piece, steps: np.ndarray, cells: Positions) -> np.ndarray:
    layers = [np.zeros(1, int)] * (len(piece.index) - len(cells))
    values = piece.read(steps, (*layers, *cells))
    if piece.is_dask:
        values = values.compute(scheduler="synchronous")  # this is already within a task
    return values.reshape(len(steps), *map(len, cells))


@dataclass(frozen=True)
class Box:
    """Some steps and cells of one file. It is known by its token, so its values can be cached."""

    token: str
    piece: Piece = field(compare=False)
    steps: np.ndarray = field(compare=False)
    cells: Positions = field(compare=False)

    def read(self, steps: np.ndarray, cells: Positions) -> np.ndarray:
        positions = map(np.searchsorted, (self.steps, *self.cells), (steps, *cells))
        return _values_in(self)[np.ix_(*positions)]


@functools.lru_cache(maxsize=6)
def _values_in(box: Box) -> np.ndarray:
    return _read(box.piece, box.steps, box.cells)


@dataclass(frozen=True, eq=False)
class Plan:
    """How the steps of a series make up some periods."""

    series: Series
    timeline: Timeline
    weights: scipy.sparse.csr_array  # (wanted period, period of the timeline)
    by_sunlight: bool

    def extract(self, rows: slice, box: Box | None) -> Extract:
        """For a run of the wanted periods."""
        stack, weights = self.series.stack, self.weights[rows]
        used = np.unique(weights.indices)
        used = used[np.argsort(self.timeline.steps[used])]  # file by file
        steps = self.timeline.steps[used]
        owners = stack.owner[steps]
        parts = []
        for owner in np.unique(owners):
            first_step = np.searchsorted(stack.owner, owner)
            own_steps = steps[owners == owner] - first_step
            parts.append(_Part(stack.pieces[owner], own_steps, float(stack.factors[first_step])))
        return Extract(
            variable=self.series.variable,
            kind=self.series.chosen[0].kind,
            cells=self.series.cells,
            parts=parts,
            weights=scipy.sparse.csc_array(weights[:, used], dtype=np.float32),
            sunlit_periods=self.timeline.periods[used] if self.by_sunlight else None,
            box=box,
        )


@dataclass(frozen=True, eq=False)
class _Part:
    piece: Piece
    steps: np.ndarray
    factor: float


@dataclass(frozen=True, eq=False)
class Extract:
    """What gives a variable in some periods: a few steps of a few files, and their weights."""

    variable: str
    kind: str
    cells: Cells
    parts: list[_Part]
    weights: scipy.sparse.csc_array  # (period, step of the parts end to end)
    sunlit_periods: Periods | None  # of those steps, if each is also weighted by its sunlight
    box: Box | None

    def values(self, lat: np.ndarray, lon: np.ndarray, size: CellSize | None) -> np.ndarray:
        """Means over what is present, as (period, *places)."""
        stencil = self.cells.stencil(lat, lon, size)
        shape = tuple(map(len, stencil.cells))
        periods, _ = self.weights.shape
        total, weight = np.zeros((2, periods, math.prod(shape)), np.float32)
        done = 0
        for values in self._batches(stencil.cells):
            batch = slice(done, done + len(values))
            done = batch.stop
            counts = self._counts(values, batch, stencil.cells).reshape(len(values), -1)
            values = np.nan_to_num(values, copy=False).reshape(counts.shape)
            total += self.weights[:, batch] @ (counts * values)
            weight += self.weights[:, batch] @ counts
        means = total / np.where(weight > 0, weight, np.float32(np.nan))
        return stencil(means.reshape(periods, *shape))

    def _counts(self, values: np.ndarray, batch: slice, cells: Positions) -> np.ndarray:
        """How much each value counts, apart from the length of its step."""
        present = ~np.isnan(values)
        if self.sunlit_periods is None:
            return present.astype(np.float32)
        light = _sunlight(self.sunlit_periods[batch], *self.cells.centres(cells))
        is_filler = (light == 0) & ((values == 0) | (values >= 1))
        return np.where(present & ~is_filler, light + _DARK, 0).astype(np.float32)

    def _batches(self, cells: Positions) -> Iterator[np.ndarray]:
        steps_at_once = max(_HANDY // math.prod(map(len, cells)), 1)
        for part in self.parts:
            for first in range(0, len(part.steps), steps_at_once):
                steps = part.steps[first : first + steps_at_once]
                values = (
                    self.box.read(steps, cells) if self.box else _read(part.piece, steps, cells)
                )
                yield self._possible(values * np.float32(part.factor), part)

    def _possible(self, values: np.ndarray, part: _Part) -> np.ndarray:
        """With impossible values missing. It stops if they show that the units are wrong."""
        lowest, highest = _POSSIBLE.get(self.kind, _POSSIBLE_FLUX)
        possible = (values >= lowest) & (values <= highest)
        too_high = (values > highest) & (values < _UNDECLARED_FILL)
        name = f"{self.variable} in {part.piece.name}"
        if too_high.sum() > possible.sum():
            remedy = "check its scale_factor"
            remedy = f'set its units to "%", or {remedy}' if self.kind == "albedo" else remedy
            raise GridsolarError(
                f"{name} is typically {np.median(values[too_high]):.3g}, and cannot be above "
                f"{highest:.3g}. To use it with {option('atmosphere')}, {remedy}."
            )
        in_per_cent = part.factor == _PER_CENT and values.size > _FEW_VALUES
        if in_per_cent and 0 < values[possible].max(initial=0) <= _PER_CENT:
            raise GridsolarError(
                f'{name} is said to be in %, but is at most 1. Set its units to "1".'
            )
        return np.where(possible, values.clip(min=0) if self.kind == "aod" else values, np.nan)


def _sunlight(periods: Periods, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    """In proportion to the radiation above the atmosphere, as (period, *places).

    A step within a day counts by the sun at its middle, where producers decide whether it is
    night: cos z = sin(lat) sin(declination) + cos(lat) cos(declination) cos(hour angle).
    """
    lat, lon = np.nan_to_num(lat), np.nan_to_num(lon)
    if periods.seconds.max() >= DAY:
        extraterrestrial, *_ = geometry(periods, lat)
        return extraterrestrial
    middle = periods.middle.reshape(-1, *[1] * lat.ndim)
    declination, equation_of_time = orbit(middle, periods.calendar)
    solar_time = middle % DAY / HOUR + equation_of_time + lon / 15
    hour_angle = np.radians(15 * (solar_time - 12))
    latitude = np.radians(lat)
    cos_zenith = np.sin(latitude) * np.sin(declination)
    cos_zenith = cos_zenith + np.cos(latitude) * np.cos(declination) * np.cos(hour_angle)
    return cos_zenith.clip(min=0)
