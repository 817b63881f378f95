"""How one real or complex number is spelled."""

import re

from npradar.errors import InputError

ERROR_CELL = r"#(?:N/A|[A-Z/0]+[!?])"  # a spreadsheet's, such as #DIV/0!
PAIR = re.compile(r"\( *([-+.\de]+) *, *\+?([-+.\de]+) *\)", re.I)  # as C++ and Fortran print
NUMBERS_ONLY = re.compile(r'(?=.*\d)[\d\s.,;|"()*eij+-]+', re.I)  # matches a row of numbers
# A lone I is a column's name, and a spreadsheet means -2.5 by (2.5), so neither matches.
_COMPLEX = re.compile(r"(\( *)?([^()]+)[ij](?(1) *\))")
_MEANT_AS_NUMBER = re.compile(rf"{ERROR_CELL}|(?i:n/?a|null|none|\?)$|(?!.*[^\W\d_]{{3}})[-+(.]*\d")
_BOTH_PARTS = re.compile(r"[\d.][+-].*[ij]")
_UNSIGNED = r"(?:(?:\d+[.,]?\d*|\.\d+)(?:e[+-]?\d+)?|nan|inf)"
_SPACED_SIGN = re.compile(rf"(?<=[\d.fn]) +([+-]) *(?=-?{_UNSIGNED}\*?[ij](?![a-z]))", re.I)


def parse_number(field: str) -> float | complex:
    """Read 2.5, 1+2i, 1 + 2i, 1+-2i or (1+2j). Raise ValueError for anything else."""
    text = field.strip().lower().replace("\N{MINUS SIGN}", "-")
    if "_" in text:  # Python would read 1_0 as 10
        raise ValueError(field)
    if not (match := _COMPLEX.fullmatch(text)):
        return float(text)
    return complex(re.sub(r"\s*([+-])\s*", r"\1", match[2].rstrip("* ")).replace("+-", "-") + "j")


def is_number(field: str) -> bool:
    """Whether the field is a number, with a decimal point or comma."""
    try:
        parse_number(field.replace(",", "."))
    except ValueError:
        return False
    return True


def is_meant_as_number(field: str) -> bool:
    """Whether the field is a number, a mistyped one such as 0.5x, or a mark for a missing one."""
    return is_number(field) or bool(_MEANT_AS_NUMBER.match(field))


def close_up(text: str, in_list: bool = False) -> str:
    """Take the spaces out of "1 + 2i", so that the text can be split at the spaces that remain.

    "1 +2i" is one number among others like it, but two in a list of MATLAB's.
    """
    joined = _SPACED_SIGN.sub(r"\1", text)
    loose = re.search(r"[\d.] +[+-][\d.][\d.e+-]*[ij]", text)
    if not loose or all(map(_BOTH_PARTS.search, re.findall(r"[^\s,;]+", joined))):
        return joined
    if in_list:
        return re.sub(r" +([+-]) +", r"\1", text)
    raise InputError(f"{loose[0]!r} may be one number or two; put commas between the numbers")
