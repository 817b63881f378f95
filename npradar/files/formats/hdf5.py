"""HDF5 files, MAT v7.3 among them, through the optional h5py."""

import importlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from npradar.arrays import Array
from npradar.errors import InputError
from npradar.files.formats.contents import (
    Contents,
    File,
    Variable,
    by_name,
    fields_of,
    in_memory,
    not_numbers,
)
from npradar.files.formats.mat import MAX_MEMBERS, member_names
from npradar.files.formats.unsupported import OCTAVE_HDF5
from npradar.files.vocabulary.names import is_note

MATLAB_ARRAYS = ("double", "single", "int", "uint", "logical", "char", "cell", "struct")


def matches(file: File) -> bool:
    """The signature may follow a block of the writer's own, as it does in a MAT file."""
    start = file.head.find(b"\x89HDF\r\n\x1a\n")
    return start in (0, 512, 1024, 2048, 4096) or file.head.startswith(b"MATLAB 7.3")


@contextmanager
def read(file: File) -> Iterator[Contents]:
    try:
        h5py = importlib.import_module("h5py")
    except ImportError:
        raise InputError(
            "it is an HDF5 file, as MAT v7.3 and netCDF-4 files are, and reading it needs h5py: "
            "pip install h5py. MATLAB can also save it again with save('name.mat', '-v7')"
        ) from None
    if not h5py.is_hdf5(file.path):
        raise InputError("it is a damaged MAT v7.3 file; save it again, with '-v7' or '-v7.3'")
    with h5py.File(file.path, "r") as root:
        yield Contents(by_name(_members(h5py, root, "", {root.id})))


def _members(h5py: Any, group: Any, prefix: str, seen: set[Any]) -> Iterator[Variable]:
    for key in group:
        # Links may lead to other files, and #refs# holds what MATLAB's cells point to.
        if isinstance(group.get(key, getlink=True), h5py.HardLink) and not key.startswith("#"):
            yield from _arrays(h5py, group[key], prefix + key, seen)


def _arrays(h5py: Any, item: Any, name: str, seen: set[Any]) -> Iterator[Variable]:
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
    else:
        yield from _in_dataset(h5py, item, name, seen)


def _in_dataset(h5py: Any, item: Any, name: str, seen: set[Any]) -> Iterator[Variable]:
    if item.shape is None or item.attrs.get("MATLAB_empty"):  # the latter holds its own shape
        yield in_memory(name, np.zeros((0, 0)))
    elif h5py.check_ref_dtype(item.dtype):
        whole, members = member_names(name, "cell", item.size)
        yield from whole
        for i, member in enumerate(members):
            yield from _arrays(h5py, item.file[np.ravel(item)[i]], member, seen)
    elif not item.dtype.hasobject:
        yield from fields_of(_as_matlab_means(_numbers(item, name), _text(item, "MATLAB_class")))
    elif is_note(name) and item.size <= MAX_MEMBERS:
        yield in_memory(name, np.array(_joined(item[()])), "text")
    else:
        yield not_numbers(name, "text, or lists of several lengths")


def _numbers(item: Any, name: str) -> Variable:
    def load() -> Array:
        values = np.asarray(item[()])
        if item.attrs.keys() & {"scale_factor", "add_offset"}:  # netCDF's packing
            values = values * item.attrs.get("scale_factor", 1.0) + item.attrs.get("add_offset", 0)
        return values

    notes = ", ".join(_text(item, key) for key in filter(is_note, item.attrs))
    return Variable(name, item.shape + item.dtype.shape, item.dtype.base, load, note=notes)


def _as_matlab_means(stored: Variable, matlab_class: str) -> Variable:
    """MATLAB stores columns first, and text as the codes of its characters."""
    if not matlab_class:
        return stored
    array = replace(stored, shape=stored.shape[::-1], load=lambda: stored.load().T)

    def text() -> Array:
        return np.array(["".join(map(chr, row)) for row in np.atleast_2d(array.load())])

    return replace(array, dtype=np.dtype("U1"), load=text) if matlab_class == "char" else array


def _text(item: Any, attribute: str) -> str:
    return _joined(item.attrs.get(attribute, ""))


def _joined(value: Any) -> str:
    each = np.ravel(value).tolist()
    return ", ".join(s.decode(errors="replace") if isinstance(s, bytes) else str(s) for s in each)
