"""The numbers in a table's rows. Long files go through NumPy's parser, a block at a time."""

import re
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from npradar.arrays import Array
from npradar.errors import InputError
from npradar.files.formats.contents import Table
from npradar.files.formats.text.lines import COMMENT, Block, fields_in, split_lines
from npradar.files.formats.text.numbers import PAIR, parse_number

ANY_COLUMN = -1  # a row of the wrong length is a fault of them all
_COMMENT_LINE = re.compile(rf"\n *{COMMENT}.*")
_TWO_MARKS = (
    "is ambiguous, as the file has both commas and points in its numbers; use one decimal mark "
    "and no thousands separators"
)


class Values:
    """All the numbers of a table.

    A column of dates or remarks does no harm unless it is wanted, so a field that is not a number
    is an error only when its column is asked for.
    """

    def __init__(self, table: Table, later_blocks: Iterable[Block]) -> None:
        self.table = table
        self.array: Array = np.empty((0, table.width))
        self.complex_columns: set[int] = set()
        self._faults: dict[int, tuple[int, str]] = {}  # the first in each column, and its line
        self._marks: defaultdict[int, set[str]] = defaultdict(set)  # each column's decimal marks
        self._append(self._parse_fields(zip(table.line_numbers, table.rows, strict=True)))
        for block in later_blocks:
            try:
                rows = self._parse_block(block.text)
            except ValueError:  # a rare spelling, or a fault whose line must be found
                lines = split_lines(block)[1]
                rows = self._parse_fields((n, fields_in(t, table.delimiter)) for n, t in lines)
            self._append(rows)

    def columns(self, wanted: range) -> Array:
        """The numbers in a run of columns, (rows, len(wanted))."""
        if faulty := self._faults.keys() & {*wanted, ANY_COLUMN}:
            raise InputError(min(map(self._faults.__getitem__, faulty))[1])
        values = self.array[:, wanted.start : wanted.stop]
        return values.real if self.complex_columns.isdisjoint(wanted) else values

    def _append(self, rows: Array) -> None:
        """Grow the array in place, so that a long file is never held twice."""
        self.array = self.array.astype(np.result_type(self.array, rows), copy=False)
        start = len(self.array)
        self.array.resize((start + len(rows), self.table.width), refcheck=False)
        self.array[start:] = rows

    def _parse_fields(self, rows: Iterable[tuple[int, list[str]]]) -> Array:
        """Parse one field at a time. This defines what a table may hold."""
        width, numbers = self.table.width, []
        for line, fields in rows:
            if self.table.names and len(fields) > width:
                self._note(ANY_COLUMN, line, f" has {len(fields)} values, and the header {width}")
            elif not self.table.names and len(fields) != width:
                cut = f"where the first row has {width}; is the file cut short?"
                self._note(ANY_COLUMN, line, f" has {len(fields)} values {cut}")
            for column, field in enumerate([*fields, *[""] * width][:width]):
                numbers.append(self._number(line, column, field))
        return np.array(numbers).reshape(-1, width)

    def _number(self, line: int, column: int, field: str) -> float | complex:
        # Named columns may differ in their decimal marks, but a matrix has only one.
        marks = self._marks[column if self.table.names else ANY_COLUMN]
        marks |= {",", "."}.intersection(field)
        if len(marks) > 1:
            self._note(column, line, f": {field[:40]!r} {_TWO_MARKS}")
        try:
            number = parse_number(field.replace(",", "."))
        except ValueError:
            problem = f"{field[:40]!r} is not a number" if field else "the value is missing"
            self._note(column, line, f", column {column + 1}: {problem}")
            return np.nan
        if isinstance(number, complex):
            self.complex_columns.add(column)
        return number

    def _note(self, column: int, line: int, fault: str) -> None:
        self._faults.setdefault(column, (line, f"line {line}{fault}"))

    def _parse_block(self, text: str) -> Array:
        """Give what ``_parse_fields`` would, many times sooner, or raise ValueError."""
        text = self._in_numpy_spelling(f"\n{text}")
        if text.isspace() or (self.complex_columns and text.count("(") > text.count("j)")):
            raise ValueError("NumPy would warn of no rows, or would read (2.5) as a number")
        values: Array = np.loadtxt(
            text.split("\n"),
            self.array.dtype,
            comments=None,
            delimiter=self.table.delimiter,
            converters=dict.fromkeys(self._faults, lambda field: np.nan),
            quotechar='"',
            ndmin=2,
        )
        real_columns = np.delete(values, list(self.complex_columns), axis=1)
        if values.shape[1] != self.table.width or real_columns.imag.any():
            raise ValueError("the rows are not like the first ones")
        return values

    def _in_numpy_spelling(self, text: str) -> str:
        """Take off comments, decimal commas, MATLAB's "1 + 2i" and an empty last column."""
        delimiter = self.table.delimiter
        if re.search("[#%/]", text):
            text = _COMMENT_LINE.sub("", text)
        if self.complex_columns:
            text = text.replace("i", "j").replace(" + ", "+").replace(" - ", "-")
            text = text if "j" in text else PAIR.sub(r"\1+\2j", text)
        if delimiter != "," and {","} in self._marks.values():
            text = text.translate(str.maketrans(",.", ".,"))  # so that a point is refused
        if self.table.width - 1 not in self._faults:
            text = text.replace(f"{delimiter}\n", "\n") if delimiter else text
        return text
