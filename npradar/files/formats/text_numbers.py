"""How numbers are spelled in text: in a table's rows, in a typed list, or as a string of bits."""

import re

import numpy as np

from npradar.arrays import Array
from npradar.errors import InputError
from npradar.files.formats.contents import Variable, in_memory

REAL = r"(?:(?:\d+(?:[.,]\d+|\.)?|\.\d+)(?:e[-+]?\d+)?|nan|inf)"
IMAGINARY = rf"(?:[-+]?{REAL} *[-+] *)?[-+]?{REAL}[ij]"
NUMBER = re.compile(rf"[-+]?{REAL}|\(?{IMAGINARY}\)?", re.I)
PAIR = re.compile(r"(?:complex)?\( *([-+.\de]+) *, *\+?([-+.\de]+) *\)", re.I)
# A no-break space, a minus sign, an en dash, and the full-width forms
AS_ASCII = {0xA0: " ", 0x2212: "-", 0x2013: "-"} | {0xFEE0 + n: chr(n) for n in range(0x21, 0x7F)}
OPENS_A_LIST = re.compile(r"([\w.]+ *= *)?([\w.]+\()?\[[\s\[]*($|[-+.(\d]|np\.)")
# phase_deg = [0 90 180]; perhaps inside NumPy's array(), or with MATLAB's transpose
LIST = re.compile(r"(?:([\w.]+) *= *)?(?:(?:np\.)?array\()?\[([^=]*)\]\)?(\.?')?[;\s]*")


def plainly(text: str) -> str:
    """The text with plain signs and digits, and with (1,2) or 1 + 2i as one word."""
    if not text.isascii():
        text = text.translate(AS_ASCII)
    if "(" in text and "j)" not in text:
        text = PAIR.sub(r"(\1+\2j)", text)
    if "+ " in text or "- " in text:
        text = re.sub(r"(?<=[\d.]) *([-+]) +", r"\1", text)
    return text


def parse_rows(text: str, delimiter: str, columns: list[int] | None = None) -> Array:
    """The numbers (rows, columns), complex if any is spelled so. Anything else is a ValueError."""
    text = text.lower()
    if delimiter != ",":
        text = text.replace(",", ".")
    elif '"' in text:
        text = re.sub(r'"[-+(\d][^"\n]*"', lambda quoted: quoted[0].replace(",", "."), text)
    gap = None if delimiter == " " else delimiter
    if gap and " " in text:
        text = re.sub(r' +(?=[-+"])', "", text)  # in "1 +2i", and before a quoted field
    is_complex = ("i" in text or "j" in text) and re.search(r"[\d.][ij]", text)
    if is_complex:
        text = text.replace("i", "j")
        if text.count("(") > text.count("j)") and re.search(r"\([\d.]+\)", text):
            raise ValueError("NumPy would read (2.5) as 2.5, where a spreadsheet means -2.5")
    dtype = complex if is_complex else float
    return np.loadtxt(text.split("\n"), dtype, None, gap, usecols=columns, ndmin=2, quotechar='"')


def bit_string(line: str) -> Variable | None:
    """A binary code that is written +++-+ or 11101."""
    code = re.fullmatch(r"""(?:[^\W\d][\w ]*[:=] *)?["']?([-+ ]{2,}|[01]{2,})["';,]*""", line)
    if not code:
        return None
    bits = [mark in "1+" for mark in code[1] if mark != " "]
    if code[1].isdigit():
        return in_memory("", np.array(bits), role="bits")
    return in_memory("", np.where(bits, 1, -1), role="real")


def typed_lists(text: str) -> list[Variable]:
    """The lists in brackets that make up the text. An expression, such as 2*[1 2], is refused."""
    text = re.sub(r"[%#].*|, *dtype=[\w.]+", "", text)
    text = re.sub(r"\.\.\. *\n(?=[^\]]*\][.']*;)", " ", text)  # MATLAB's continuation
    text = re.sub(r"np\.\w+\d\(([^()]*)\)", r"\1", text)  # NumPy's scalars, in a list
    if LIST.sub("", text).strip() or text.count("[") != text.count("]"):
        raise InputError("it has no numbers in a plain list; is it an expression, or cut short?")
    lists = []
    for name, inside, transpose in LIST.findall(text):
        try:
            array = parse_rows(_as_rows(inside, name), " ")
        except ValueError as error:
            raise InputError(f"its list is shortened, or is not all numbers ({error})") from None
        if transpose == "'" and np.iscomplexobj(array):
            raise InputError("the ' after its list would conjugate it; write .' or leave it out")
        lists.append(in_memory(name, array.T if transpose else array))
    return lists


def _as_rows(inside: str, name: str) -> str:
    """A line break ends a row in MATLAB, but NumPy and Python only wrap a long list with it."""
    is_printed = not name and 50 < inside.find("\n") < 76  # NumPy's lines have 75 characters
    # NumPy prints "1. +2.j", while to MATLAB [1 -1i] is two numbers.
    inside = re.sub(r"(?<=[\d.]) +(?=[-+][\d.]+j)", "", inside)
    inside = re.sub(r",\s*,", ",missing,", inside)
    lengths = {len(line.replace(",", " ").split()) for line in inside.strip().split("\n")}
    is_wrapped = (is_printed or len(lengths) > 1) and ";" not in inside
    if is_wrapped or "[" in inside or re.search(r", *\n", inside):
        inside = inside.replace("\n", " ")
    return re.sub(r"\][\s,]*\[|;", "\n", inside).replace(",", " ").strip(" \n[]") or "nothing"
