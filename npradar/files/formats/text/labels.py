"""The numbers with which pandas, R and MATLAB label a table's rows and columns."""

import re
from itertools import chain

import numpy as np

from npradar.errors import InputError
from npradar.files.formats.text.numbers import is_number, parse_number
from npradar.files.patterns import is_ramp
from npradar.files.vocabulary.forms import MAGNITUDES, PHASES
from npradar.files.vocabulary.names import role_of

_NOT_WHOLE = re.compile("[.ej]")
_COMPLEX = re.compile(r"j\)?$")
PYTHON_FLOAT = re.compile(r"\.0$|[1-9](\.?\d){16}")  # a whole float, or one of 17 digits


def names_for(header: list[str]) -> list[str]:
    """A distinct name for each column. A blank first one holds the labels of the rows."""
    names: dict[str, None] = {}
    for n, name in enumerate(header, 1):
        if n == 1 < len(header) and name in ("", "Row"):
            name = "Unnamed"
        if name in names and role_of(name) in ("i", "q", *MAGNITUDES, *PHASES):
            raise InputError(f"several of its columns are named {name!r}; name each, or none")
        names[name if name and name not in names else f"{name} column {n}".strip()] = None
    return list(names)


def counts(fields: list[str], *starts: int) -> bool:
    """Whether there are fields, and they count up from one of the starts."""
    runs = (list(map(str, range(start, start + max(len(fields), 1)))) for start in starts)
    return fields in runs


def first_column(rows: list[list[str]]) -> list[str]:
    return ["".join(row[:1]) for row in rows]


def is_row_of_labels(first: list[str], rest: list[list[str]]) -> bool:
    """Whether a first row that is made of numbers is a header."""
    if not rest:
        return False
    width, labels = len(rest[0]), first_column(rest)
    if first[0] == "" and len(first) == width and all(labels):  # an empty corner
        return _is_axis(labels) or _is_axis(first[1:]) or not any(map(is_number, labels))
    if not counts(first, 0):
        return False
    if len(first) == width - 1:  # a printout, which has no corner
        return counts(labels, 0) and len(rest) + width > 5
    return len(first) == width and _are_unlike_labels(list(chain.from_iterable(rest)), width)


def _are_unlike_labels(fields: list[str], width: int) -> bool:
    """A row 0,1 may be a sample. It is not if the other numbers are written another way."""
    if width > 2:
        return width > 4 or sum(map(bool, map(_NOT_WHOLE.search, fields))) > len(fields) / 2
    return all(map(_COMPLEX.search, fields)) or _are_python_floats(fields, width)


def _are_python_floats(fields: list[str], width: int) -> bool:
    """Whether the fields are written as Python writes floats. It would have written 0 as 0.0."""
    try:
        values = list(map(float, fields))
    except ValueError:
        return False
    # Other languages write 17 digits too, and a single column often starts with 0.
    is_marked = any(map((PYTHON_FLOAT if width > 1 else re.compile(r"\.0$")).search, fields))
    return is_marked and list(map(repr, values)) == fields != list(map("{:.17g}".format, values))


def _is_axis(fields: list[str]) -> bool:
    """Whether the fields count, or are numbers that rise evenly."""
    if len(fields) < 4 or not all(map(is_number, fields)):
        return counts(fields, 0, 1)
    return is_ramp(np.array([parse_number(field.replace(",", ".")) for field in fields]))
