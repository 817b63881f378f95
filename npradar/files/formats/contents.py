"""What every format takes and gives: a file, its contents, and one of its arrays."""

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from npradar.arrays import Array
from npradar.errors import InputError
from npradar.files.access import MAX_VALUES
from npradar.files.forms import Request
from npradar.files.names import iq_pairs


class File(NamedTuple):
    path: Path
    suffix: str  # in lower case
    head: bytes  # enough of its start to tell its format
    request: Request
    stack: ExitStack  # closes what the reader opens, once the arrays are loaded


class Variable(NamedTuple):
    """An array or a column, known by its shape and type before any of it is loaded."""

    name: str  # "" if it has none. A field or a member of a group is named outer.inner.
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    load: Callable[[], Array]
    what: str = "text"  # for messages, if it is not numbers: "a cell array"
    unit: str = ""
    role: str = ""  # if the format itself says what the numbers are
    same_as: str = ""  # the name that the same array was first listed under

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def is_complex(self) -> bool:
        return self.dtype.kind == "c"


class Contents(NamedTuple):
    variables: Sequence[Variable]
    noun: str = "variable"  # for messages: what a named array is called
    unnamed: str = "its array"  # and one that has no name
    is_table: bool = False  # if the variables are the columns of a table, in order
    comments: Sequence[str] = ()  # and titles
    attributes: Sequence[Variable] = ()  # which may state a sample rate
    gaps: Sequence[int] = ()  # the first sample after each break in a recording
    doubt: str = ""  # a reason to refuse it, unless the user says what the numbers are


def in_memory(name: str, array: Array, what: str = "text", role: str = "") -> Variable:
    return Variable(name, array.shape, array.dtype, lambda: array, what, role=role)


def not_numbers(name: str, what: str) -> Variable:
    """Stands for something that is never loaded. Its value is its description."""
    return in_memory(name, np.array(what), what)


def side_by_side(columns: Sequence[Variable]) -> Variable:
    """A table's columns as one matrix."""
    dtype = np.result_type(*{column.dtype for column in columns})
    shape = (columns[0].size, len(columns))
    return Variable("", shape, dtype, lambda: np.column_stack([c.load() for c in columns]))


def load_all(variables: Collection[Variable], limit: int, parts: int = 1) -> list[Array]:
    """Load the arrays, unless together they pass the limit. A value may have several parts."""
    # A long string or record counts as one value for each 16 bytes.
    count = sum(v.size * math.ceil(v.dtype.itemsize / 16) for v in variables) // parts
    if count > limit:
        largest = max(variables, key=lambda variable: variable.size)
        raise InputError(
            f"it holds {count:,} values ({largest.name or 'its array'!r} has shape "
            f"{largest.shape}), and the limit is {limit:,}"
        )
    return [variable.load() for variable in variables]


def fields_of(whole: Variable) -> Iterator[Variable]:
    """Records of I and Q are complex numbers. Other records give one array for each field."""
    if not whole.dtype.names:
        yield whole
        return
    fields = {name: _field(whole, name) for name in whole.dtype.names}
    pairs = iq_pairs(list(fields))

    def joined() -> Array:
        records = whole.load()
        return join_parts(*(records[name] for name in pairs[0]))

    if pairs and len(fields) == 2 and all(map(is_numeric, fields.values())):
        yield Variable(whole.name, fields[pairs[0][0]].shape, np.dtype(complex), joined)
    else:
        for field in fields.values():
            yield from fields_of(field)


def _field(whole: Variable, name: str) -> Variable:
    def load() -> Array:
        return load_all([whole], 4 * MAX_VALUES)[0][name].copy()  # every field passes through

    dtype = whole.dtype[name]
    return Variable(f"{whole.name}.{name}".lstrip("."), whole.shape + dtype.shape, dtype.base, load)


def join_parts(real: Array, imag: Array) -> Array:
    """real + j imag, without the NaNs that arithmetic would make of an infinite part."""
    joined = np.array(real, np.result_type(real, imag, np.complex64))
    joined.imag = imag
    return joined


def is_numeric(array: Array | Variable) -> bool:
    """Whether the array holds real or complex numbers."""
    return array.dtype.kind in "biufc"
