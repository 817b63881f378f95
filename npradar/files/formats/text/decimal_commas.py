"""Numbers such as 2,5, which a table that commas separate would split in two."""

import re

from npradar.errors import InputError
from npradar.files.formats.contents import Table
from npradar.files.vocabulary.forms import MAGNITUDES, PHASES
from npradar.files.vocabulary.names import role_of

ADVICE = "use decimal points, or semicolons between the columns"
_ONE_NUMBER = re.compile(r"-?\d+(,\d+)?")
_BELOW_ONE = re.compile(r"-?0,")
_ONE_NAME = re.compile(r"[^\s,]+( [^\s,]+)?")  # of one or two words


def may_be_one_column(table: Table) -> bool:
    """Whether every row of a table with no header could be one number with a decimal comma."""
    rows = map(",".join, table.rows)
    return table.delimiter == "," and all(map(_ONE_NUMBER.fullmatch, rows))


def refuse_split_numbers(table: Table) -> None:
    """Refuse the table where its text shows that the commas are decimal marks."""
    if table.delimiter != "," or table.names:
        return
    rows = list(map(",".join, table.rows))
    evidence = r",0\d+(,|$)"  # no whole number is written 05
    if may_be_one_column(table):
        evidence += r"|^-0,"  # nor -0
        is_ragged = len(set(map(len, table.rows))) > 1
        is_named = is_ragged or role_of(table.heading) in (*MAGNITUDES, *PHASES)
        if (is_named and _ONE_NAME.fullmatch(table.heading)) or all(map(_BELOW_ONE.match, rows)):
            evidence += r"|,[1-9]"
    for line, row in zip(table.line_numbers, rows, strict=True):
        if re.search(evidence, row):
            raise InputError(f"line {line}: {row[:40]!r} seems to have a decimal comma; {ADVICE}")
