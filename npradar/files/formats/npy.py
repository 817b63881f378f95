"""NumPy's .npy and .npz files."""

import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import IO

import numpy as np

from npradar.arrays import Array
from npradar.errors import InputError
from npradar.files.formats.contents import Contents, File, Variable, by_name, fields_of
from npradar.files.formats.unsupported import SPREADSHEET

PICKLED = "pickled Python objects, which are never loaded; save plain arrays"


def matches_npy(file: File) -> bool:
    return file.head.startswith(b"\x93NUMPY")


def matches_npz(file: File) -> bool:
    return file.head.startswith((b"PK\3\4", b"PK\5\6"))


@contextmanager
def read_npy(file: File) -> Iterator[Contents]:
    yield Contents(by_name(_arrays("", lambda: file.path.open("rb"))), stem=file.path.stem)


@contextmanager
def read_npz(file: File) -> Iterator[Contents]:
    with zipfile.ZipFile(file.path) as archive:
        yield Contents(by_name(_members(archive)))


def _members(archive: zipfile.ZipFile) -> Iterator[Variable]:
    for name in archive.namelist():
        if name.startswith(("xl/", "content.xml")):
            raise InputError(SPREADSHEET)
        if name.endswith("data.pkl"):  # from torch.save
            raise InputError(f"it holds {PICKLED}")
        if name.endswith(".npy"):
            yield from _arrays(name.removesuffix(".npy"), partial(archive.open, name))


def _arrays(name: str, opened: Callable[[], IO[bytes]]) -> Iterable[Variable]:
    with opened() as file:
        if np.lib.format.read_magic(file) == (1, 0):
            shape, _, dtype = np.lib.format.read_array_header_1_0(file)
        else:
            shape, _, dtype = np.lib.format.read_array_header_2_0(file)
    if min(shape, default=0) < 0:
        raise ValueError("a negative length")

    def load() -> Array:
        with opened() as file:
            return np.lib.format.read_array(file, allow_pickle=False)

    def refuse() -> Array:
        raise InputError(f"{name!r} holds {PICKLED}")

    if dtype.hasobject:
        return [Variable(name, shape, dtype, refuse, PICKLED)]
    return fields_of(Variable(name, shape, dtype, load))
