"""The atlas's one pass over the data, in memory that grows with neither the record nor the area."""

from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np
import xarray as xr

from gridsolar.atlas.sums.areas import Areas, Totals, ratio
from gridsolar.atlas.sums.batches import Batches, BlockSums
from gridsolar.atlas.sums.tiles import Shelf, overlap
from gridsolar.io.writer.execution import progress_bar
from gridsolar.kernels.flags import IMPOSSIBLE, MISSING, OUT_OF_RANGE
from gridsolar.periods import DAY, Periods
from gridsolar.regions.meshes import Box

MIN_MONTH_SHARE = 0.9  # of a month's days, for its mean to count
# In months. A cell that is dark for longer lies outside a raster that was clipped with zeros.
_LONGEST_POLAR_NIGHT = 6
COMPONENTS = ("ghi", "dhi", "bhi")
_AVERAGED = ("ghi", "dhi", "dhi_lower", "dhi_upper", "albedo", "dni")
_SPREAD = "spread", 1 + 2 * len(COMPONENTS)  # a count of years, their means, and squares about them
_RANGE_SHARES = "range", 2  # of a cell's values: those outside the model's range, and those absent

Fields = dict[str, np.ndarray]


class LongTerm(NamedTuple):
    """A tile's means by calendar month, its count of whole years, and the spread between those."""

    monthly: Fields
    years: np.ndarray
    std: np.ndarray  # of each of the COMPONENTS
    outside_range: np.ndarray  # as a share of each cell's values

    @classmethod
    def of(cls, shelf: Shelf, names: list[str], months: np.ndarray) -> "LongTerm":
        """From the sums that a `Tally` has left."""
        means = np.empty((len(names), len(months), *shelf.shape), "f4")
        for row, month in enumerate(months):
            sums = shelf.sums(f"month{month}", len(names) + 1)
            means[:, row] = ratio(sums[:-1], sums[-1])
        if len(months) > _LONGEST_POLAR_NIGHT:
            means[..., (means[names.index("ghi")] > 0).sum(axis=0) == 0] = np.nan
        spread = shelf.sums(*_SPREAD)
        std = np.sqrt(ratio(spread[-len(COMPONENTS) :], spread[0] - 1))
        outside, absent = shelf.sums(*_RANGE_SHARES)
        outside_range = ratio(outside, 1 - absent).clip(max=1)
        return cls(dict(zip(names, means, strict=True)), spread[0], std, outside_range)


class Tally:
    """Sums over a result of `diffuse` in W m-2. Those of each cell stay on the areas' shelves.

    Attributes
    ----------
    has_data : the cells that have a mean of some month.
    most_years : the most whole calendar years that any cell has.
    yearly : for each such year, the areas' totals of ghi, dhi and bhi.
    series : every step's values at the cells `sites`; NaN for a cell of -1.
    flags : how many of the values inside `mask` carry each of the `COUNTED_FLAGS`.
    flagged : the areas' totals of the share of each cell's values that carry them.
    """

    def __init__(
        self, result: xr.Dataset, mask: np.ndarray, areas: Areas, sites: np.ndarray
    ) -> None:
        self.periods = periods = Periods.of(result)
        self.names = [name for name in _AVERAGED if name in result]
        self.areas, self.has_flags = areas, "quality" in result
        self.has_data, self.most_years = np.zeros(mask.shape, bool), 0
        self.yearly: dict[int, list[Totals]] = defaultdict(
            lambda: [areas.totals() for _ in COMPONENTS]
        )
        self.series = {n: np.full((len(periods), len(sites)), np.nan) for n in self.names}
        self.flags: Counter[int] = Counter()
        self.flagged: dict[int, Totals] = defaultdict(areas.totals)

        starts = Periods.containing(periods.start, "month", periods.calendar).start
        starts, self._firsts, self._month_of = np.unique(starts, True, True)
        self._ends = np.append(self._firsts[1:], len(periods))
        self._months = Periods.containing(starts, "month", periods.calendar)
        self._years = Periods.containing(starts, "year", periods.calendar)
        self._numbers, self._year_numbers = self._months.month, self._months.year
        self._used = np.zeros(len(starts), bool)
        self._mask, self._values_a_cell = mask, result["dhi"].size // mask.size
        self._batches = Batches(result, self.names, self._month_of, sites)

    def run(self, progress: bool = False) -> None:
        done = 0
        with progress_bar(lambda: done, self._batches.block_count, progress):
            for batch in self._batches:
                self._add_batch(batch)
                done += len(batch)
                batch.clear()  # before the next is computed

    @property
    def months(self) -> Periods:
        """The months that had enough data in some cell."""
        return self._months[self._used]

    def _add_batch(self, batch: list[BlockSums]) -> None:
        for block in batch:
            for name, values in zip(self.names, block.series, strict=True):
                self.series[name][block.steps, block.sites] = values
        for shelf in self.areas.shelves:
            if meeting := [block for block in batch if overlap(block.box, shelf.tile)]:
                with shelf.opened():
                    self._add_to_tile(shelf, meeting)

    def _add_to_tile(self, shelf: Shelf, blocks: list[BlockSums]) -> None:
        weights = self.areas.weights(shelf)
        flags: dict[int, np.ndarray] = defaultdict(lambda: np.zeros(shelf.shape, np.int32))
        for block in blocks:
            box, part = overlap(shelf.tile, block.box), overlap(block.box, shelf.tile)
            assert box and part
            for bits, counts in block.flags.items():
                flags[bits][box] += counts[part]
            for month, sums in enumerate(block.sums[..., *part], self._month_of[block.steps.start]):
                ends = self._ends[month] <= block.steps.stop
                if not ends or self._firsts[month] < block.steps.start:
                    so_far = shelf.growing("unfinished", len(sums))[:, *box]
                    sums = sums + so_far
                    so_far[:] = 0 if ends else sums
                if ends:
                    self._add_month(shelf, box, month, sums, weights)
        for bits, counts in flags.items():
            self.flags[bits] += int(counts.sum(where=self._mask[shelf.tile]))
            self.flagged[bits].add(counts / self._values_a_cell, weights)
        if flags:
            outside, absent = shelf.growing(*_RANGE_SHARES)
            outside += flags[OUT_OF_RANGE] / self._values_a_cell
            absent += (flags[MISSING] + flags[IMPOSSIBLE]) / self._values_a_cell

    def _add_month(
        self, shelf: Shelf, box: Box, month: int, sums: np.ndarray, weights: list[np.ndarray]
    ) -> None:
        """Weight the month by its days, in the cells where it is complete enough."""
        first, seconds = self._firsts[month], self._months.end[month] - self._months.start[month]
        steps = seconds // (self.periods.end[first] - self.periods.start[first])
        known = sums[-1] >= np.float32(MIN_MONTH_SHARE * steps)
        weighted = np.where(known, sums / np.maximum(sums[-1], 1) * np.float32(seconds // DAY), 0)
        if known.any():
            shelf.growing(f"month{self._numbers[month]}", len(sums))[:, *box] += weighted
            may_be_dark = len(set(self._numbers)) <= _LONGEST_POLAR_NIGHT
            self.has_data[shelf.tile][box] |= known & (may_be_dark | (sums[0] > 0))
            self._used[month] = True
        years = self._year_numbers
        if years[0] == years[-1]:  # one year has no spread
            return
        year = shelf.growing("year", 3, "f8")[:, *box]
        year += weighted[[0, 1, -1]]
        if month + 1 == len(years) or years[month + 1] != years[month]:
            days = self._years.seconds[month] // DAY
            ghi, dhi = np.where((year[-1] == days) & (year[0] > 0), year[:2] / days, np.nan)
            year[:] = 0
            if np.isfinite(dhi).any():
                fields = np.full((len(COMPONENTS), *shelf.shape), np.nan)
                fields[:, *box] = ghi, dhi, ghi - dhi
                self._add_spread(shelf, fields)
                for totals, field in zip(self.yearly[int(years[month])], fields, strict=True):
                    totals.add(field, weights)

    def _add_spread(self, shelf: Shelf, fields: np.ndarray) -> None:
        """Welford's running update."""
        count, mean, squares = np.split(shelf.growing(*_SPREAD), [1, 1 + len(COMPONENTS)])
        known = np.isfinite(fields[0])
        count += known
        change = np.where(known, fields - mean, 0)
        step = change / np.maximum(count, 1)
        mean += step
        squares += change * (change - step)
        self.most_years = max(self.most_years, int(count.max()))
