"""An array in a file, known by its shape and type before any of it is loaded."""

import math
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from npradar.arrays import Array
from npradar.errors import InputError

MAX_VALUES = 2**24  # loaded from one file
PART_NAMES = (("real", "imag"), ("re", "im"), ("r", "i"), ("i", "q"))
NOTE_NAMES = ("unit", "units", "columns")  # of the variables or attributes that describe an array


@dataclass(frozen=True)
class Stored:
    """What a file's headers say of one array, and how to load it."""

    name: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    load: Callable[[], Array]
    what: str = ""  # for messages, where it is not numbers: "a cell array"
    unit: str = ""  # or the names of its columns

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def cost(self) -> int:
        """Its size in values of up to 16 bytes, as a string or a record may be long."""
        return self.size * math.ceil(self.dtype.itemsize / 16)


def in_memory(name: str, array: Array, what: str = "") -> Stored:
    return Stored(name, array.shape, array.dtype, lambda: array, what)


def not_numbers(name: str, what: str) -> Stored:
    """Stands for something that is never loaded. Its value is its description."""
    return in_memory(name, np.array(what), what)


def load_all(arrays: Collection[Stored], limit: int) -> list[Array]:
    """Load the arrays, unless together they pass the limit."""
    if (values := sum(array.cost for array in arrays)) > limit:
        largest = max(arrays, key=lambda array: array.cost)
        raise InputError(
            f"it holds {values:,} values ({largest.name!r} has shape {largest.shape}), "
            f"and the limit is {limit:,}"
        )
    return [array.load() for array in arrays]


def fields_of(whole: Stored) -> Iterator[Stored]:
    """Records of two parts are complex numbers. Other records give one array for each field."""
    fields = {name.lower(): name for name in whole.dtype.names or ()}
    pair = next(([fields[p] for p in pair] for pair in PART_NAMES if set(pair) == set(fields)), [])
    if pair and all(whole.dtype[part].kind in "iuf" for part in pair):

        def joined() -> Array:
            records = whole.load()
            return join_parts(records[pair[0]], records[pair[1]])

        yield Stored(whole.name, whole.shape, np.dtype(complex), joined)
    elif fields:
        for name in whole.dtype.names or ():
            yield from fields_of(_field(whole, name))
    else:
        yield whole


def _field(whole: Stored, name: str) -> Stored:
    def load() -> Array:
        return load_all([whole], 4 * MAX_VALUES)[0][name].copy()  # every field passes through

    dtype = whole.dtype[name]
    return Stored(f"{whole.name}.{name}", whole.shape + dtype.shape, dtype.base, load)


def join_parts(real: Array, imag: Array) -> Array:
    """real + j imag, without the NaNs that arithmetic would make of an infinite part."""
    joined = np.array(real, np.result_type(real, imag, np.complex64))
    joined.imag = imag
    return joined


def is_numeric(array: Array | Stored) -> bool:
    """Whether the array holds real or complex numbers."""
    return array.dtype.kind in "biufc"
