"""The atmosphere within one block of a grid."""

from dataclasses import dataclass

import numpy as np

from gridsolar.io.atmosphere.quantities import Formula
from gridsolar.io.atmosphere.series import Extract
from gridsolar.io.reader.space.interpolation import CellSize


@dataclass(frozen=True, eq=False)
class Sampler:
    """The atmosphere in some periods. It is small, so a task can carry it and read for itself."""

    parts: dict[str, tuple[Formula, list[Extract]]]
    cell_size: CellSize | None = None  # of a regular grid

    def __call__(self, lat: np.ndarray, lon: np.ndarray) -> dict[str, np.ndarray]:
        """Each field as (time, *places), for positions shaped as `map_periods` passes them."""
        lat, lon = lat[0], lon[0]
        places = np.broadcast_shapes(lat.shape, lon.shape)
        fields = {}
        for name, (formula, extracts) in self.parts.items():
            values = formula(*(extract.values(lat, lon, self.cell_size) for extract in extracts))
            fields[name] = values.astype(np.float32, copy=False).reshape(-1, *places)
        return fields
