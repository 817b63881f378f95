"""Tables of real or complex numbers in text, as people, spreadsheets and MATLAB write them."""

import codecs
import re
from typing import NamedTuple

import numpy as np

from npradar.arrays import Array
from npradar.errors import InputError

_UNSIGNED = r"(?:(?:\d+[.,]?\d*|\.\d+)(?:e[+-]?\d+)?|nan|inf)"
# The spaces of "1 + 2i", which must go before a line is split at spaces.
_SPACED_SIGN = re.compile(rf"(?<=[\d.fn]) +([+-]) *(?=-?{_UNSIGNED}\*?[ij](?![a-z]))", re.I)
_COMMA_DECIMAL = re.compile(r"\d,\d")
_NUMBERS_ONLY = re.compile(r'(?=.*\d)[\d\s.,;|"()*eij+-]+', re.I)
_WORD = re.compile(r"[^\W\d_]{3}")


class Table(NamedTuple):
    """The numbers (rows, columns), and the columns' names in lower case if a header gives them."""

    values: Array
    names: list[str]


def decode(data: bytes) -> str:
    """Follow a byte-order mark, else try UTF-8. A wrong guess can garble titles, not digits."""
    marks = {
        "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
        "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
    }
    encoding = next((name for name, boms in marks.items() if data.startswith(boms)), "utf-8-sig")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8-sig":
            raise InputError(f"its {encoding.upper()} text is cut short or damaged") from None
        text = data.decode("latin-1")
    if "\0" in text:
        raise InputError("it is binary, or UTF-16 with no byte-order mark; save it as UTF-8 text")
    return text


def parse_number(field: str) -> float | complex:
    """Read 2.5, 1+2i, 1 + 2i, 1+-2i or (1+2j). Raise ValueError for anything else."""
    text = field.strip().lower().replace("\N{MINUS SIGN}", "-")
    if "_" in text:  # Python would read 1_0 as 10
        raise ValueError(field)
    if text.startswith("(") and text.endswith(")"):
        text = text[1:-1].strip()
    if not text.endswith(("i", "j")):
        return float(text)
    if len(text) == 1:  # a column named I, not the imaginary unit
        raise ValueError(field)
    text = re.sub(r"\s*([+-])\s*", r"\1", text[:-1].rstrip("* ")).replace("+-", "-")
    return complex(text + "j")


def parse_table(data: bytes) -> Table:
    """Skip titles, comments and blank rows. Any other line that is not a full row is an error."""
    text = decode(data).replace("\N{NO-BREAK SPACE}", " ").replace("\N{MINUS SIGN}", "-")
    lines = [(n, line.strip(" \x1a")) for n, line in enumerate(re.split(r"\r\n?|\n", text), 1)]
    lines = [(n, line) for n, line in lines if line.strip(',;|"\t ')]
    body = [(n, line) for n, line in lines if line[0] not in "#%"]
    if not body:
        raise InputError("it holds no numbers")
    if lines[0][1].startswith("# Created by Octave"):
        raise InputError("it is in Octave's own text format; save it again with save -v7")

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
    names = [name.lower() for name in _fields(above[-1].lstrip("#% "), delimiter)] if above else []
    _check_decimal_marks(rows, delimiter)
    values = [_parse_row(n, row, len(rows[0][1])) for n, row in rows]
    return Table(np.array(values), names if len(names) == len(values[0]) else [])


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
    numeric = [_is_number(f) or (re.match(r"[-+(.]*\d", f) and not _WORD.search(f)) for f in row]
    return not any(numeric) or (len(row) != width and not all(numeric))


def _check_decimal_marks(rows: list[tuple[int, list[str]]], delimiter: str | None) -> None:
    """A comma inside a field is a decimal mark, unless the file uses points as well."""
    fields = [(n, field) for n, row in rows for field in row]
    if delimiter == ",":
        for n, field in fields:
            if re.fullmatch(r"0\d+", field):
                raise InputError(
                    f"line {n}: the comma before {field!r} looks like a decimal comma; use "
                    "decimal points, or semicolons between the columns"
                )
    comma = next(((n, field) for n, field in fields if _COMMA_DECIMAL.search(field)), None)
    if comma and any("." in field for _, field in fields):
        raise InputError(
            f"line {comma[0]}: {comma[1][:40]!r} is ambiguous, as the file has both commas and "
            "points in its numbers; use one decimal mark and no thousands separators"
        )


def _parse_row(line: int, row: list[str], width: int) -> list[float | complex]:
    numbers = []
    for column, field in enumerate(row, 1):
        try:
            numbers.append(parse_number(field.replace(",", ".")))
        except ValueError:
            problem = f"{field[:40]!r} is not a number" if field else "the value is missing"
            raise InputError(f"line {line}, column {column}: {problem}") from None
    if len(row) != width:
        raise InputError(
            f"line {line} has {len(row)} values where the first row has {width}; "
            "is the file cut short?"
        )
    return numbers
