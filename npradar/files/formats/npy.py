"""NumPy's .npy and .npz files."""

import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np

from npradar.arrays import Array
from npradar.errors import InputError
from npradar.files.formats.foreign import SPREADSHEET
from npradar.files.stored import Stored, fields_of

PICKLED = "pickled Python objects, which are never loaded; save plain arrays"


@contextmanager
def open_npy(path: Path) -> Iterator[Iterable[Stored]]:
    yield _arrays(path.stem, lambda: path.open("rb"))


@contextmanager
def open_npz(path: Path) -> Iterator[Iterable[Stored]]:
    with zipfile.ZipFile(path) as archive:
        names = archive.namelist()
        if any(name.startswith("xl/") or name == "content.xml" for name in names):
            raise InputError(SPREADSHEET)
        if any(name.endswith("data.pkl") for name in names):  # from torch.save
            raise InputError(f"it holds {PICKLED}")
        yield (
            array
            for name in names
            if name.endswith(".npy")
            for array in _arrays(name.removesuffix(".npy"), partial(archive.open, name))
        )


def _arrays(name: str, opened: Callable[[], IO[bytes]]) -> Iterable[Stored]:
    with opened() as file:
        if np.lib.format.read_magic(file) == (1, 0):
            shape, _, dtype = np.lib.format.read_array_header_1_0(file)
        else:
            shape, _, dtype = np.lib.format.read_array_header_2_0(file)
    if min(shape, default=0) < 0:
        raise ValueError("a negative length")

    def load() -> Array:
        if dtype.hasobject:
            raise InputError(f"{name!r} holds {PICKLED}")
        with opened() as file:
            return np.lib.format.read_array(file, allow_pickle=False)

    whole = Stored(name, shape, dtype, load, PICKLED if dtype.hasobject else "")
    return [whole] if dtype.hasobject else fields_of(whole)
