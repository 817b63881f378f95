"""From a text file to its columns."""

import re
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path

import numpy as np

from npradar.files.access import size_of
from npradar.files.formats.contents import Contents, File, Table, Variable
from npradar.files.formats.text import bit_strings, header, lists, named_rows
from npradar.files.formats.text.decimal_commas import refuse_split_numbers
from npradar.files.formats.text.encoding import BLOCK, decode_blocks
from npradar.files.formats.text.lines import Block, Line, numbered, split_lines, texts
from npradar.files.formats.text.numbers import is_number
from npradar.files.formats.text.values import Values
from npradar.files.vocabulary.names import with_role

FIRST_BLOCKS = 3  # that settle the layout. They hold the whole of an ordinary waveform.


@contextmanager
def read(file: File) -> Iterator[Contents]:
    size = size_of(file.path, file.request.kind.max_text_bytes)
    yield read_text(file.path, may_be_bits=size <= FIRST_BLOCKS * BLOCK)


def read_text(path: Path, may_be_bits: bool) -> Contents:
    """The columns of a table, or a code that is written as one string."""
    with path.open("rb") as stream, closing(decode_blocks(stream)) as decoded:
        blocks = numbered(decoded)
        comments, lines = _first_lines(blocks)
        if may_be_bits and (code := bit_strings.read(texts(lines))):
            return code
        table = named_rows.find_table(comments, lines) or header.find_table(comments, lines)
        refuse_split_numbers(table)
        return _columns(table, blocks)


def _first_lines(blocks: Iterator[Block]) -> tuple[list[Line], list[Line]]:
    """The comments and other lines at the start. Lists and named rows are taken to their end."""
    comments: list[Line] = []
    lines: list[Line] = []
    filled_blocks, first_list = 0, None
    for block in blocks:
        new_comments, new_lines = split_lines(block)
        comments += new_comments
        lines += new_lines
        filled_blocks += bool(new_lines)
        first_list = next(filter(lists.opens_a_list, lines), None)
        if filled_blocks >= FIRST_BLOCKS and not (first_list or named_rows.may_be(lines)):
            break
    if first_list:
        start = lines.index(first_list)
        lines[start:] = lists.without_brackets(lines[start:])
    # In 1, j, -1, -j, the j is a number. With no -j it may as well be the name of a column.
    if re.search(r"-[ij]\b", "\n".join(texts(lines))):
        lines = list(map(_with_bare_units_as_numbers, lines))
    return comments, lines


def _with_bare_units_as_numbers(line: Line) -> Line:
    if not re.fullmatch(r"[-+01ij\s,;]+", line.text):
        return line
    return Line(line.number, re.sub(r"(?<![\w.*])([ij])", r"1\1", line.text))


def _columns(table: Table, later_blocks: Iterator[Block]) -> Contents:
    """Each named column is a variable. A table with no header is one variable with no name."""
    values = Values(table, later_blocks)
    named = {name: _variable(name, values, range(i, i + 1)) for i, name in enumerate(table.names)}
    if with_role(table.names[:1], "index", "row labels") and is_number(table.rows[0][0]):
        values.columns(range(1))  # which refuses a row labelled "Total" below numbered ones
    variables = named or {"": _variable("", values, range(table.width))}
    numbers = f"{len(values.array):,} x {table.width:,} numbers"
    return Contents(variables, table.comments, "column", numbers, table)


def _variable(name: str, values: Values, columns: range) -> Variable:
    dtype = np.dtype(float if values.complex_columns.isdisjoint(columns) else complex)
    return Variable(
        name, (len(values.array), len(columns)), dtype, partial(values.columns, columns)
    )
