"""The layout of a table in text: its delimiter, the line where its rows start, and its header."""

import csv
import re
from itertools import zip_longest

from npradar.errors import InputError
from npradar.files.formats.text_numbers import NUMBER
from npradar.files.forms import makes_a_signal
from npradar.files.names import axis_of, name_a_signal, roles_of

DELIMITERS = (";", "\t", "|", ",", " ")
# A number, a mistyped one such as 0.5x, a hexadecimal word, or a mark for a missing value
VALUE = re.compile(r"[-+(.]*\d(?!.*[^\W\d_]{3}).*|[\dA-F]{4}|#.*|-?j|(?i:n/?a|null|none|nan)")
DECIMAL_COMMA = re.compile(r"[-+]?\d+(,\d+)?([eE][-+]?\d+)?")
UNIT = re.compile(r"(?i)[(\[].*[)\]]|[-°]?|[munµ]?[svw]|db\w*|(deg|rad|cycle|volt|lin|count)\w*")
BETWEEN_NAMES = re.compile(r"(?i) +(?![(\[ ]|part\b|db\b|deg|rad)")  # not inside "phase (rad)"
PART = r"(?:[iq]|re|im|real|imag\w*|quad\w*|(?:in )?phase)\b"
BEFORE_A_PART = re.compile(rf"(?i)(?<!\bin) +(?={PART})")
PROSE = {"and", "then", "of", "in", "vs", "the", "for", "with", "data", "samples", "values"}


def fields_in(line: str, delimiter: str) -> list[str]:
    """A line's fields. A quoted one may hold the delimiter."""
    line = line.replace("\t", " ") if delimiter == " " else line
    fields = next(csv.reader([line.rstrip(",;|\t ")], delimiter=delimiter, skipinitialspace=True))
    return [field.strip() for field in fields]


def find_rows(lines: list[str], is_one_column: bool) -> tuple[str, int]:
    """The delimiter, and how many lines are above the rows. The last lines show what a row is."""
    trials = [(line[:4096], delimiter) for line in lines[:-4:-1] for delimiter in DELIMITERS]
    model, delimiter = max(trials, key=lambda trial: _score(fields_in(*trial)))
    wanted = _numbers_at(fields_in(model, delimiter))
    if not wanted:
        raise InputError(f"it has no numbers (hexadecimal is not read), only {model[:40]!r}")
    rows = [fields_in(line, delimiter) for line in lines]
    start = next(n for n, row in enumerate(rows) if wanted <= _numbers_at(row))
    while start and _is_damaged_row(rows[start - 1], len(rows[start])):
        start -= 1  # as it must not pass for a title
    if start > 1 and name_a_signal(rows[start - 2]) and re.search(r" \d", lines[start - 1]):
        start -= 1  # nor may "about 5", under a header
    if len(rows) > start + 1 and _are_labels(rows[start], rows[start + 1]):
        start += 1
    has_one_name = start and "," not in lines[start - 1] and name_a_signal([lines[start - 1]])
    may_be_decimal = len(lines) > start + 1 and all(map(DECIMAL_COMMA.fullmatch, lines[start:]))
    return "|" if may_be_decimal and (is_one_column or has_one_name) else delimiter, start


def _numbers_at(fields: list[str]) -> set[int]:
    return {n for n, field in enumerate(fields[:64]) if NUMBER.fullmatch(field)}


def _score(fields: list[str]) -> float:
    """The right delimiter finds the most numbers, and leaves no scraps of them."""
    has_scraps = any(VALUE.fullmatch(field) and not NUMBER.fullmatch(field) for field in fields)
    return len(_numbers_at(fields)) * (0.4 if has_scraps else 1)


def _is_damaged_row(row: list[str], width: int) -> bool:
    if axis_of(row[0]) or name_a_signal(row):
        return False
    if len(row) == width:
        return row == [""] or any(map(VALUE.fullmatch, row))
    return all(map(VALUE.fullmatch, row[:2]))


def _are_labels(row: list[str], below: list[str]) -> bool:
    """Whether a row of numbers is a header: pandas numbers the columns that have no names."""
    if len(row) != len(below) or "j" in row[-1] or not row[-1]:
        return False
    are_above_complex = below[-1].endswith(("j", "j)"))
    are_above_floats = len(row) > 2 and below[0] != "1" and "." in below[-1]
    numbers = [str(n) for n in range(len(row))]
    if not row[0]:  # above the rows' own labels
        return row[1:] == numbers[:-1] or are_above_complex
    return row == numbers and (are_above_complex or are_above_floats)


def find_names(titles: list[str], comment: str, rows: list[str], delimiter: str) -> list[str]:
    """The columns' names, if any: in the last title, or in a comment as numpy.savetxt writes it."""
    width = max(len(fields_in(row, delimiter)) for row in rows[:2])
    upper, names = (_split(title, delimiter, width) for title in ["", "", *titles][-2:])
    if len(upper) >= max(len(names), width) and all(map(UNIT.fullmatch, names)):
        names = [" ".join(pair).strip(" -") for pair in zip_longest(upper, names, fillvalue="")]
    in_comment = _split(re.sub(r"(?i)^columns? *: *", "", comment), delimiter, width)
    if len(in_comment) == width and name_a_signal(in_comment) and not name_a_signal(names):
        names = in_comment
    # A line of another length is a title, unless it is plainly a header over damaged rows.
    is_only_an_index = axis_of(names[0]) and rows[0].endswith((",", ";"))
    is_plain = len(names) > 1 and (name_a_signal(names) or is_only_an_index)
    if not any(names) or (len(names) != width and not is_plain):
        return []
    names = [name or f"Unnamed: {n}" for n, name in enumerate(names)]  # as pandas calls them
    if len(set(names)) < len(names):
        names = [f"{name}_{names[: n + 1].count(name)}" for n, name in enumerate(names)]
    return names


def _split(line: str, delimiter: str, width: int) -> list[str]:
    """A header may have another delimiter than the rows, and a name may hold spaces."""
    for each in (delimiter, *DELIMITERS):
        names = fields_in(line, each)
        if len(names) > 1 and (each != " " or '"' in line):
            if width > 1 or name_a_signal(names) or axis_of(names[0]):
                return names
            break
    for names in (re.split(" {2,}", line), BETWEEN_NAMES.split(line)):
        may_be_names = delimiter == " " or name_a_signal(names)
        if len(names) == width and may_be_names and PROSE.isdisjoint(map(str.lower, names)):
            return names
    names = BEFORE_A_PART.split(line)  # as in "I data Q data"
    if len(names) == width > 1 and makes_a_signal(roles_of(names[-2:])):
        return names
    return [line.strip('",;')]
