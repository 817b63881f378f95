"""Lists in brackets, as MATLAB, NumPy and Python print them, rewritten as plain lines."""

import re
from itertools import chain, starmap

from npradar.errors import InputError
from npradar.files.formats.text.lines import Line, texts
from npradar.files.formats.text.numbers import PAIR, close_up

_OPENING = re.compile(r"([\w.]+ *= *)?([\w.]+\()?[\[{][\s\[{]*($|[-+.(\d]|np\.)")
# Either the name that a list is given, or what an innermost list holds.
_NAME_OR_LIST = re.compile(
    r"(?:^[ \t]*|(?<=;) *)([^\W\d][\w.]*)\s*=[\s(]*(?=[\[{])|[\[{]([^\[\]{}]*)[\]}]", re.M
)
_MATLAB_ROWS = re.compile(
    r";|^[-+.\de]+[ ,\t]+[-+.\de]+ *\n", re.I
)  # or a first line of two values
_WRAPPER = re.compile(r"\b(?:np\.|numpy\.|torch\.)?(?:array|Array|tensor)(?=\()|dtype=[\w.]+|\.'")
_SCALAR = re.compile(r"\bnp\.(?:float|complex|int)\d+\(([^()]*)\)")


def opens_a_list(line: Line) -> bool:
    return bool(_OPENING.match(line.text))


def without_brackets(lines: list[Line]) -> list[Line]:
    """Give each innermost list a line. Anything but plain lists, such as 2*[1 2], is left as is."""
    text = _bare_lists("\n".join(texts(lines)))
    if re.search(r"[^\s,;()\[\]{}]", _NAME_OR_LIST.sub("", text)):
        return lines
    if re.search(r"([\[{][\s(]*){3}", PAIR.sub("0", text)):
        raise InputError("its lists are nested three deep; save such an array with numpy.save")
    groups: list[tuple[str, list[Line]]] = [("", [])]
    at, passed = 0, 0
    for match in _NAME_OR_LIST.finditer(text):
        at, passed = at + text.count("\n", passed, match.start()), match.start()
        if match[1]:
            groups.append((match[1], []))
        else:
            groups[-1][1].extend(Line(lines[at].number, row) for row in _rows(match[2]))
    return list(chain.from_iterable(starmap(_under_name, groups)))


def _bare_lists(text: str) -> str:
    """The text without comments, wrappers such as array(), transposes and continuations."""
    text = _SCALAR.sub(r"\1", _WRAPPER.sub("", re.sub("[%#].*", "", text)))
    if not re.search("[ij]", re.sub(r"[\w.]+ *=", "", text)):  # or ' would conjugate
        text = text.replace("]'", "]")
    if "=" in text:
        text = re.sub(r"\.\.\. *\n", " ", text)
    if "..." in text:
        raise InputError("its list is shortened with '...'; save every value, not a printout")
    if text.count("[") + text.count("{") != text.count("]") + text.count("}"):
        raise InputError("its brackets do not match; is the file cut short?")
    return text


def _rows(inside: str) -> list[str]:
    """A line break ends a row in MATLAB, but NumPy and Python only wrap a long list with it."""
    inside = close_up(PAIR.sub(r"\1+\2j", inside.strip()), in_list=True)
    if re.search(r", *,", inside):
        raise InputError("its list has two commas with no value between them")
    if not _MATLAB_ROWS.search(inside):
        inside = inside.replace("\n", " ")
    rows = re.split(r"[;\n]", inside.replace(",", " "))
    return ["\t".join(row.split()) for row in rows if row.strip()]


def _under_name(name: str, rows: list[Line]) -> list[Line]:
    """A named row or column becomes the one line "name = 1 2 3". A matrix gets a title."""
    if not (name and rows):
        return rows
    number, joined = rows[0].number, "\t".join(texts(rows))
    is_vector = len(rows) in (1, joined.count("\t") + 1)
    return [Line(number, f"{name} = {joined}")] if is_vector else [Line(number, name), *rows]
