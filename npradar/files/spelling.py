"""How text is encoded, and how one real or complex number is spelled in it."""

import codecs
import re

from npradar.errors import InputError

MAX_TEXT_BYTES = 2**25


def decode(data: bytes) -> str:
    """Follow a byte-order mark, else try UTF-8. A wrong guess can garble titles, not digits."""
    marks = {
        "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
        "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
    }
    encoding = next((name for name, boms in marks.items() if data.startswith(boms)), "utf-8-sig")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8-sig":
            raise InputError(f"its {encoding.upper()} text is cut short or damaged") from None
        text = data.decode("latin-1")
    if "\0" in text:
        raise InputError("it is binary, or UTF-16 with no byte-order mark; save text as UTF-8")
    return text


def is_binary(head: bytes) -> bool:
    """Whether a file's first bytes are not text. Bytes round 128, from rtl_sdr, have no zeros."""
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)):
        return False
    unprintable = len(re.findall(rb"[^ -~\t\r\n]", head))
    has_a_row = re.search(rb"(?m)^[-+.,;\d \t\reij()]{3,}$", head)
    return b"\0" in head or (unprintable > len(head) / 4 and not has_a_row and not _is_utf8(head))


def _is_utf8(head: bytes) -> bool:
    return "\N{REPLACEMENT CHARACTER}" not in head.decode(errors="replace")[:-1]


def parse_number(field: str) -> float | complex:
    """Read 2.5, 1+2i, 1 + 2i, 1+-2i or (1+2j). Raise ValueError for anything else."""
    text = field.strip().lower().replace("\N{MINUS SIGN}", "-")
    if "_" in text:  # Python would read 1_0 as 10
        raise ValueError(field)
    if re.fullmatch(r"\(.*[ij] *\)", text):  # but not (2.5), which a spreadsheet means as -2.5
        text = text[1:-1].strip()
    if not text.endswith(("i", "j")):
        return float(text)
    if len(text) == 1:  # a column named I, not the imaginary unit
        raise ValueError(field)
    text = re.sub(r"\s*([+-])\s*", r"\1", text[:-1].rstrip("* ")).replace("+-", "-")
    return complex(text + "j")


def is_number(field: str) -> bool:
    """Whether the field is a number, with a decimal point or comma."""
    try:
        parse_number(field.replace(",", "."))
    except ValueError:
        return False
    return True
