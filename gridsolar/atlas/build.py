"""`make_atlas`: data, GIS layers, tables and a report in one folder."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Unpack

import pandas as pd
import xarray as xr

from gridsolar.arguments import is_path
from gridsolar.atlas import from_stations
from gridsolar.atlas.data_files import write_tables, writing_geotiffs
from gridsolar.atlas.report.options import Presentation
from gridsolar.atlas.report.render import write_figures, write_page
from gridsolar.atlas.results import open_result
from gridsolar.atlas.station_check import require_diffuse
from gridsolar.atlas.stored import read_back
from gridsolar.atlas.summary import summarise
from gridsolar.errors import GridsolarError
from gridsolar.io.atmosphere import AtmosphereLike, open_atmosphere
from gridsolar.io.atomic import check_target, inputs_of, replacing
from gridsolar.io.reader.options import MapOptions
from gridsolar.io.stations.detection import is_station_table
from gridsolar.io.stations.measurements import read_beside_grid
from gridsolar.io.stations.options import TableOptions
from gridsolar.io.tables.sites import read_sites
from gridsolar.io.writer.execution import threads
from gridsolar.keywords import option, public
from gridsolar.models.lookup import ModelLike
from gridsolar.regions.region import read_zones

_CONTENTS = {"index.html", "atlas.nc", "figures", "geotiff", "tables"}
_MOST_LOADED = 200_000_000  # bytes, which is about 450,000 cells


@dataclass(frozen=True, eq=False)
class Atlas:
    """A finished atlas: its `folder`, the `data` of atlas.nc, and the `tables` by name.

    The `data` are in memory, unless they exceed 200 MB. Then they are read from the folder on use.
    """

    folder: Path
    data: xr.Dataset
    tables: dict[str, pd.DataFrame]

    @property
    def report(self) -> Path:
        return self.folder / "index.html"

    def __repr__(self) -> str:
        return f"<Atlas in {self.folder}: {self.data.attrs['title']}, {self.data.attrs['period']}>"


@public
def make_atlas(
    source: Any,
    folder: str | os.PathLike[str],
    *,
    model: ModelLike | None = None,
    global_model: ModelLike | None = None,
    atmosphere: AtmosphereLike = None,
    zones: Any = None,
    zone_name: str | None = None,
    sites: Any = None,
    stations: Any = None,
    station_options: TableOptions | None = None,
    adjust: bool = False,
    dem: Any = None,
    resolution: str | None = None,
    title: str | None = None,
    logo: str | os.PathLike[str] | None = None,
    colour_range: Any = None,
    open_on: str = "dhi",
    overwrite: bool = False,
    progress: bool = False,
    history: str | None = None,
    **options: Unpack[MapOptions],
) -> Atlas:
    """Write a solar atlas: index.html, atlas.nc, GeoTIFFs, tables and figures.

    A month's long-term mean is that over its years. The annual mean is Σ mean × days / Σ days over
    the twelve months (W m-2), and is missing wherever one of them is. The data are read once.

    Parameters
    ----------
    source : anything that `open_grid` takes, or a result of `diffuse`, in memory or on disk.
        A table of stations goes through `interpolate`, with `resolution` and `station_options`.
    folder : where to write. An earlier atlas there needs `overwrite`.
    model, global_model, atmosphere : as for `diffuse`. A result keeps its own values unless one
        is given. The atmosphere's albedo also serves the tilted plane.
    zones : polygons that each get statistics, named by the property `zone_name`: a GIS file or a
        GeoDataFrame.
    sites : a file or DataFrame of name, lat and lon, whose places each get statistics and a series.
    stations : measurements to score the atlas against; anything that `read_stations` takes, with
        its keywords in `station_options`.
    adjust : first correct the global radiation to the `stations`, as the function `adjust` does.
    dem : an elevation model, as in `terrain`. Every layer then has the shade of terrain, on the
        model's cells, or averaged to `resolution`.
    title, logo : your own title, and a PNG, JPEG, WebP, GIF or SVG file to show beside it.
    colour_range : the ends of the main map's scale in kWh m-2 a year, such as ``(500, 900)``, or
        those of several maps, such as ``{"dhi": (500, 900), "tilt": (20, 35)}``.
    open_on : the map that the page shows first, such as ``"gti"``.
    progress : show a progress bar on long work.
    history : a line for atlas.nc's history, such as the command.
    options : passed to `open_grid`, such as ``country="Egypt"``.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as scratch:
    ...     atlas = make_atlas("sample_grids/merra2_world_climatology.nc", scratch, country="Chad")
    >>> atlas.tables["national"]["period"].tolist()[-2:], atlas.data.dhi_annual_total.units
    (['December', 'Annual'], 'kW h m-2')
    """
    folder = Path(folder).expanduser()
    overwrite = _may_replace(folder, overwrite)
    if zone_name is not None and zones is None:
        raise GridsolarError(f"{option('zone_name')} needs {option('zones')}.")
    is_table = is_station_table(source)
    if resolution is not None and not (is_table or adjust) and dem is None:
        raise GridsolarError(
            f"{option('resolution')} is for {option('dem')}, {option('adjust', True)}, or an input "
            "that is a table of stations."
        )
    if adjust and (is_table or stations is None):
        raise GridsolarError(f"{option('adjust', True)} needs a grid, and {option('stations')}.")
    if station_options and stations is None and not is_table:
        raise GridsolarError(f"The options for a table of stations need {option('stations')}.")
    strict = options.get("strict", False)
    look = Presentation.read(title, logo, colour_range, open_on)
    polygons = [] if zones is None else read_zones(zones, zone_name, strict)
    points = None if sites is None else read_sites(sites, strict)
    table_options: TableOptions = {"strict": strict, **(station_options or {})}
    table = None if stations is None else read_beside_grid(stations, table_options)
    measured = None if adjust and table and not table.frame["dhi"].count() else table
    if measured:
        require_diffuse(measured)
    air, reading = open_atmosphere(atmosphere, strict), dict(options)
    cell_size = resolution if dem is None else None  # or else it is the terrain's
    if is_table:
        source, reading = from_stations.interpolated(
            source, cell_size, global_model, table_options, reading
        )
    elif adjust and table:
        source, reading = from_stations.adjusted(source, table, cell_size, global_model, reading)
    models = model, None if is_table or adjust else global_model
    if dem is None:
        terrain = None
        result, region = open_result(source, *models, reading, air)
    else:
        # Only here, since reading elevations takes a fifth of a second to import.
        from gridsolar.atlas.terrain import Terrain

        terrain = Terrain.open(source, dem, resolution, *models, reading, air)
        result, region = terrain.result, terrain.cells.region
    lines = [result.attrs.get("history"), history or "gridsolar.make_atlas"]
    result = result.assign_attrs(history="\n".join(filter(None, lines)))
    named = (model, global_model, zones, sites, logo, options.get("region"))
    inputs: list[Any] = [*inputs_of(result), *air.files, *(table.paths if table else ())]
    inputs += [path for path in named if is_path(path) and Path(str(path)).exists()]
    with replacing(folder, overwrite=overwrite, inputs=inputs) as temporary, threads(None):
        temporary.mkdir()
        summary = summarise(
            result, temporary, region, polygons, points, measured, progress, air, terrain
        )
        with writing_geotiffs(summary.atlas, temporary / "geotiff", progress):
            write_tables(summary, temporary / "tables")
            drawn = write_figures(summary, look, temporary / "figures")
        write_page(summary, look, drawn, temporary)
    return Atlas(folder, read_back(summary.atlas, folder, _MOST_LOADED), summary.tables)


def _may_replace(folder: Path, overwrite: bool) -> bool:
    """The folder is replaced whole, so it must hold nothing but an atlas. An empty one is free."""
    if folder.exists() and not folder.is_dir():
        raise GridsolarError(f"{folder} is a file, and an atlas is a folder.")
    found = {path.name for path in folder.glob("*")} - {".DS_Store", "Thumbs.db"}
    if others := sorted(found - _CONTENTS if {"atlas.nc", "index.html"} <= found else found):
        raise GridsolarError(
            f"{folder} holds {others[0]}, which is not part of an atlas and would be lost. "
            "Move it, or choose another folder."
        )
    if folder.resolve() == Path.cwd():
        raise GridsolarError("The atlas cannot replace the current folder. Name a new one.")
    check_target(folder, overwrite or not found)
    return overwrite or not found
