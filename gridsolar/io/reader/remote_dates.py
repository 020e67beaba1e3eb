"""Before a remote input is read: how much its dates will fetch, and whether they hold data."""

import itertools
import logging
import math
from dataclasses import replace

import numpy as np

from gridsolar import blocks
from gridsolar.errors import GridsolarError
from gridsolar.io.reader.averaging import Averager
from gridsolar.io.reader.products import PRODUCTS, UNKNOWN, recognise
from gridsolar.io.reader.stack import Stack
from gridsolar.io.remote.size import tell_size_of_chunks
from gridsolar.keywords import option
from gridsolar.periods import Periods


def worth_fetching(periods: Periods, averagers: list[Averager]) -> Periods:
    """The periods, without those that a growing store has yet to fill."""
    remote = [averager for averager in averagers if averager.series.stack.is_remote]
    if not remote:
        return periods
    lead = remote[0]
    first = lead.series.found[0]
    sizes = [one.series.stack.remote_bytes(one.entries_in(periods).steps) for one in remote]
    tell_size_of_chunks(sum(sizes), first.source.name)
    entries = lead.entries_in(periods)
    last = _last_with_data(lead.series.stack, entries.steps)
    if last is None:
        raise GridsolarError(
            f"{first.name} in {first.source.name} has no data at all in this area from "
            f"{periods.label(0)} to {periods.label(-1)}. Choose other dates with "
            f"{option('start')} and {option('end')}."
        )
    product = PRODUCTS.get(recognise(first.name, first.source.description) or "", UNKNOWN)
    filled = periods[periods.start <= entries.periods.start[last]]
    if not product.grows or len(filled) == len(periods):
        return periods
    logging.getLogger("gridsolar").info(
        "%s has data up to %s. Its later dates are empty, and left out.",
        first.source.name,
        filled.label(-1),
    )
    return filled


def _last_with_data(stack: Stack, steps: np.ndarray) -> int | None:
    """Its position among the steps. The search goes backwards, in growing batches."""
    tile = stack.tile()
    most = max(blocks.BLOCK_CELLS // math.prod(tile), 1)
    by_axis = [
        np.split(cells, range(size, len(cells), size))
        for cells, size in zip(stack.cells, tile, strict=True)
    ]
    stop, count = len(steps), 1
    while stop:
        batch = np.arange(max(stop - count, 0), stop)
        has_data = np.zeros(len(batch), bool)
        for cells in itertools.product(*by_axis):
            values = replace(stack, cells=cells).read(steps[batch])
            has_data |= ~np.isnan(values).reshape(len(batch), -1).all(axis=1)
            if has_data[-1]:
                break
        if has_data.any():
            return int(batch[has_data][-1])
        stop, count = stop - len(batch), min(4 * count, most)
    return None
