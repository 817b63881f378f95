"""Numbers in text: a table, a typed list or a string of bits. A long file is read in blocks."""

import codecs
import re
from collections.abc import Iterator
from itertools import chain, takewhile

from npradar.errors import InputError
from npradar.files.access import MAX_TEXT_BYTES, MAX_WAVEFORM_BYTES, size_of
from npradar.files.formats.contents import Contents, File
from npradar.files.formats.text_layout import find_names, find_rows
from npradar.files.formats.text_numbers import OPENS_A_LIST, bit_string, plainly, typed_lists
from npradar.files.formats.text_table import SKIPPED, Table
from npradar.files.forms import USUAL_FORMS

BLOCK = 2**15  # characters
UTF16_MARKS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)


def is_binary(head: bytes) -> bool:
    """Whether a file's first bytes are not text. Bytes round 128, from rtl_sdr, have no zeros."""
    is_garbled = head.decode(errors="replace").count("\ufffd") > len(head) / 4
    has_a_row = re.search(rb"\n[-+]?\d[\d.,;]", head)
    return not head.startswith(UTF16_MARKS) and (b"\0" in head or (is_garbled and not has_a_row))


def read(file: File) -> Contents:
    """A variable for each named column or list, or else one for all of the numbers."""
    is_clutter = file.request.is_clutter
    blocks = _blocks(file)
    head = [line.strip(" ") for line in (next(blocks, "") + next(blocks, "")).split("\n")]
    places = [n for n, line in enumerate(head) if not SKIPPED.match(line)]
    if not (lines := [head[n] for n in places]):
        raise InputError("it has no numbers")
    comments = [line.strip('#%/" ') for line in head if SKIPPED.match(line)]

    titles = list(takewhile(lambda t: t[0].isalpha() and not OPENS_A_LIST.match(t), lines[:-1]))
    first, *rest = lines[len(titles) :]
    if OPENS_A_LIST.match(first):
        lists = typed_lists("\n".join([first, *rest, "".join(blocks)]))
        return Contents(lists, "list", "its list", comments=comments + titles)
    if not rest and not is_clutter and (code := bit_string(first)):
        return Contents([code], unnamed="its string", comments=comments + titles)

    delimiter, start = find_rows(lines, is_one_column=len(file.request.roles) == 1)
    above = head[places[start] - 1] if places[start] else ""
    comment = above.strip('#%/" ') if SKIPPED.match(above) else ""
    names = find_names(lines[:start], comment, lines[start:], delimiter)
    # Blocks of rows, each under a comment of its own or under the header again
    between = [line for line in head[places[start] : places[-1]] if line.startswith(("#", "%"))]
    is_header = names and names[0] in comment
    has_blocks = above in between if is_header else comment and between
    if has_blocks and not is_clutter and not file.request.roles:
        doubt = "comments divide its rows, as if into several signals (save one alone)"
        raise file.request.refusal(doubt, "complex", "index,i,q", *USUAL_FORMS[2])
    table = Table(lines[start:], delimiter, names)
    rows = chain(["\n".join(head[places[start] :])], blocks)
    return table.read(rows, places[start] + 1)._replace(comments=comments + lines[:start])


def _blocks(file: File) -> Iterator[str]:
    """The text, in blocks of whole lines."""
    size_of(file.path, MAX_TEXT_BYTES if file.request.is_clutter else MAX_WAVEFORM_BYTES)
    # A byte that is not UTF-8 may garble a title, but never a digit.
    encoding = "utf-16" if file.head.startswith(UTF16_MARKS) else "utf-8-sig"
    stream = file.stack.enter_context(file.path.open(encoding=encoding, errors="surrogateescape"))
    while text := stream.read(BLOCK) + stream.readline():
        yield plainly(text)
