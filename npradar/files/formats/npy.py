"""NumPy's .npy and .npz files."""

import zipfile
from collections.abc import Callable, Iterable
from functools import partial
from typing import IO

import numpy as np
from numpy.lib import format as npy

from npradar.arrays import Array
from npradar.errors import InputError
from npradar.files.formats.contents import Contents, File, Variable, fields_of

PICKLED = "pickled objects, which are never loaded; save plain arrays"


def read_npy(file: File) -> Contents:
    return Contents(list(_arrays("", lambda: file.path.open("rb"))))


def read_npz(file: File) -> Contents:
    archive = file.stack.enter_context(zipfile.ZipFile(file.path))
    arrays: list[Variable] = []
    for name in archive.namelist():
        if name.endswith(".npy") and "/._" not in f"/{name}":  # macOS adds ._x beside each x
            arrays += _arrays(name.removesuffix(".npy"), partial(archive.open, name))
    if archive.namelist() and not arrays:
        raise InputError("it is a zip archive or a spreadsheet; unpack it, or save it as CSV")
    return Contents(arrays)


def _arrays(name: str, opened: Callable[[], IO[bytes]]) -> Iterable[Variable]:
    def load() -> Array:
        if dtype.hasobject:
            raise InputError(f"{name!r} is {PICKLED}")
        with opened() as file:
            return np.asarray(npy.read_array(file, allow_pickle=False)).view(dtype)

    with opened() as file:
        is_old = npy.read_magic(file) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if is_old else npy.read_array_header_2_0)(file)
    whole = Variable(name, shape, dtype, load, PICKLED if dtype.hasobject else "text")
    return [whole] if dtype.hasobject else fields_of(whole)
