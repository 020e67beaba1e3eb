"""The rectangle of longitude and latitude that a map shows, true in shape at its middle."""

from typing import NamedTuple

import numpy as np
import shapely

from gridsolar.regions.longitudes import narrowest_span, polygons_of, repeated

KM_PER_DEGREE = 111.2
INSET_TALLNESS = 0.75  # height over width
_WORLD_HEIGHT = 100  # degrees of latitude, beyond which a map is of the world
_HIGHEST_TRUE_LATITUDE = 80  # nearer to a pole, a map would be stretched without end
_MARGIN_OF_A_POINT = 0.5  # degrees


class Window(NamedTuple):
    """`east` passes 180 for a window across the date line."""

    west: float
    south: float
    east: float
    north: float

    @classmethod
    def around(cls, geometry: shapely.Geometry) -> "Window":
        wests, souths, easts, norths = shapely.bounds(shapely.get_parts(geometry)).T
        west, east = narrowest_span(wests, easts)
        return cls(west, float(souths.min()), east, float(norths.max()))

    @property
    def width(self) -> float:
        """In degrees of longitude."""
        return self.east - self.west

    @property
    def height(self) -> float:
        """In degrees of latitude."""
        return self.north - self.south

    @property
    def middle(self) -> float:
        """The latitude at which shapes are true. For a world map that is the equator."""
        if self.height > _WORLD_HEIGHT:
            return 0.0
        middle = (self.south + self.north) / 2
        return float(np.clip(middle, -_HIGHEST_TRUE_LATITUDE, _HIGHEST_TRUE_LATITUDE))

    @property
    def stretch(self) -> float:
        """The length of a degree of latitude, in degrees of longitude."""
        return 1 / np.cos(np.radians(self.middle))

    @property
    def tallness(self) -> float:
        return self.stretch * self.height / self.width

    @property
    def area(self) -> float:
        """In square degrees."""
        return self.width * self.height

    @property
    def width_km(self) -> float:
        return self.width * KM_PER_DEGREE / self.stretch

    def fitted(self, width: float, height: float) -> tuple[float, float]:
        """The largest width and height of this shape within the given ones."""
        width = min(width, height / self.tallness)
        return width, width * self.tallness

    def padded(self, share: float = 0.05, tallness: tuple[float, float] = (0.3, 1.6)) -> "Window":
        """With a margin all round, which also brings its tallness within limits."""
        least_tallness, most_tallness = tallness
        true_height = self.height * self.stretch  # in degrees of longitude, as are those below
        margin = share * max(self.width, true_height) or _MARGIN_OF_A_POINT
        wide = self.width + 2 * margin
        high = true_height + 2 * margin
        new_width = min(max(wide, high / most_tallness), 360)
        new_height = max(high, wide * least_tallness)

        across = (new_width - self.width) / 2
        up = (new_height - true_height) / 2 / self.stretch
        south = max(self.south - up, -90)
        north = min(self.north + up, 90)
        return Window(self.west - across, south, self.east + across, north)

    def cut(self, geometry: shapely.Geometry) -> shapely.Geometry:
        """The part of an area that lies in the window, in the window's longitudes."""
        left, bottom, right, top = geometry.bounds
        if top < self.south or bottom > self.north:
            return shapely.MultiPolygon()
        if self.west <= left and right <= self.east and self.south <= bottom and top <= self.north:
            return geometry
        return polygons_of(repeated(geometry, self.west, self.east) & shapely.box(*self))


def middles(start: float, end: float, count: int) -> np.ndarray:
    """The middles of so many equal steps from ``start`` to ``end``."""
    return start + (np.arange(count) + 0.5) * (end - start) / count


def rings(geometries: list[shapely.Geometry]) -> list[np.ndarray]:
    """Every ring's points, with holes running the other way round so that they stay unfilled."""
    outlines = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(geometries)))
    ends = np.cumsum(shapely.get_num_coordinates(outlines), dtype=int)
    return np.split(shapely.get_coordinates(outlines), ends)[:-1]
