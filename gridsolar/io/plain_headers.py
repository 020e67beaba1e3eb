"""The header of a plain NetCDF-4 file, by h5py alone, in half the time that netCDF4 and h5py take.

A plain file has no groups, only numbers in its variables, and only numbers and characters in its
attributes. The NetCDF library has noted each variable's dimensions in it, as "NetCDF-4 File
Format" in the library's manual describes. Any other file is left to the library.
"""

import os
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
from h5py import h5, h5a, h5d, h5f, h5g, h5s, h5z

from gridsolar.io.netcdf_headers import (
    Group,
    Header,
    Variable,
    as_attribute,
    has_few_chunks,
    is_axis,
    list_chunks,
)

_OF_THE_FORMAT = (b"CLASS", b"DIMENSION_LIST", b"REFERENCE_LIST", b"_NCProperties", b"_nc3_strict")
_ONLY_A_DIMENSION = "This is a netCDF dimension but not a netCDF variable"


def read_plain_header(path: Path) -> Header | None:
    """With the chunks listed where they are few. None if the file is not plain."""
    try:
        with closing(h5f.open(os.fsencode(path), h5f.ACC_RDONLY)) as file:
            _require(not file.get_create_plist().get_userblock())
            return {"": _root(h5g.open(file, b"/"))}
    except (OSError, LookupError, RuntimeError, AttributeError, TypeError, ValueError):
        return None  # as also after a change in h5py's low-level interface


def _require(is_plain: bool) -> None:
    if not is_plain:
        raise ValueError("not a plain file")


def _root(root: Any) -> Group:
    names: list[bytes] = []
    root.links.iterate(names.append, idx_type=h5.INDEX_CRT_ORDER)
    datasets = {name.decode(): h5d.open(root, name) for name in names}  # which fails for a group
    attributes = {name: _attributes(dataset) for name, dataset in datasets.items()}
    dimensions = {own["_Netcdf4Dimid"]: name for name, own in attributes.items() if "NAME" in own}
    variables = {}
    lengths: dict[str, int] = {}
    for name, attrs in attributes.items():
        if attrs.pop("NAME", "").startswith(_ONLY_A_DIMENSION):
            continue
        attrs.pop("_Netcdf4Dimid", None)
        dims = tuple(dimensions[n] for n in np.ravel(attrs.pop("_Netcdf4Coordinates", [])))
        variables[name] = _variable(name, datasets[name], dims, attrs)
        for dim, length in zip(dims, variables[name].shape, strict=True):
            _require(lengths.setdefault(dim, length) == length)  # or some end early
    return Group(_attributes(root), variables)


def _variable(name: str, dataset: Any, dims: tuple[str, ...], attrs: dict[str, Any]) -> Variable:
    shape, dtype = dataset.shape, dataset.dtype
    _require(_is_number(dtype) and not name.startswith("_nc4_"))
    variable = Variable(dims, shape, dtype, attrs)
    if is_axis(name, shape):
        _require(dataset.get_storage_size() > 0)
        variable.values = np.empty(shape, dtype)
        dataset.read(h5s.ALL, h5s.ALL, variable.values)
    if dims != (name,) and (storage := dataset.get_create_plist()).get_layout() == h5d.CHUNKED:
        variable.chunk_shape = storage.get_chunk()
        variable.compressed = storage.get_filter_by_id(h5z.FILTER_DEFLATE) is not None
        if has_few_chunks(name, variable):
            variable.chunks = list_chunks(dataset, shape)
    return variable


def _attributes(holder: Any) -> dict[str, Any]:
    names: list[bytes] = []
    h5a.iterate(holder, names.append, index_type=h5.INDEX_CRT_ORDER)
    return {n.decode(): _value(h5a.open(holder, n)) for n in names if n not in _OF_THE_FORMAT}


def _value(attribute: Any) -> Any:
    stored_type = attribute.get_type()
    dtype, shape = stored_type.dtype, attribute.shape
    _require(_is_number(dtype) or (dtype.kind == "S" and not shape))
    values = np.zeros((0,) if shape is None else shape, dtype)
    if values.size:
        attribute.read(values, mtype=stored_type)
    return as_attribute(values)


def _is_number(dtype: np.dtype) -> bool:
    return dtype.kind in "fiu" and dtype.isnative and not dtype.metadata  # as an enumeration has
