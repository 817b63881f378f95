"""The rows of a table in text. NumPy parses them, and the code here says what is wrong."""

import re
from collections.abc import Iterator
from itertools import chain, zip_longest

import numpy as np

from npradar.arrays import Array
from npradar.errors import InputError
from npradar.files.formats.contents import Contents, in_memory
from npradar.files.formats.text_layout import DECIMAL_COMMA, VALUE, fields_in
from npradar.files.formats.text_numbers import NUMBER, parse_rows
from npradar.files.names import axis_of, quantity_of

# A comment, though not a spreadsheet's #N/A, or a blank row. A lone "" is pandas' missing value.
SKIPPED = re.compile(r' *"?(?:#(?!N/A|[A-Z/0]+[!?])|%|//|```|\|[ :]*---)|(?!""$)[,;|"\s\x1a]*$')
SUMMARY = re.compile(r"(?i)((grand |sub)?totals?|sum|mean|average|avg|max|min|rms|std|count):?")
GROUPED = re.compile(r"[-+]?[1-9]\d?\d?[.,]\d{3}")
ONE_MARK = "save it with one decimal mark, and with no thousands separators or more decimals"


class Table:
    """Its first lines show which columns hold numbers. Others, such as remarks, do no harm."""

    def __init__(self, lines: list[str], delimiter: str, names: list[str]) -> None:
        self.lines = lines
        self.delimiter = delimiter
        self.has_header = bool(names)
        self.names = names or [""] * len(fields_in(lines[0], delimiter))
        self.columns = self._columns(lines)
        self.numeric = [n for n in range(len(self.names)) if self._holds_numbers(n)]
        self.texts = sorted(set(range(len(self.names))) - set(self.numeric))

    def read(self, blocks: Iterator[str], first_line: int) -> Contents:
        array = np.empty((0, len(self.numeric)))
        self._refuse_ambiguity(self.lines)
        unseen = set('.,"') - set("".join(self.lines))
        for block in blocks:
            if new := {mark for mark in unseen if mark in block}:  # as the first 1,000 may be late
                self._refuse_ambiguity([*self.lines, *block.split("\n")])
                unseen -= new
            rows = self._parse_block(block, first_line)
            first_line += block.count("\n")
            # The array grows in place, so that a long file is never held twice.
            array = array.astype(np.result_type(array, rows), copy=False)
            array.resize((len(array) + len(rows), len(self.numeric)), refcheck=False)
            array[len(array) - len(rows) :] = rows
        if not self.has_header:
            size = f"{len(array):,} x {len(self.names):,} numbers"
            return Contents([in_memory("", array)], unnamed=size, doubt=self._doubt())
        values = {n: np.array(self.columns[n]) for n in self.texts}  # the first ones are enough
        for n, column in zip(self.numeric, array.T, strict=True):
            is_complex = self.columns[n][0].endswith(("i", "j", "j)")) or column.imag.any()
            values[n] = column if is_complex else column.real
        variables = [in_memory(name, values[n]) for n, name in enumerate(self.names)]
        return Contents(variables, "column", "its columns", is_table=True)

    def _columns(self, lines: list[str]) -> list[tuple[str, ...]]:
        rows = (fields_in(line, self.delimiter) for line in lines if not SKIPPED.match(line))
        return [column[1:] for column in zip_longest(self.names, *rows, fillvalue="")]

    def _holds_numbers(self, n: int) -> bool:
        fields = self.columns[n]
        if len(self.names) == 1 or not self.has_header:
            return True
        if quantity_of(self.names[n]) and all(VALUE.fullmatch(field) for field in fields if field):
            return True
        return sum(bool(NUMBER.fullmatch(field)) for field in fields) > len(fields) / 2

    def _refuse_ambiguity(self, lines: list[str]) -> None:
        """Refuse the spellings that NumPy would read, but perhaps not as they were meant."""
        columns = self._columns(lines)
        fields = [field for n in self.numeric for field in columns[n]]
        if any(re.fullmatch(r"0\d+[eE]\d+", field) for field in fields):
            raise InputError("it seems to hold hexadecimal words, such as 00E1, which are not read")
        loose = re.search(r"(?<!\S)[-+]?[\d.]+ +[-+][\d.]+[ij]", "\n".join(lines))
        if loose and self.delimiter == " ":
            raise InputError(f"{loose[0]!r} may be one number or two; put commas between numbers")
        marked = [field for field in fields if "." in field or "," in field]
        if "," in "".join(marked) and "." in "".join(marked):
            raise InputError(f"its numbers have both commas and points; {ONE_MARK}")
        if marked and all(map(GROUPED.fullmatch, marked)):
            # 1,234 is in doubt unless semicolons go with it, and so is 1.234 beside 987.
            samples = [n for n in self.numeric if not axis_of(self.names[n])]
            sizes = chain(*(columns[n] for n in samples if quantity_of(self.names[n]) != "phase"))
            has_counts = self.delimiter != "," and any(re.fullmatch(r"-?\d\d\d?", f) for f in sizes)
            if has_counts or ("," in marked[0] and self.delimiter != ";"):
                raise InputError(f"{marked[0]!r} may have a thousands separator; {ONE_MARK}")

    def _parse_block(self, block: str, first_line: int) -> Array:
        try:
            return self._parse(block.replace(f"{self.delimiter}\n", "\n"))
        except ValueError:  # a comment, a blank row, or a fault whose line must be found
            numbered = enumerate(block.split("\n"), first_line)
            lines = {n: line.rstrip(",;|\t ") for n, line in numbered if not SKIPPED.match(line)}
        try:
            return self._parse("\n".join(lines.values()))
        except ValueError:
            for number, line in lines.items():
                self._require_full_row(number, fields_in(line, self.delimiter))
            raise

    def _parse(self, text: str) -> Array:
        if not text.strip():
            return np.empty((0, len(self.numeric)))
        rows = parse_rows(text, self.delimiter, self.numeric if self.texts else None)
        if rows.shape[1] != len(self.numeric):
            raise ValueError("its rows differ in length")
        # NumPy does not look at a column of text, where a total or a comment could hide.
        ends = (f for line in text.rsplit("\n", 8)[-8:] for f in fields_in(line, self.delimiter))
        if self.texts and (any(map(SUMMARY.fullmatch, ends)) or re.search("\n[#%/]", f"\n{text}")):
            raise ValueError("a line is not a row")
        return rows

    def _require_full_row(self, number: int, fields: list[str]) -> None:
        if summary := next(filter(SUMMARY.fullmatch, fields), None):
            raise InputError(f"line {number}, {summary!r}, is a summary of the rows; delete it")
        if len(fields) > len(self.names):
            raise InputError(f"line {number} has {len(fields)} values, not {len(self.names)}")
        for n in self.numeric:
            place = f"line {number}, column {n + 1}"
            if n >= len(fields) or not fields[n]:
                raise InputError(f"{place}: the value is missing")
            if not NUMBER.fullmatch(fields[n]):
                is_hexadecimal = re.fullmatch(r"(?i)(0x)?[\da-f]{2,}", fields[n])
                problem = "is hexadecimal, not decimal" if is_hexadecimal else "is not a number"
                raise InputError(f"{place}: {fields[n][:40]!r} {problem}")

    def _doubt(self) -> str:
        """Why a table with no header may not be what it seems, or ""."""
        if len(self.names) == 2 and all(map(DECIMAL_COMMA.fullmatch, self.lines)):
            return "its commas may be decimal commas"
        first_row = tuple(column[0] for column in self.columns)
        size = (str(len(self.lines) - 1), "2")
        if first_row in (("0",), ("0", "1"), size) or self.columns[0] == ("0", "1"):
            return "its first row or column may be pandas' labels or a size (if so, delete it)"
        return ""
