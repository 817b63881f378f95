"""HDF5 files, MAT v7.3 among them, through the optional h5py."""

import importlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from npradar.arrays import Array
from npradar.errors import InputError
from npradar.files.formats.foreign import OCTAVE_HDF5
from npradar.files.formats.mat import MAX_MEMBERS
from npradar.files.stored import NOTE_NAMES, Stored, fields_of, in_memory, not_numbers

MATLAB_ARRAYS = ("double", "single", "int", "uint", "logical", "char", "cell", "struct")


def has_signature(head: bytes) -> bool:
    """The signature may follow a block of the writer's own, as it does in a MAT file."""
    return any(head.startswith(b"\x89HDF\r\n\x1a\n", at) for at in (0, 512, 1024, 2048, 4096))


@contextmanager
def open_hdf5(path: Path) -> Iterator[Iterable[Stored]]:
    try:
        h5py = importlib.import_module("h5py")
    except ImportError:
        raise InputError(
            "it is an HDF5 file, as MAT v7.3 and netCDF-4 files are, and reading it needs h5py: "
            "pip install h5py. MATLAB can also save it again with save('name.mat', '-v7')"
        ) from None
    if not h5py.is_hdf5(path):
        raise InputError("it is a damaged MAT v7.3 file; save it again, with '-v7' or '-v7.3'")
    with h5py.File(path, "r") as file:
        yield _members(h5py, file, "", {file.id})


def _members(h5py: Any, group: Any, prefix: str, seen: set[Any]) -> Iterator[Stored]:
    for key in group:
        # Links may lead to other files, and #refs# holds what MATLAB's cells point to.
        if isinstance(group.get(key, getlink=True), h5py.HardLink) and not key.startswith("#"):
            yield from _arrays(h5py, group[key], prefix + key, seen)


def _arrays(h5py: Any, item: Any, name: str, seen: set[Any]) -> Iterator[Stored]:
    if "OCTAVE_NEW_FORMAT" in item.attrs:
        raise InputError(OCTAVE_HDF5)
    if item.id in seen:  # a second name, or a loop
        return
    seen.add(item.id)
    matlab_class = _text(item, "MATLAB_class")
    if "MATLAB_sparse" in item.attrs:
        yield not_numbers(name, "a sparse matrix; save full() of it")
    elif matlab_class and not matlab_class.startswith(MATLAB_ARRAYS):
        yield not_numbers(name, f"a MATLAB {matlab_class}")
    elif isinstance(item, h5py.Group):
        yield from _members(h5py, item, f"{name}.", seen)
    elif not isinstance(item, h5py.Dataset) or item.is_virtual or item.external:
        yield not_numbers(name, "data that is not in this file")
    elif item.shape is None or item.attrs.get("MATLAB_empty"):  # the latter holds its own shape
        yield in_memory(name, np.zeros((0, 0)))
    elif h5py.check_ref_dtype(item.dtype):
        if item.size != 1:
            yield not_numbers(name, f"a cell array of {item.size:,} elements")
        for i, reference in enumerate(np.ravel(item) if item.size <= MAX_MEMBERS else (), 1):
            member = name if item.size == 1 else f"{name}{{{i}}}"
            yield from _arrays(h5py, item.file[reference], member, seen)
    elif item.dtype.hasobject and name.lower().endswith(NOTE_NAMES) and item.size <= MAX_MEMBERS:
        yield in_memory(name, np.array(_joined(item[()])), "text")
    elif item.dtype.hasobject:
        yield not_numbers(name, "text, or lists of several lengths")
    else:
        yield from fields_of(_dataset(item, name, matlab_class))


def _dataset(item: Any, name: str, matlab_class: str) -> Stored:
    def load() -> Array:
        values = np.asarray(item[()])
        if matlab_class == "char":
            return np.array(["".join(map(chr, row)) for row in np.atleast_2d(values.T)])
        if "scale_factor" in item.attrs or "add_offset" in item.attrs:  # netCDF's packing
            values = values * item.attrs.get("scale_factor", 1.0) + item.attrs.get("add_offset", 0)
        return values.T if matlab_class else values  # MATLAB stores columns first

    shape = item.shape[::-1] if matlab_class else item.shape + item.dtype.shape
    dtype = np.dtype("U1") if matlab_class == "char" else item.dtype.base
    notes = (_text(item, key) for key in item.attrs if key.lower() in NOTE_NAMES)
    return Stored(name, shape, dtype, load, unit=", ".join(notes))


def _text(item: Any, attribute: str) -> str:
    return _joined(item.attrs.get(attribute, ""))


def _joined(value: Any) -> str:
    each = np.ravel(value).tolist()
    return ", ".join(s.decode(errors="replace") if isinstance(s, bytes) else str(s) for s in each)
