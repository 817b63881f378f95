"""A binary code written as a string of signs or bits, such as +++-+ or 11101."""

import re
from itertools import dropwhile

import numpy as np

from npradar.errors import InputError
from npradar.files.formats.contents import Contents, unnamed

_TITLE = re.compile(r"[^-+.(\d]")
_CODE = re.compile(r"""(?:[^\W\d][\w ]*[:=] *)?["'\[]*(?:0b)?([-+01 ,;\t"']+?)["'\];]*$""")


def read(lines: list[str]) -> Contents | None:
    """The code, if the lines are nothing else, apart from titles above it."""
    rows = list(dropwhile(_is_title, lines))
    if not all(map(_CODE.fullmatch, rows)):
        return None
    groups = re.findall(r"[-+01]+", " ".join(_CODE.sub(r"\1", row, count=1) for row in rows))
    symbols = "".join(groups)
    if re.fullmatch(r"[-+]+", symbols):
        signs = np.where(np.array(list(symbols)) == "+", 1.0, -1.0)
        contents = Contents(unnamed(signs), unnamed="a string of signs")
    elif symbols.isdigit() and _are_bits(groups):
        bits = np.array(list(symbols), float)
        contents = Contents(unnamed(bits), ["bits"], unnamed="a string of bits")
    else:
        return None
    if 1 < len(rows) < len(symbols):
        raise InputError(f"it has {len(rows)} strings of bits or signs; keep one code, on one line")
    return contents


def _is_title(line: str) -> bool:
    return bool(_TITLE.match(line)) and not _CODE.fullmatch(line)


def _are_bits(groups: list[str]) -> bool:
    """One string of bits, or even groups such as 1110 0010 010, which are no ordinary numbers."""
    longest = max(map(len, groups))
    if len(groups) == 1:
        return longest > 1
    return longest >= 4 and set(map(len, groups[:-1])) == {longest} and len(set(groups)) > 1
