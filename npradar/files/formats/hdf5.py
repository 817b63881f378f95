"""HDF5 files, MAT v7.3 and netCDF-4 among them, through the optional h5py."""

import importlib
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from npradar.arrays import Array
from npradar.errors import InputError
from npradar.files.formats.contents import (
    Contents,
    File,
    Variable,
    fields_of,
    in_memory,
    is_numeric,
    not_numbers,
)
from npradar.files.formats.mat import MAX_MEMBERS, SAVE_V7, member_names

MATLAB_ARRAYS = ("double", "single", "int", "uint", "logical", "char", "cell", "struct")


def read(file: File) -> Contents:
    try:
        h5py = importlib.import_module("h5py")
    except ImportError:
        problem = "HDF5 (and so MAT v7.3 and netCDF-4) needs: pip install h5py"
        raise InputError(f"{problem} (or in MATLAB, save with '-v7')") from None
    if not h5py.is_hdf5(file.path):
        raise InputError("it is a damaged MAT v7.3 file; save it again, with '-v7' or '-v7.3'")
    root = file.stack.enter_context(h5py.File(file.path, "r"))["/"]
    attributes: list[Variable] = []
    first_names: dict[Any, str] = {}  # of each item, as links give it others

    def arrays(item: Any, name: str, parents: list[Any]) -> Iterator[Variable]:
        if "OCTAVE_NEW_FORMAT" in item.attrs:
            raise InputError(f"it is in Octave's own HDF5 format; {SAVE_V7}")
        attributes.extend(_attribute(item, name, key) for key in item.attrs)
        matlab_class = _text(item.attrs.get("MATLAB_class", ""))
        if "MATLAB_sparse" in item.attrs:
            yield not_numbers(name, "a sparse matrix; save full() of it")
        elif matlab_class and not matlab_class.startswith(MATLAB_ARRAYS):
            yield not_numbers(name, f"a MATLAB {matlab_class}")
        elif isinstance(item, h5py.Group):
            for key in item:  # but not #refs#, which holds what MATLAB's cells point to
                is_outside = isinstance(item.get(key, getlink=True), h5py.ExternalLink)
                inner = None if is_outside or key.startswith("#") else item.get(key)
                if inner is not None and inner.file == root.file and inner not in parents:
                    yield from arrays(inner, f"{name}.{key}".lstrip("."), [*parents, inner])
        elif not isinstance(item, h5py.Dataset) or item.is_virtual or item.external:
            yield not_numbers(name, "data that is not in this file")
        elif item.shape is None or item.attrs.get("MATLAB_empty"):  # the latter holds its shape
            yield in_memory(name, np.zeros((0, 0)))
        elif h5py.check_ref_dtype(item.dtype):
            for n, member in enumerate(member_names(name, item.size, is_cell=True)):
                yield from arrays(root[np.ravel(item)[n]], member, parents)
        elif item.dtype.hasobject:
            yield in_memory(name, np.array(_text(item[()]) if item.size <= MAX_MEMBERS else ""))
        else:
            first_name = first_names.setdefault(item.id, name)
            unit = _text(item.attrs.get("units", item.attrs.get("unit", "")))
            for field in fields_of(_dataset(item, name, matlab_class)):
                load = partial(_unpacked, field, item) if is_numeric(field) else field.load
                same_as = first_name + field.name.removeprefix(name)
                yield field._replace(load=load, unit=unit, same_as=same_as)

    return Contents(list(arrays(root, "", [root])), attributes=attributes)


def _attribute(item: Any, name: str, key: str) -> Variable:
    return Variable(f"{name}.{key}".lstrip("."), (), np.dtype("U"), lambda: item.attrs[key])


def _dataset(item: Any, name: str, matlab_class: str) -> Variable:
    """MATLAB stores columns first, and text as the codes of its characters."""

    def load() -> Array:
        values = np.asarray(item[()])
        if matlab_class == "char":
            return np.array(["".join(map(chr, row)) for row in np.atleast_2d(values.T)])
        return values.T if matlab_class else values

    shape = item.shape + item.dtype.shape
    dtype = np.dtype("U1") if matlab_class == "char" else item.dtype.base
    return Variable(name, shape[::-1] if matlab_class else shape, dtype, load)


def _unpacked(stored: Variable, item: Any) -> Array:
    """The values, by netCDF's conventions. A sample that is marked as missing is refused."""
    packed = stored.load()
    said = item.attrs
    kind = {"true": "u", "false": "i"}.get(_text(said.get("_Unsigned", "")).lower())
    is_recast = kind and packed.dtype.kind in "iu"
    if is_recast:
        packed = packed.view(f"{packed.dtype.str[0]}{kind}{packed.itemsize}")

    def numbers(*values: Any) -> Array:
        found = np.array([n for value in values for n in np.ravel(value).tolist()], complex).real
        return found.astype(int).astype(packed.dtype) if is_recast else found

    values = packed
    if "scale_factor" in said or "add_offset" in said:
        values = packed * (1.0 * said.get("scale_factor", 1)) + said.get("add_offset", 0)
    # The dataset's own fill value stands for what was never written. A byte has none to spare.
    fill = item.fillvalue if packed.itemsize > 1 and not item.dtype.names else []
    marks = numbers(fill, said.get("_FillValue", []), said.get("missing_value", []))
    with np.errstate(over="ignore"):
        marks = marks[marks != 0].astype(np.result_type(packed.real, np.float32))
    is_missing = np.isin(packed.real, marks) | np.isin(packed.imag, marks)
    # The valid range should be of the packed type. Some writers give it unpacked, or rounded.
    lows = [*np.ravel(said.get("valid_range", []))[:1], *np.ravel(said.get("valid_min", []))]
    highs = [*np.ravel(said.get("valid_range", []))[1:], *np.ravel(said.get("valid_max", []))]
    is_unpacked = packed.dtype.kind in "iu" and np.array(lows + highs).dtype.kind == "f"
    ranged = (values if is_unpacked else packed).real
    for low in numbers(*lows):
        is_missing |= ranged < low - 1e-6 * abs(float(low))
    for high in numbers(*highs):
        is_missing |= ranged > high + 1e-6 * abs(float(high))
    if len(missing := np.argwhere(is_missing & (values != 0))):
        raise InputError(
            f"{stored.name!r} marks {len(missing):,} of its values as missing, by a fill value or "
            f"its valid range, the first at {missing[0].tolist()} (counting from 0); cut them "
            "out, or set them to zero"
        )
    return np.asarray(values)


def _text(value: Any) -> str:
    each = np.ravel(value).tolist()
    return ", ".join(s.decode(errors="replace") if isinstance(s, bytes) else str(s) for s in each)
