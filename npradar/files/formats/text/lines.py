"""Cutting text into lines, and a line into fields."""

import csv
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from npradar.files.formats.text.numbers import ERROR_CELL, PAIR, close_up
from npradar.files.vocabulary.comments import is_title

COMMENT = rf"(?!{ERROR_CELL})(?:#|%|//)"
_AS_ASCII = {0xA0: " ", 0x2212: "-", 0x2013: "-"}  # no-break space, minus sign and en dash
_AS_ASCII |= {code + 0xFEE0: chr(code) for code in range(0x21, 0x7F)}  # full-width forms
# pandas writes a missing value in a single column as "". So does the csv module a blank row, which
# it must be if a header or a row of several values comes next.
_SEVERAL_VALUES = r".*\d[ \t;]+-?\d|[-+]?\d*\.[-+\deE]*,"
_EMPTY_CELL = re.compile(
    rf'(?m)^(?P<above>(?:.*\n)??)(?P<cells>""(?:\n"")*)$(?!\n(?:""$|[^\W\d]|{_SEVERAL_VALUES}))'
)
_ONLY_PAIRS = re.compile(rf'(?:"?{PAIR.pattern}[,;"\t ]*)+', re.I)


class Line(NamedTuple):
    number: int
    text: str


class Block(NamedTuple):
    """Some whole lines of a file."""

    first_line: int
    text: str


def numbered(texts: Iterable[str]) -> Iterator[Block]:
    """Count the lines, and spell typographic signs and digits in ASCII."""
    line = 1
    for text in texts:
        yield Block(line, text.translate(_AS_ASCII))
        line += text.count("\n")


def split_lines(block: Block) -> tuple[list[Line], list[Line]]:
    """The comments, and the other lines that are not blank."""
    comments, lines = [], []
    text = _EMPTY_CELL.sub(_as_missing_value, block.text)
    for n, whole_line in enumerate(text.split("\n"), block.first_line):
        line = whole_line.strip(" \x1a")
        if re.match(COMMENT, line):
            comments.append(Line(n, line.lstrip("#%/ ")))
        elif _ONLY_PAIRS.fullmatch(line):
            lines.append(Line(n, PAIR.sub(r"\1+\2j", line)))
        elif line.strip(',;|"\t '):
            lines.append(Line(n, line))
    return comments, lines


def _as_missing_value(match: re.Match[str]) -> str:
    """Under a title an empty cell is a blank row, but under a name or a number it is a value."""
    return (
        match[0]
        if is_title(match["above"])
        else match["above"] + match["cells"].replace('""', "nan")
    )


def texts(lines: Iterable[Line]) -> list[str]:
    return [line.text for line in lines]


def delimiter_of(text: str) -> str | None:
    """What separates a line's fields. None stands for any run of spaces."""
    unquoted = re.sub(r'"[^"]*"', "", text).strip().rstrip(";")
    return next(filter(unquoted.count, ";\t|,"), None)


def fields_in(text: str, delimiter: str | None) -> list[str]:
    """A line's fields, less any empty ones at its end. A quoted field may hold the delimiter."""
    if delimiter is None:
        text, delimiter = close_up(text).replace("\t", " "), " "
    parts = next(csv.reader([text.rstrip(";")], delimiter=delimiter, skipinitialspace=True))
    fields = list(map(str.strip, parts))
    while fields[-1:] == [""]:
        fields.pop()
    return fields
