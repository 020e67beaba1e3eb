"""`nasa-power:`, the short name of NASA POWER's open Zarr stores of CERES SYN1deg radiation."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager

import xarray as xr

from gridsolar.errors import GridsolarError
from gridsolar.io.reader.formats.files import Part
from gridsolar.io.remote.transfer import Url
from gridsolar.urls import is_url

SETTING = "GRIDSOLAR_POWER_URL"
_PREFIX = "nasa-power:"
_ROOT = "https://nasa-power.s3.us-west-2.amazonaws.com"
_STORE = "syn1deg/temporal/power_syn1deg_{step}_temporal_lst.zarr"  # lst: local solar days
_STEPS = ("monthly", "daily")
_RADIATION, _DIMENSIONS = "ALLSKY_SFC_SW_DWN", {"time", "lat", "lon"}
_OF_ONE_HOUR = r".+_([01]\d|2[0-3])"  # means for each hour of the day, most of the 849 variables
_VALID_RANGE = ("valid_min", "valid_max", "valid_range")
# The acknowledgement that the project asks for (https://power.larc.nasa.gov/docs/referencing/).
_INSTITUTION = (
    "obtained from NASA Langley Research Center's Prediction Of Worldwide Energy Resources "
    "(POWER) project, funded through the NASA Earth Science Division"
)


def is_short_name(name: object) -> bool:
    return isinstance(name, str | os.PathLike) and os.fspath(name).lower().startswith(_PREFIX)


def url_of(name: str) -> Url:
    if _step(name) not in _STEPS:
        known = " and ".join(_PREFIX + step for step in _STEPS)
        raise GridsolarError(f"There is no {name}, only {known}.")
    root = os.environ.get(SETTING) or _ROOT
    if not is_url(root):
        raise GridsolarError(f"{SETTING} must be an https://, http:// or s3:// URL, not {root}.")
    return Url.of(root) / _STORE.format(step=_step(name))


def _step(name: str) -> str:
    return name.lower().removeprefix(_PREFIX)


@contextmanager
def explaining(name: str) -> Iterator[None]:
    """A failure to open the store names the setting."""
    try:
        yield
    except GridsolarError as error:
        raise GridsolarError(
            f"{name} cannot be opened. {error} If NASA has moved or changed the store, set "
            f"{SETTING} to the address above its folder syn1deg."
        ) from None


def credited(parts: list[Part], name: str) -> xr.Dataset:
    """The store's root with its credit and without single hours, if it still is as it is known."""
    root = next((part for part in parts if not part.group), None)
    radiation = root.dataset.variables.get(_RADIATION) if root else None
    if root is None or radiation is None or set(radiation.dims) != _DIMENSIONS:
        raise GridsolarError(f"It no longer has {_RADIATION} by time, lat and lon.")
    if "units" not in radiation.attrs:
        raise GridsolarError(f"It no longer gives the units of {_RADIATION}.")
    for variable in root.dataset.variables.values():
        # Proving a stated range would fetch other chunks, and impossible values are found anyway.
        variable.attrs = {k: v for k, v in variable.attrs.items() if k not in _VALID_RANGE}
    attrs = root.dataset.attrs
    version = f" ({attrs['version']})" if "version" in attrs else ""
    title = f"NASA POWER, CERES SYN1deg {_step(name)}{version}"
    attrs["title"] = f"{title}: {attrs['title']}" if "title" in attrs else title
    attrs["institution"] = _INSTITUTION
    attrs.setdefault("license", "CC BY 4.0")
    return root.dataset.drop_vars([n for n in root.dataset if re.fullmatch(_OF_ONE_HOUR, str(n))])
