"""Whether an input is a station table or a grid."""

import re
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from gridsolar.arguments import is_path
from gridsolar.io.paths import matching
from gridsolar.io.reader.formats import geotiff, grib, netcdf

_TABLE_SUFFIX = re.compile(r"(?i)\.(csv|tsv|txt|xls[xm]?|ods)")
# Text under such a name is a failed download or a raster, and the reader of grids says so.
_GRID_SUFFIX = re.compile(r"(?i)\.(nc4?|cdf|h5|he5|hdf5?|gri?b[12]?|tiff?|zip|asc|vrt)")
_HEAD = 4096  # bytes
_UTF_16_MARKS = (b"\xff\xfe", b"\xfe\xff")
_NOT_DATA = (b"<", b"version https://git-lfs")  # a web page, or a pointer to the data
_CONTROL_CHARACTER = re.compile(rb"[\x00-\x08]")


def is_station_table(source: Any) -> bool:
    """Whether the source is for `read_stations`: its result, a DataFrame, or files of text or xlsx.

    A list or a pattern is so if all that it stands for is.

    >>> is_station_table("sample_grids/*.csv"), is_station_table("sample_grids/*.nc")
    (True, False)
    """
    if isinstance(source, list | tuple):
        return bool(source) and all(map(is_station_table, source))
    if is_path(source):
        matches = matching(source)
        return bool(matches) and all(map(_holds_a_table, matches))
    if isinstance(source, xr.Dataset | xr.DataArray):
        return False
    from gridsolar.io.stations.measurements import StationTable

    return isinstance(source, pd.DataFrame | StationTable)


def _holds_a_table(path: Path) -> bool:
    if _GRID_SUFFIX.fullmatch(path.suffix) or not path.is_file():
        return False
    try:
        with path.open("rb") as file:
            head = file.read(_HEAD)
    except OSError:  # the reader says why
        return False
    if head.lstrip().startswith(_NOT_DATA):
        return False
    if head.startswith(_UTF_16_MARKS) or (head and not _CONTROL_CHARACTER.search(head)):
        return True
    # Release 0.1 wrote NetCDF under any name.
    is_grid = any(module.recognises(head) for module in (netcdf, geotiff, grib))
    return bool(_TABLE_SUFFIX.fullmatch(path.suffix)) and not is_grid
