"""Tables of real or complex numbers in text, as people, spreadsheets and MATLAB write them."""

import re
from collections.abc import Iterable
from itertools import chain

import numpy as np

from npradar.arrays import Array
from npradar.errors import InputError
from npradar.files.spelling import decode, parse_number

Row = tuple[int, list[str]]  # its line number and its fields
PART_NAMES = (
    ("i", "q"),
    ("re", "im"),
    ("real", "imag"),
    ("real", "imaginary"),
    ("inphase", "quadrature"),
)
OCTAVE_TEXT = "it is in Octave's own text format; save it again with save -v7"
_UNSIGNED = r"(?:(?:\d+[.,]?\d*|\.\d+)(?:e[+-]?\d+)?|nan|inf)"
# The spaces of "1 + 2i", which must go before a line is split at spaces.
_SPACED_SIGN = re.compile(rf"(?<=[\d.fn]) +([+-]) *(?=-?{_UNSIGNED}\*?[ij](?![a-z]))", re.I)
_COMMA_DECIMAL = re.compile(r"\d,\d")
_NUMBERS_ONLY = re.compile(r'(?=.*\d)[\d\s.,;|"()*eij+-]+', re.I)
_ERROR_CELL = re.compile(r"#(N/A|[A-Z/0]+[!?])")  # a spreadsheet's, which is no comment
_NOT_CARTESIAN = re.compile(r"mag|amp|abs|mod|phase|ang|arg|time|index|^(t|k|n|chip|sample)$")
_WORD = re.compile(r"[^\W\d_]{3}")


def parse_table(data: bytes) -> Array:
    """The numbers (rows, columns), or one complex column if a header names the two parts.

    Titles, comments and blank rows are skipped. Any other line must be a full row.
    """
    text = decode(data).replace("\N{NO-BREAK SPACE}", " ").replace("\N{MINUS SIGN}", "-")
    lines = [(n, line.strip(" \x1a")) for n, line in enumerate(re.split(r"\r\n?|\n", text), 1)]
    lines = [(n, line) for n, line in lines if line.strip(',;|"\t ')]
    body = [(n, line) for n, line in lines if line[0] not in "#%" or _ERROR_CELL.match(line)]
    if not body:
        raise InputError("it holds no numbers")
    if lines[0][1].startswith("# Created by Octave"):
        raise InputError(OCTAVE_TEXT)

    # The layout is taken from a full row of numbers, as a title or a cut row would mislead.
    plain = [line for _, line in body if _NUMBERS_ONLY.fullmatch(line)] or [body[-1][1]]
    typical = max(plain[-5:], key=len)
    unquoted = re.sub(r'"[^"]*"', "", typical).strip().rstrip(";")
    delimiter = next((d for d in ";\t|," if d in unquoted), None)
    rows = [(n, _fields(line, delimiter)) for n, line in body]
    width = len(_fields(typical, delimiter))
    start = next((i for i, (_, row) in enumerate(rows) if not _is_heading(row, width)), None)
    if start is None:
        raise InputError("it holds no numbers")
    rows = rows[start:]

    above = [line for n, line in lines if n < rows[0][0]]
    header = above[-1].lstrip("#% ") if above else ""
    names = _fields(header, delimiter)
    if len(rows) > 1 and rows[0][1] == ["", *map(str, range(width - 1))]:
        names, rows = rows[0][1], rows[1:]
    if names[:1] == [""] and len(names) == width:  # the corner above the row labels
        names, rows = names[1:], [(n, row[1:]) for n, row in rows]
    elif len(rows) > 1 and width > 2 and rows[0][1] == [*map(str, range(width))]:
        rows = rows[all(re.search("[.ej]", f) for _, row in rows[1:] for f in row) :]
    return _parse_rows(rows, names, delimiter)


def _parse_rows(rows: list[Row], header: list[str], delimiter: str | None) -> Array:
    names = [re.sub(r"\(.*\)|\[.*\]|part|[^a-z]", "", name.lower()) for name in header]
    pair = next((p for p in PART_NAMES if names.count(p[0]) == names.count(p[1]) == 1), None)
    width = len(rows[0][1])
    if pair and (delimiter or len(names) == width):  # other columns, such as remarks, are ignored
        columns = [names.index(name) for name in pair]
        picked = [(n, [row[c] if c < len(row) else "" for c in columns]) for n, row in rows]
        _check_decimal_marks(picked, delimiter)
        for n, row in rows:
            if len(row) > len(names):
                raise InputError(f"line {n} has {len(row)} values, and the header {len(names)}")
        parts = np.array([_parse_row(n, row, [c + 1 for c in columns]) for n, row in picked])
        if parts.dtype.kind == "c":
            raise InputError(f"the columns {pair[0]} and {pair[1]} must hold real numbers")
        return parts.view(complex)

    _check_decimal_marks(rows, delimiter)
    table = []
    for n, row in rows:
        table.append(_parse_row(n, row, range(1, len(row) + 1)))
        if len(row) != width:
            raise InputError(
                f"line {n} has {len(row)} values where the first row has {width}; "
                "is the file cut short?"
            )
    values = np.array(table)
    if values.dtype.kind != "c" and len(names) == width:
        half = width == 1 and names[0] in ("phase", "angle", *chain(*PART_NAMES))
        if half or (width == 2 and any(map(_NOT_CARTESIAN.search, names))):
            raise InputError(f"its columns are {header}; give two named real and imag")
    return values


def _fields(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        line = _SPACED_SIGN.sub(r"\1", line)
    if '"' in line:  # a quoted field may hold the delimiter
        gap = r"\s+" if delimiter is None else re.escape(delimiter)
        hidden = re.sub(r'"([^"]*)"', lambda m: re.sub(gap, "\0", m[1]), line)
        parts = [part.replace("\0", delimiter or " ") for part in hidden.split(delimiter)]
    else:
        parts = line.rstrip(";").split(delimiter)
    fields = [part.strip() for part in parts]
    while fields and not fields[-1]:
        fields.pop()
    return fields


def _is_number(field: str) -> bool:
    try:
        parse_number(field.replace(",", "."))
    except ValueError:
        return False
    return True


def _is_heading(row: list[str], width: int) -> bool:
    """Tell a title or header from a first row with a typing error, which must not be dropped."""
    if all(map(_is_number, row)):
        return False
    numeric = [
        _is_number(f) or _ERROR_CELL.match(f) or (re.match(r"[-+(.]*\d", f) and not _WORD.search(f))
        for f in row
    ]
    return not any(numeric) or (len(row) != width and not all(numeric[:2]))


def _check_decimal_marks(rows: list[Row], delimiter: str | None) -> None:
    """A comma inside a field is a decimal mark, unless the file uses points as well."""
    fields = [(n, field) for n, row in rows for field in row]
    if delimiter == ",":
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
    comma = next(((n, field) for n, field in fields if _COMMA_DECIMAL.search(field)), None)
    if comma and any("." in field for _, field in fields):
        raise InputError(
            f"line {comma[0]}: {comma[1][:40]!r} is ambiguous, as the file has both commas and "
            "points in its numbers; use one decimal mark and no thousands separators"
        )


def _parse_row(line: int, row: list[str], columns: Iterable[int]) -> list[float | complex]:
    numbers = []
    for column, field in zip(columns, row, strict=True):
        try:
            numbers.append(parse_number(field.replace(",", ".")))
        except ValueError:
            problem = f"{field[:40]!r} is not a number" if field else "the value is missing"
            raise InputError(f"line {line}, column {column}: {problem}") from None
    return numbers
