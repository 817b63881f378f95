"""The layout of a table: its delimiter, the line where its rows start, and its columns' names."""

import re
from bisect import bisect
from itertools import zip_longest

from npradar.errors import InputError
from npradar.files.formats.contents import Table
from npradar.files.formats.text.labels import counts, first_column, is_row_of_labels, names_for
from npradar.files.formats.text.lines import Line, delimiter_of, fields_in, texts
from npradar.files.formats.text.numbers import NUMBERS_ONLY, is_meant_as_number, is_number
from npradar.files.vocabulary.comments import is_only_names
from npradar.files.vocabulary.names import iq_pairs, polar_pairs, role_of, with_role
from npradar.files.vocabulary.units import UNIT_OF_WORD

_UNIT = re.compile(rf"[(\[].*[)\]]|[munµ]?[sV]|(?i:dB\w*)|{'|'.join(UNIT_OF_WORD)}|°|-?")
_SENTENCE = re.compile(r"[A-Z][a-z]+( [a-z]+)+")
_IDENTIFIER = re.compile(r"[A-Za-z]+[_\d]\w*")  # as code_a is, and no word of prose


def find_table(comments: list[Line], lines: list[Line]) -> Table:
    """Tell the titles and the header from the rows."""
    # The layout is taken from a full row of numbers, as a title or a cut row would mislead.
    plain = list(filter(NUMBERS_ONLY.fullmatch, texts(lines))) or texts(lines[-1:])
    typical = max(plain[-5:], key=len, default="")
    delimiter = delimiter_of(typical)
    rows = [fields_in(line.text, delimiter) for line in lines]
    start = _first_row(rows, len(fields_in(typical, delimiter)))
    notes = sorted(comments + lines[:start])
    heading = "".join(texts(notes[: bisect(notes, lines[start])][-1:]))

    names = _names(texts(lines[:start][-2:]), rows[start:], delimiter)
    if not names and _is_plainly_a_header(in_comment := _names([heading], rows[start:], delimiter)):
        names = in_comment  # as numpy.savetxt writes it
    if len(names) < 2 and is_row_of_labels(rows[start], rows[start + 1 :]):
        names = [""] * (len(rows[start + 1]) - len(rows[start])) + rows[start]
        start += 1
    line_numbers = [line.number for line in lines[start:]]
    width = len(names or rows[start])
    return Table(
        rows[start:], line_numbers, width, names_for(names), texts(notes), delimiter, heading
    )


def _first_row(rows: list[list[str]], width: int) -> int:
    """Where the data starts. Settings such as "Points,1000" may stand above a header."""
    start = 0
    for i, row in enumerate(rows):
        if is_number("".join(row[:1])):
            break
        if len(row) >= width and not any(map(is_meant_as_number, row)):
            start = i
    above: list[str] = []
    for i, row in enumerate(rows[start:], start):
        if not _is_heading(row, width) or _is_bad_value(above, row, width):
            return i
        above = row
    raise InputError("it holds no numbers")


def _is_heading(row: list[str], width: int) -> bool:
    """Tell a title or header from a first row with a typing error, which must not be dropped."""
    first = "".join(row[:1])
    numeric = list(map(is_meant_as_number, row[:64]))  # a row may hold a whole recording
    numbers_the_others = first.isidentifier() and not numeric[0] and counts(row[1:], 0)
    if role_of(first) in ("index", "row labels") or numbers_the_others:  # as "pulse,0,1,2" does
        return True
    return not any(numeric) or (len(row) != width and not all(numeric[:2]))


def _is_bad_value(above: list[str], row: list[str], width: int) -> bool:
    """Under the name of a single column, "about 5" is a value gone wrong, not a second name."""
    is_under_a_name = width == len(above) == 1 and role_of(above[0]) != ""
    return is_under_a_name and is_number(row[-1]) and not role_of(" ".join(row))


def _names(lines: list[str], rows: list[list[str]], delimiter: str | None) -> list[str]:
    """The columns' names, from the last of the lines, or from two if the last gives units."""
    if not any(lines):
        return []
    width = len(rows[0])
    *upper, names = (_split(line, delimiter, width) for line in lines)
    if upper and len(upper[0]) == width >= len(names) and all(map(_UNIT.fullmatch, names)):
        return [
            f"{name} {unit}".strip() for name, unit in zip_longest(upper[0], names, fillvalue="")
        ]
    if len(names) >= width and all(map(is_number, names[width:])):  # an oscilloscope's settings
        return names[:width]
    return _uneven_names(names, rows, delimiter)


def _uneven_names(names: list[str], rows: list[list[str]], delimiter: str | None) -> list[str]:
    """A header that has more or fewer fields than the first row. Most such lines are titles."""
    width = len(rows[0])
    is_title, are_numbered = len(names) == 1 and delimiter, counts(first_column(rows), 0, 1)
    if len(names) == width - 1 and not is_title and are_numbered:
        return ["", *names]  # R, and pandas' printouts, do not name the column of row numbers
    if delimiter is None and width > 1:
        return []
    # The first row may lack its last values.
    is_sure = are_numbered or with_role(names[:1], "index") or polar_pairs(names)
    is_longer = len(names) > width and not re.search(r"\d", "".join(names))
    return names if iq_pairs(names) or (is_longer and is_sure) else []


def _split(line: str, delimiter: str | None, width: int) -> list[str]:
    """Above columns that spaces separate, a name may hold spaces: "phase (rad)"."""
    if _SENTENCE.fullmatch(line) and set(map(role_of, line.split())) <= {"", "label"}:
        return [line]  # a title, which may have as many words as the table has columns
    if delimiter is None and width == 1:
        names = re.split("[,;\t]", line)
        return names if iq_pairs(names) else [line.strip('",;')]
    if delimiter or '"' in line:
        return fields_in(line, delimiter)
    for gap in (r" *[,;\t] *", r" {2,}", r" +(?![(\[]|part\b)"):
        if len(names := re.split(gap, line)) == width:
            break
    return names


def _is_plainly_a_header(names: list[str]) -> bool:
    """Whether the fields of a comment are names, and not prose that happens to split so."""
    is_polar = polar_pairs(names) and all(map(is_only_names, names))
    are_identifiers = len(names) > 1 and all(map(_IDENTIFIER.fullmatch, names))
    return bool(iq_pairs(names) or is_polar or are_identifiers)
