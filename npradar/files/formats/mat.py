"""MAT files up to v7. SciPy decodes each array, and this module finds them.

``whosmat`` cannot do that: it does not look inside a struct, and it fails on objects such as
``string``. After a header of 128 bytes the file is a series of elements, each a type, a length
and its data. An array's data is elements in turn: flags, shape, name and then the values, or the
arrays that a cell or struct holds. A whole variable may be compressed.
"""

import io
import math
import struct
import zlib
from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import IO, Any

import numpy as np
import scipy  # which loads scipy.io only when a MAT file is read

from npradar.arrays import Array
from npradar.files.access import MAX_VALUES, size_of
from npradar.files.formats.contents import Contents, File, Variable, in_memory, not_numbers

INT8, MATRIX, COMPRESSED = 1, 14, 15  # types of element
CELL, STRUCT, CHAR, OPAQUE = 1, 2, 4, 17  # classes of array
PLAIN = range(4, 16)  # char, sparse, double, single and the integers
COMPLEX_FLAG = 0x800
MAX_MEMBERS = 64  # a longer cell or struct array is not looked into
MAX_HEADER_BYTES = 2**20
SAVE_V7 = "load it in Octave and save it again with save -v7"


def read(file: File) -> Contents:
    if b"\0" in file.head[:4]:  # Version 4 is not compressed, so its length bounds its arrays.
        size_of(file.path, 32 * MAX_VALUES)
        loaded = scipy.io.loadmat(file.path)
        return Contents([in_memory(name, np.asarray(value)) for name, value in loaded.items()])
    stream = file.stack.enter_context(file.path.open("rb"))
    arrays: list[Variable] = []
    position = 128
    while position != size_of(file.path):
        variable = _Bytes(stream, file.head[:128], position)
        arrays += _arrays(variable)
        position = variable.end
    return Contents(arrays)


class _Bytes:
    """The bytes of one variable, read forwards. They are inflated as needed, and not kept."""

    def __init__(self, file: IO[bytes], header: bytes, start: int) -> None:
        self.reopen = partial(_Bytes, file, header, start)
        self.header = header
        self.order = "<" if header.endswith(b"IM") else ">"
        file.seek(start)
        kind, length = self.integers(file.read(8))
        self.end = start + 8 + length
        self.blocks = _blocks(file, start, self.end)
        if kind == COMPRESSED:
            self.blocks = map(zlib.decompressobj().decompress, _blocks(file, start + 8, self.end))
        self.buffer = bytearray()
        self.passed = 0  # the bytes before the buffer
        self.position = 0  # of the next read; it may be moved on

    def read(self, count: int) -> bytes:
        while self.passed + len(self.buffer) < self.position + count:
            unwanted = min(self.position - self.passed, len(self.buffer))
            del self.buffer[:unwanted]
            self.passed += unwanted
            self.buffer += next(self.blocks)
        start = self.position - self.passed
        self.position += count
        return bytes(memoryview(self.buffer)[start : start + count])

    def element(self) -> bytes:
        """The data of a short element. Up to four bytes share the eight of their tag."""
        tag = self.read(8)
        kind, length = self.integers(tag)
        if kind >> 16:
            return tag[4 : 4 + (kind >> 16)]
        if length > MAX_HEADER_BYTES:
            raise ValueError("a header that is too long")
        return self.read(length + -length % 8)[:length]

    def integers(self, data: bytes) -> tuple[int, ...]:
        return struct.unpack(f"{self.order}{len(data) // 4}I", data)

    def tagged(self, kind: int, data: bytes) -> bytes:
        return struct.pack(f"{self.order}II", kind, len(data)) + data + bytes(-len(data) % 8)


def _blocks(file: IO[bytes], start: int, end: int) -> Iterator[bytes]:
    file.seek(start)
    while block := file.read(min(2**14, end - file.tell())):
        yield block


def _arrays(variable: _Bytes, name: str = "") -> Iterator[Variable]:
    """The array that comes next, or those inside it. Only a whole variable holds its own name."""
    kind, length = variable.integers(variable.read(8))
    if kind != MATRIX:
        raise ValueError("an element that is not an array")
    if not length:
        yield in_memory(name, np.zeros((0, 0)))
        return
    start = variable.position
    flags = variable.integers(variable.element())[0]
    array_class = flags & 0xFF
    shape = () if array_class == OPAQUE else variable.integers(variable.element())
    head = range(start, variable.position)
    own_name = variable.element().decode("latin-1")
    name = name or own_name
    if array_class in (CELL, STRUCT):
        yield from _members(variable, name, array_class, math.prod(shape))
    elif array_class not in PLAIN:
        yield not_numbers(name, "a MATLAB object, such as a string, datetime, table or function")
    elif name:  # MATLAB keeps its objects' data in an array with no name
        if length > 32 * math.prod(shape) + MAX_HEADER_BYTES:
            raise ValueError(f"{name} is longer than its shape allows")
        number_type = complex if flags & COMPLEX_FLAG else float
        load = partial(_load, variable, head, range(variable.position, start + length))
        yield Variable(name, shape, np.dtype("U1" if array_class == CHAR else number_type), load)
    variable.position = start + length


def _members(variable: _Bytes, name: str, array_class: int, count: int) -> Iterator[Variable]:
    fields = [""]
    if array_class == STRUCT:
        (width,) = variable.integers(variable.element())
        names = variable.element().decode("latin-1")
        fields = ["." + names[i : i + width].split("\0")[0] for i in range(0, len(names), width)]
    if count != 1:
        yield not_numbers(name, f"a cell or struct array of {count:,} elements")
    for member, field in product(member_names(name, count, array_class == CELL), fields):
        yield from _arrays(variable, member + field)


def member_names(name: str, count: int, is_cell: bool) -> list[str]:
    """c{1}, c{2} for a cell array, and s(1), s(2) for structs. A lone member has no number."""
    numbers = range(1, count + 1) if count <= MAX_MEMBERS else ()
    names = [f"{name}{{{n}}}" if is_cell else f"{name}({n})" for n in numbers]
    return [name] if count == 1 else names


def _load(variable: _Bytes, head: range, values: range) -> Array:
    """Hand SciPy a file that holds this array alone, named x."""
    variable = variable.reopen()
    variable.position = head.start
    data = variable.read(len(head)) + variable.tagged(INT8, b"x")
    variable.position = values.start
    data = variable.header + variable.tagged(MATRIX, data + variable.read(len(values)))
    for _ in variable.blocks:
        pass  # to the end, where zlib compares its checksum
    stream: Any = io.BytesIO(data)
    value = scipy.io.loadmat(stream)["x"]
    return np.asarray(value.toarray() if hasattr(value, "toarray") else value)
