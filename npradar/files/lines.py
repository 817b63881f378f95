"""Cutting text into lines and fields, with the syntax of lists and pairs taken off."""

import csv
import re

from npradar.errors import InputError
from npradar.files.spelling import decode

Line = tuple[int, str]  # its number and its text
ERROR_CELL = re.compile(r"#(N/A|[A-Z/0]+[!?])")  # a spreadsheet's, which is no comment
NUMBERS_ONLY = re.compile(r'(?=.*\d)[\d\s.,;|"()*eij+-]+', re.I)
_AS_ASCII = {0xA0: " ", 0x2212: "-", 0x2013: "-"}  # no-break space, minus sign and en dash
_AS_ASCII |= {code + 0xFEE0: chr(code) for code in range(0x21, 0x7F)}  # full-width forms
_UNSIGNED = r"(?:(?:\d+[.,]?\d*|\.\d+)(?:e[+-]?\d+)?|nan|inf)"
# The spaces of "1 + 2i", which must go before a line is split at spaces.
_SPACED_SIGN = re.compile(rf"(?<=[\d.fn]) +([+-]) *(?=-?{_UNSIGNED}\*?[ij](?![a-z]))", re.I)
_BARE_UNIT = re.compile(r"(?<![\w.*])([ij])")
_UNITS_ONLY = re.compile(r"[-+01ij\s,;]+")
_PAIR = re.compile(r"\( *([-+.\de]+) *, *\+?([-+.\de]+) *\)", re.I)  # as C++ and Fortran print
_LIST = re.compile(
    r"(?:^[ \t]*|(?<=;) *)([^\W\d][\w.]*)\s*=[\s(]*(?=[\[{])|[\[{]([^\[\]{}]*)[\]}]", re.M
)
_WRAPPER = re.compile(r"\b(?:np\.|numpy\.|torch\.)?(?:array|Array|tensor)(?=\()|dtype=[\w.]+|\.'")
_SCALAR = re.compile(r"\bnp\.(?:float|complex|int)\d+\(([^()]*)\)")


def lines_of(data: bytes) -> tuple[list[Line], list[Line]]:
    """The comments, and the other lines that are not blank."""
    text = decode(data).translate(_AS_ASCII)
    comments: list[Line] = []
    body: list[Line] = []
    for n, line in enumerate(re.split(r"\r\n?|\n", text), 1):
        # pandas writes a missing value in a single column as ""
        line = "nan" if line == '""' else line.strip(" \x1a")
        if line.strip(',;|"\t '):
            is_comment = line.startswith(("#", "%", "//")) and not ERROR_CELL.match(line)
            (comments if is_comment else body).append((n, line))
    if "[" in text or "{" in text:
        body = _without_brackets(body)
    if re.search(r"-[ij]\b", text):  # as in 1, j, -1, -j
        body = [(n, _BARE_UNIT.sub(r"1\1", t) if _UNITS_ONLY.fullmatch(t) else t) for n, t in body]
    return comments, [(n, _without_pairs(line)) for n, line in body]


def _without_pairs(line: str) -> str:
    """(1,2) is 1+2j, on a line that holds nothing else."""
    only_pairs = line.lstrip('"').startswith("(") and not _PAIR.sub("", line).strip(',;"\t ')
    return _PAIR.sub(r"\1+\2j", line) if only_pairs else line


def _without_brackets(body: list[Line]) -> list[Line]:
    """Give each innermost list a line. Anything but plain lists, such as 2*[1 2], is left as is."""
    opening = re.compile(r"([\w.]+ *= *)?([\w.]+\()?[\[{][\s\[{]*($|[-+.(\d]|np\.)")
    start = next((i for i, (_, line) in enumerate(body) if opening.match(line)), None)
    if start is None:
        return body
    text = "\n".join(re.sub("[%#].*", "", line) for _, line in body[start:])
    text = _SCALAR.sub(r"\1", _WRAPPER.sub("", text))
    if not re.search("[ij]", re.sub(r"[\w.]+ *=", "", text)):  # or ' would conjugate
        text = text.replace("]'", "]")
    if "=" in text:
        text = re.sub(r"\.\.\. *\n", " ", text)  # MATLAB's continuation
    if "..." in text:
        raise InputError("its list is shortened with '...'; save every value, not a printout")
    rest = _LIST.sub("", text)
    if rest.count("[") != rest.count("]") or rest.count("{") != rest.count("}"):
        raise InputError("its brackets do not match; is the file cut short?")
    if re.search(r"[^\s,;()\[\]{}]", rest):
        return body
    if re.search(r"([\[{][\s(]*){3}", _PAIR.sub("0", text)):
        raise InputError("its lists are nested three deep; save such an array with numpy.save")
    groups: list[tuple[str, list[Line]]] = [("", [])]
    at, passed = start, 0
    for match in _LIST.finditer(text):
        at, passed = at + text.count("\n", passed, match.start()), match.start()
        if match[1]:
            groups.append((match[1], []))
        else:
            groups[-1][1].extend((body[at][0], row) for row in _rows_of_list(match[2]))
    lines = body[:start]
    for name, rows in groups:
        if name and rows and all("\t" not in row for _, row in rows):  # a column is one list too
            rows = [(rows[0][0], "\t".join(row for _, row in rows))]
        if name and len(rows) == 1:
            rows = [(rows[0][0], f"{name} = {rows[0][1]}")]
        elif name and rows:
            rows.insert(0, (rows[0][0], name))
        lines += rows
    return lines


def _rows_of_list(inside: str) -> list[str]:
    """A line break ends a row in MATLAB, but NumPy and Python only wrap a long list with it."""
    inside = _joined(_PAIR.sub(r"\1+\2j", inside.strip()), in_list=True)
    if re.search(r", *,", inside):
        raise InputError("its list has two commas with no value between them")
    pair_first = re.match(r"[-+.\de]+[ ,\t]+[-+.\de]+ *\n", inside, re.I)
    rows = re.split(r"[;\n]", inside) if ";" in inside or pair_first else [inside]
    return [joined for row in rows if (joined := "\t".join(row.replace(",", " ").split()))]


def _joined(text: str, in_list: bool = False) -> str:
    """Close up "1 + 2i". "1 +2i" is one number among others like it, but two in MATLAB's lists."""
    joined = _SPACED_SIGN.sub(r"\1", text)
    if joined == text or not (loose := re.search(r"[\d.] +[+-][\d.][\d.e+-]*[ij]", text)):
        return joined
    if all(re.search(r"[\d.][+-].*[ij]", field) for field in re.findall(r"[^\s,;]+", joined)):
        return joined
    if in_list:
        return re.sub(r" +([+-]) +", r"\1", text)
    raise InputError(f"{loose[0]!r} may be one number or two; put commas between the numbers")


def delimiter_of(line: str) -> str | None:
    """What separates the line's fields. None stands for any run of spaces."""
    unquoted = re.sub(r'"[^"]*"', "", line).strip().rstrip(";")
    return next((d for d in ";\t|," if d in unquoted), None)


def fields_in(line: str, delimiter: str | None) -> list[str]:
    """The line's fields, less any empty ones at its end."""
    if delimiter is None:
        line = _joined(line).replace("\t", " ")
    if '"' in line:  # a quoted field may hold the delimiter
        parts = next(csv.reader([line], delimiter=delimiter or " ", skipinitialspace=True))
    else:
        parts = line.rstrip(";").split(delimiter)
    fields = [part.strip() for part in parts]
    while fields and not fields[-1]:
        fields.pop()
    return fields
