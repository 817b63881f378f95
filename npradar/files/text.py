"""Tables in text, as people, spreadsheets, instruments, pandas and MATLAB write them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from npradar.arrays import Array
from npradar.errors import InputError
from npradar.files.formats import foreign
from npradar.files.lines import ERROR_CELL, NUMBERS_ONLY, Line, delimiter_of, fields_in, lines_of
from npradar.files.looks import is_ramp
from npradar.files.names import iq_pairs, is_placeholder, polar_pairs, role_of, unit_in
from npradar.files.spelling import is_number, parse_number
from npradar.files.stored import join_parts

Row = tuple[int, list[str]]  # its line number and its fields
_NAMED_ROW = re.compile(r'"?([^\W\d][^,;\t:="]*?)"? *[:=,;\t ] *("?[-+(.\d].*)')
_UNIT_FIELD = re.compile(r"[(\[].*[)\]]|[munµ]?[sV]|dB\w*|-?")
_IDENTIFIER = re.compile(r"[A-Za-z]+[_\d]\w*")  # as code_a is, and no word of prose
_WORD = re.compile(r"[^\W\d_]{3}")


@dataclass(frozen=True)
class Table:
    """Fields not yet taken for numbers, as a column of dates or remarks need never be."""

    rows: list[Row]
    names: list[str]  # one for each column, or none
    notes: list[str]  # the comments and titles
    delimiter: str | None = None
    labelled: bool = False  # whether a first column, of row labels, is left out of rows

    @property
    def width(self) -> int:
        return len(self.names or self.rows[0][1])

    def is_complex(self, column: int) -> bool:
        fields = (field for _, row in self.rows for field in row[column : column + 1])
        return any(field.lower().endswith(("i", "j", ")")) and is_number(field) for field in fields)

    def numbers(self, columns: Sequence[int] | None = None) -> Array:
        """Those of some columns, or of all: (rows, columns)."""
        columns = range(self.width) if columns is None else columns
        picked = [(n, [row[c] if c < len(row) else "" for c in columns]) for n, row in self.rows]
        _check_decimal_marks(picked if self.names else self.rows, self.delimiter, bool(self.names))
        table = []
        for (n, row), (_, fields) in zip(self.rows, picked, strict=True):
            if self.names and len(row) > self.width:
                raise InputError(f"line {n} has {len(row)} values, and the header {self.width}")
            if not self.names and len(row) != self.width:
                raise InputError(
                    f"line {n} has {len(row)} values where the first row has {self.width}; "
                    "is the file cut short?"
                )
            table.append([self._number(n, c, f) for c, f in zip(columns, fields, strict=True)])
        return np.array(table)

    def check_labels(self, column: int) -> None:
        """Labels that begin as numbers must go on so. A row labelled "Total" is not a sample."""
        if is_number("".join(self.rows[0][1][column : column + 1])):
            self.numbers([column])

    def _number(self, line: int, column: int, field: str) -> float | complex:
        try:
            return parse_number(field.replace(",", "."))
        except ValueError:
            problem = f"{field[:40]!r} is not a number" if field else "the value is missing"
            place = f"line {line}, column {column + 1 + self.labelled}"
            raise InputError(f"{place}: {problem}") from None


def parse_table(data: bytes) -> Array:
    """The numbers (rows, columns) less their labels, or one complex column if its parts are named.

    Titles, comments and blank rows are skipped. Any other line must be a full row.
    """
    foreign.refuse(data)
    table = read_table(*lines_of(data))
    names = table.names
    if not names and table.notes:  # numpy.savetxt writes its header as a comment
        names = re.split(r"[\s,;]+", table.notes[-1])
        names = names if len(names) == table.width else []
    if pairs := iq_pairs(names):
        real, imag = (table.numbers([names.index(pair[part]) for pair in pairs]) for part in (0, 1))
        if "c" in (real.dtype.kind, imag.dtype.kind):
            raise InputError(f"the columns {' and '.join(pairs[0])} must hold real numbers")
        return join_parts(real, imag)
    if polar_pairs(names):
        raise InputError(f"its columns are {names}; save the real and imaginary parts instead")
    has_index = len(names) > 1 and role_of(names[0]) == "index"
    return table.numbers(range(has_index, table.width))


def read_table(comments: list[Line], body: list[Line]) -> Table:
    """Find the rows, the names of the columns, and the labels that are marked as such."""
    notes = [(n, line.lstrip("#%/ ")) for n, line in comments]
    if table := _by_rows(notes, body):
        return table
    if not body:
        raise InputError("it holds no numbers")
    # The layout is taken from a full row of numbers, as a title or a cut row would mislead.
    plain = [line for _, line in body if NUMBERS_ONLY.fullmatch(line)] or [body[-1][1]]
    typical = max(plain[-5:], key=len)
    delimiter = delimiter_of(typical)
    rows = [(n, fields_in(line, delimiter)) for n, line in body]
    start = _first_row([row for _, row in rows], len(fields_in(typical, delimiter)))
    titles, rows = body[:start], rows[start:]
    table = Table(rows, [], [line for _, line in sorted(notes + titles)], delimiter)
    above = [line for n, line in sorted(notes + titles) if n < rows[0][0]]
    if titles:
        table = replace(table, names=_header([line for _, line in titles[-2:]], table))
    if above and not table.names:  # a comment may be the header, if it is plainly one
        names = _header(above[-1:], table)
        if iq_pairs(names) or (len(names) > 1 and all(map(_IDENTIFIER.fullmatch, names))):
            table = replace(table, names=names)
    return _without_labels(table)


def _by_rows(notes: list[Line], body: list[Line]) -> Table | None:
    """A few lines such as "I: 1 2 3" are the columns of a table that lies on its side."""
    lines = [(n, line) for n, line in body[:8] if not re.match(r'(""|)[,;\t]0[,;\t]1', line)]
    named = [(n, m) for n, line in lines if (m := _NAMED_ROW.fullmatch(line))]
    named = [(n, m) for n, m in named if NUMBERS_ONLY.fullmatch(m[2])]
    titles = lines[: len(lines) - len(named)]
    if len(body) > 8 or not named or any(n >= named[0][0] for n, _ in titles):
        return None
    names = [match[1] for _, match in named]
    columns = [fields_in(match[2], delimiter_of(match[2])) for _, match in named]
    sure = all(role_of(m[1]) or "=" in m[0] or ":" in m[0] for _, m in named) or iq_pairs(names)
    if (
        not sure
        or len(columns[0]) <= len(names)
        or any(t[0] in "+-.(0123456789" for _, t in titles)
    ):
        return None
    if len(set(map(len, columns))) > 1:
        raise InputError(f"its rows {names} differ in length; is the file cut short?")
    rows = [(named[0][0], list(row)) for row in zip(*columns, strict=True)]
    return Table(rows, names, [line for _, line in sorted(notes + titles)])


def _first_row(rows: list[list[str]], width: int) -> int:
    """Where the data starts. Settings such as "Points,1000" may stand above a header."""
    start = 0
    for i, row in enumerate(rows):
        if not row or is_number(row[0]):
            break
        if len(row) >= width and not any(map(_looks_numeric, row)):
            start = i
    for i in range(start, len(rows)):
        # Under the name of a single column, "about 5" is a value gone wrong, not a second name.
        under_a_name = i > 0 and width == len(rows[i - 1]) == 1 and role_of(rows[i - 1][0])
        is_value = under_a_name and is_number(rows[i][-1]) and not role_of(" ".join(rows[i]))
        if is_value or not _is_heading(rows[i], width):
            return i
    raise InputError("it holds no numbers")


def _looks_numeric(field: str) -> bool:
    if (
        is_number(field)
        or ERROR_CELL.match(field)
        or field.lower() in ("n/a", "na", "null", "none")
    ):
        return True
    return bool(re.match(r"[-+(.]*\d", field)) and not _WORD.search(field)


def _is_heading(row: list[str], width: int) -> bool:
    """Tell a title or header from a first row with a typing error, which must not be dropped."""
    numeric = list(map(_looks_numeric, row))
    if all(map(is_number, row)):
        return False
    names_an_index = role_of(row[0]) == "index" or row[0].startswith("Unnamed: ")
    if names_an_index or (row[0].isidentifier() and row[1:2] == ["0"] and _counts(row[1:])):
        return True  # and numbers the other columns
    return not any(numeric) or (len(row) != width and not all(numeric[:2]))


def _header(lines: list[str], table: Table) -> list[str]:
    """The columns' names, from the last of the lines, or from two if the last gives units."""
    width = len(table.rows[0][1])
    if width == 1 and table.delimiter is None and not iq_pairs(re.split("[,;\t]", lines[-1])):
        return [lines[-1].strip('",;')]
    *upper, names = (_header_fields(line, table.delimiter, width) for line in lines)
    units = all(
        _UNIT_FIELD.fullmatch(n) or (n.isalpha() and unit_in(n) and n.islower()) for n in names
    )
    if upper and units and len(upper[0]) == width >= len(names):
        return [
            f"{name} {unit}".strip()
            for name, unit in zip(upper[0], names + [""] * width, strict=False)
        ]
    if len(names) == width - 1 and names and _counts([row[0] for _, row in table.rows]):
        return ["", *names] if len(names) > 1 or table.delimiter is None else []  # as R writes
    if len(names) > width and all(map(is_number, names[width:])):  # an oscilloscope's settings
        return names[:width]
    if len(names) > width and (table.delimiter or width == 1):  # the first row may have gaps
        is_sure = names[0] == "" or role_of(names[0]) == "index" or polar_pairs(names)
        return names if iq_pairs(names) or (is_sure and not re.search(r"\d", lines[-1])) else []
    return names if len(names) == width or (table.delimiter and iq_pairs(names)) else []


def _header_fields(line: str, delimiter: str | None, width: int) -> list[str]:
    """Above columns that spaces separate, a name may hold spaces: "phase (rad)"."""
    if delimiter or '"' in line:
        return fields_in(line, delimiter)
    for gap in (r" *[,;\t] *", r" {2,}", r" +(?![(\[]|part\b)"):
        if len(names := re.split(gap, line)) == width or (width == 1 and len(names) > 1):
            break
    return names


def _counts(fields: list[str]) -> bool:
    """Whether the fields are 0, 1, 2 and so on, or the same from 1."""
    return any(fields == [str(i + first) for i in range(len(fields))] for first in (0, 1))


def _is_axis(fields: list[str]) -> bool:
    """Whether the fields count, or are numbers that rise evenly."""
    numbers = [parse_number(field.replace(",", ".")) for field in fields if is_number(field)]
    return _counts(fields) or (len(numbers) == len(fields) > 3 and is_ramp(np.array(numbers)))


def _without_labels(table: Table) -> Table:
    """pandas numbers rows and columns from 0, and leaves the corner between them empty."""
    (_, first), rest = table.rows[0], table.rows[1:]
    if rest and not (len(first) > 1 and table.names):
        width, cells = len(rest[0][1]), (field for _, row in rest for field in row)
        if first[0] == "" and len(first) == width and all(row[0] for _, row in rest):
            labels = [row[0] for _, row in rest]
            if _is_axis(labels) or _is_axis(first[1:]) or not any(map(is_number, labels)):
                table = replace(table, rows=rest, names=first)
        elif first == [str(i) for i in range(len(first))]:
            # 0,1 may be a sample too. It is not if every other number is written another way.
            unlike = "[.ej]" if width > 2 else r"j\)?$"
            if (
                len(first) == width - 1
                and _counts([row[0] for _, row in rest])
                and len(rest) + width > 5
            ):
                table = replace(table, rows=rest, names=["", *first])
            elif len(first) == width and (width > 4 or all(re.search(unlike, f) for f in cells)):
                table = replace(table, rows=rest)
    while len(table.names) > 1 and re.fullmatch(r"(Unnamed: 0[.\d]*|Row)?", table.names[0]):
        table.check_labels(0)
        rows = [(n, row[1:]) for n, row in table.rows]
        table = replace(table, rows=rows, names=table.names[1:], labelled=True)
    if all(is_placeholder(name) or is_number(name) for name in table.names):
        return replace(table, names=[])
    return table


def _check_decimal_marks(rows: list[Row], delimiter: str | None, named: bool) -> None:
    """A comma inside a field is a decimal mark, unless the file uses points as well."""
    if delimiter == "," and not named:
        # Whole numbers in two columns may be one column with decimal commas: 0,05 or -0,5.
        lines = [(n, ",".join(row)) for n, row in rows]
        whole = all(re.fullmatch(r"-?\d+(,\d+)?", line) for _, line in lines)
        below_one = whole and all(line.startswith(("0,", "-0,")) for _, line in lines)
        for n, line in lines:
            if re.search(r",0\d+(,|$)", line) or below_one or (whole and line.startswith("-0,")):
                raise InputError(
                    f"line {n}: {line[:40]!r} seems to have a decimal comma; use decimal points, "
                    "or semicolons between the columns"
                )
    fields = [(n, field) for n, row in rows for field in row]
    comma = next(((n, f) for n, f in fields if "," in f and re.search(r"\d,\d", f)), None)
    if comma and any("." in field for _, field in fields):
        raise InputError(
            f"line {comma[0]}: {comma[1][:40]!r} is ambiguous, as the file has both commas and "
            "points in its numbers; use one decimal mark and no thousands separators"
        )
