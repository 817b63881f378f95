"""A table that lies on its side, with a name at the start of each line: "I: 1 2 3"."""

import re

from npradar.errors import InputError
from npradar.files.formats.contents import Table
from npradar.files.formats.text.lines import Line, delimiter_of, fields_in, texts
from npradar.files.vocabulary.names import iq_pairs, role_of

MAX_LINES = 8
_NAMED_ROW = re.compile(
    r'"?([^\W\d][^,;\t:="]*?)"? *([:=,;\t ]) *((?=.*\d)"?[-+(.\d][\d\s.,;|"()*eij+-]*)', re.I
)
_STARTS_WITH_NUMBER = re.compile(r"[-+.(\d]")


def may_be(lines: list[Line]) -> bool:
    """Whether a file that starts with these lines may be such a table."""
    return len(lines) <= MAX_LINES and any(map(_NAMED_ROW.fullmatch, texts(lines[-1:])))


def find_table(comments: list[Line], lines: list[Line]) -> Table | None:
    """The table turned upright, if the lines are titles and then named rows."""
    if not may_be(lines):
        return None
    rows = list(filter(None, map(_NAMED_ROW.fullmatch, texts(lines))))
    titles = lines[: -len(rows)]
    names = [row[1] for row in rows]
    columns = [fields_in(row[3], delimiter_of(row[3])) for row in rows]
    are_names = all(role_of(row[1]) or row[2] in ":=" for row in rows) or iq_pairs(names)
    if not are_names or any(map(_is_a_row, texts(titles))) or len(columns[0]) <= len(names):
        return None
    if len(set(map(len, columns))) > 1:
        raise InputError(f"its rows {names} differ in length; is the file cut short?")
    upright = list(map(list, zip(*columns, strict=True)))
    line_numbers = [lines[len(titles)].number] * len(upright)
    return Table(upright, line_numbers, len(names), names, texts(sorted(comments + titles)))


def _is_a_row(text: str) -> bool:
    return bool(_STARTS_WITH_NUMBER.match(text) or _NAMED_ROW.fullmatch(text))
