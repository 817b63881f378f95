"""From bytes to text."""

import codecs
import io
import re
from collections.abc import Generator
from typing import IO

from npradar.errors import InputError

BLOCK = 2**15  # characters
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# A byte that is not UTF-8 is read as Latin-1. If that is wrong it garbles a title, never a digit.
_AS_LATIN_1 = dict(zip(range(0xDC80, 0xDD00), range(0x80, 0x100), strict=True))


def decode(data: bytes) -> str:
    return "".join(decode_blocks(io.BytesIO(data)))


def decode_blocks(stream: IO[bytes]) -> Generator[str, None, None]:
    """The text in blocks of whole lines, which end in a line feed whatever the file uses."""
    encoding = _encoding(stream.read(4))
    stream.seek(0)
    errors = "surrogateescape" if encoding == "utf-8-sig" else "strict"
    with io.TextIOWrapper(stream, encoding, errors) as text:
        try:
            while block := text.read(BLOCK) + text.readline():
                if "\0" in block:
                    raise InputError(
                        "it is binary, or UTF-16 with no byte-order mark; save text as UTF-8"
                    )
                yield block.translate(_AS_LATIN_1)
        except UnicodeDecodeError:
            raise InputError(f"its {encoding.upper()} text is cut short or damaged") from None


def _encoding(head: bytes) -> str:
    return _MARKS.get(head[:4], _MARKS.get(head[:2], "utf-8-sig"))


def is_binary(head: bytes) -> bool:
    """Whether a file's first bytes are not text. Bytes round 128, from rtl_sdr, have no zeros."""
    if _encoding(head) != "utf-8-sig":
        return False
    is_utf8 = "\N{REPLACEMENT CHARACTER}" not in head.decode(errors="replace")[:-1]
    has_a_row = re.search(rb"(?m)^[-+.,;\d \t\reij()]{3,}$", head)
    is_unprintable = len(re.findall(rb"[^ -~\t\r\n]", head)) > len(head) / 4
    return b"\0" in head or (is_unprintable and not has_a_row and not is_utf8)
