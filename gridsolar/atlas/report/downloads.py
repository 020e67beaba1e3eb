"""The page's list of the files beside it."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from gridsolar.atlas.report.layers import WORDS

_TABLES = {
    "national": "Whole area, by month",
    "national_years": "Whole area, by year",
    "zones": "Zones, by month",
    "zones_years": "Zones, by year",
    "sites": "Sites, by month",
    "sites_years": "Sites, by year",
    "sites_series": "Sites, the full record",
    "validation": "Comparison with stations",
    "quality": "Data quality",
}
_QUANTITIES = {name: words[0] for name, words in WORDS.items()} | {
    "dhi_lower": "Diffuse, low end of likely range",
    "dhi_upper": "Diffuse, high end of likely range",
    "years": "Number of whole years",
    "outside_range_share": "Share outside the method's range",
}
_STATISTICS = {
    "_annual_total": "annual total",
    "_annual": "annual mean",
    "_period": "mean",
    "_monthly": "months",
    "_annual_std": "variability",
    "_annual_p90": "P90",
    "": "map",
}


class Link(NamedTuple):
    path: str
    words: str
    size: str


class Downloads(NamedTuple):
    netcdf: Link
    tables: list[Link]
    figures: list[Link]
    rasters: dict[str, list[Link]]


def downloads(folder: Path, figures: Mapping[str, str]) -> Downloads:
    """Links to the files that are there. `figures` has their subjects by name."""

    def links(pattern: str, words: Mapping[str, str]) -> list[Link]:
        paths = {pattern.format(name): text for name, text in words.items()}
        return [
            Link(p, text, _size(folder / p)) for p, text in paths.items() if (folder / p).exists()
        ]

    rasters = {
        words: links(f"geotiff/{name}{{}}.tif", _STATISTICS) for name, words in _QUANTITIES.items()
    }
    return Downloads(
        Link("atlas.nc", "", _size(folder / "atlas.nc")),
        links("tables/{}.csv", _TABLES),
        links("figures/{}.png", figures),
        {words: found for words, found in rasters.items() if found},
    )


def _size(path: Path) -> str:
    size = path.stat().st_size
    return f"{size / 1e6:,.1f} MB" if size >= 1e6 else f"{max(size / 1e3, 1):.0f} kB"
