"""Any file as named arrays, with what its comments say. A table's columns are its variables."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np

from npradar.errors import InputError
from npradar.files.access import first_bytes, read_bytes
from npradar.files.containers import catalogue, is_container
from npradar.files.formats import raw, sigmf
from npradar.files.lines import Line, lines_of
from npradar.files.looks import is_ramp
from npradar.files.names import iq_pairs, may_count, polar_pairs, role_of, words
from npradar.files.request import Request
from npradar.files.spelling import MAX_TEXT_BYTES, is_binary
from npradar.files.stored import MAX_VALUES, NOTE_NAMES, Stored, in_memory
from npradar.files.text import Table, read_table

MAX_WAVEFORM_BYTES = 2**20  # of text or raw samples
_CODE = re.compile(r"""(?:[^\W\d][\w ]*[:=] *)?["'\[]*(?:0b)?([-+01 ,;\t"']+?)["'\];]*""")


@dataclass(frozen=True)
class Source:
    """The contents of a file. An array that has no name is under ""."""

    arrays: dict[str, Stored]
    noun: str = "variable"  # what a named array is called
    whole: str = "its array"  # and an unnamed one
    notes: Sequence[str] = ()
    table: Table | None = None


@contextmanager
def open_source(path: Path, request: Request) -> Iterator[Source]:
    """Open the file as what it is, whatever its ending says."""
    head = first_bytes(path)
    kind = request.sample_type or raw.sample_type(path.suffix[1:])
    if sigmf.is_recording(path):
        yield _recording(path, request)
    elif is_container(path):
        if request.sample_type:
            raise InputError(f"it holds arrays, not raw samples; leave out {request.flags(kind)}")
        with catalogue(path) as arrays:
            if head.startswith(b"\x93NUMPY"):  # its array is named after the file, which is no sign
                request.variables[:] = [_less_stem(name, path) for name in request.variables]
                arrays = {_less_stem(name, path): array for name, array in arrays.items()}
            arrays = {name: replace(array, name=name) for name, array in arrays.items()}
            yield Source(arrays, notes=[note for a in arrays.values() if (note := _as_note(a))])
    elif kind:
        yield _samples(path, head, kind, request)
    elif path.suffix.lower() == sigmf.DATA:
        raise InputError(
            f"its SigMF metadata, {path.stem}{sigmf.META}, is not beside it; put it there, or give "
            f"the sample type with {request.form_flag}: {raw.COMMON_TYPES}"
        )
    elif is_binary(head):
        raise InputError(
            "it is binary, or UTF-16 with no byte-order mark. Save text as UTF-8. If it is raw "
            f"samples with no header, give the sample type with {request.form_flag}: "
            f"{raw.COMMON_TYPES}"
        )
    else:
        limit = MAX_TEXT_BYTES if request.is_clutter else MAX_WAVEFORM_BYTES
        comments, body = lines_of(read_bytes(path, limit))
        yield _code(body) or _columns(read_table(comments, body), request)


def _as_note(array: Stored) -> str:
    """The text of a variable such as units or columns, which describes the others."""
    *about, last = words(array.name.rpartition(".")[2]) or [""]
    is_ours = last in NOTE_NAMES and all(role_of(word) == "phase" for word in about)
    if not (is_ours and array.dtype.kind in "US" and array.cost <= 256):
        return ""
    return ", ".join(array.load().astype(str).ravel())


def _less_stem(name: str, path: Path) -> str:
    return "" if name == path.stem else name.removeprefix(f"{path.stem}.")


def _samples(path: Path, head: bytes, kind: str, request: Request) -> Source:
    if re.fullmatch(rb"(\xef\xbb\xbf)?[ -~\t\r\n]*", head) and re.search(
        rb"\d[\s,;].*\d", head, re.S
    ):
        raise InputError(f"it is text, not raw {kind} samples; read it as a .txt or .csv file")
    limit = MAX_VALUES * raw.sample_bytes(kind) if request.is_clutter else MAX_WAVEFORM_BYTES
    data = read_bytes(path, limit)
    values = raw.samples(data, kind)
    if raw.cannot_be(data, kind):
        order = "big" if kind.endswith("_be") else "little"
        raise InputError(
            f"it holds values above 1e15 or below 1e-30; is it really {order}-endian "
            f"float{kind[2:4]}? Give its type with {request.form_flag}: {raw.COMMON_TYPES}"
        )
    if not request.sample_type and (other := raw.likelier_type(data, kind)):
        request.doubts.append(
            f"it was read as {kind}, from its ending, but its bytes look like {other}; "
            f"say which with {request.flags(kind, other)}"
        )
    return Source({"": in_memory("", values)}, whole=f"raw {kind} samples")


def _recording(path: Path, request: Request) -> Source:
    values, kind = sigmf.read_recording(path, MAX_VALUES)
    if request.sample_type not in ("", kind):
        raise InputError(f"its SigMF metadata says {kind}, not {request.sample_type}")
    names = [f"channel{i}" for i in range(values.shape[1])] if values.shape[1] > 1 else [""]
    arrays = {name: in_memory(name, values[:, i]) for i, name in enumerate(names)}
    return Source(arrays, f"SigMF {kind}", f"SigMF {kind} samples")


def _code(body: list[Line]) -> Source | None:
    """A string of signs or bits, such as +++-+ or 11101, under any titles."""
    start = next((i for i, (_, line) in enumerate(body) if _CODE.fullmatch(line)), len(body))
    matches = [_CODE.fullmatch(line) for _, line in body[start : start + 4096]]
    if (
        not matches
        or not all(matches)
        or any(line[0] in "+-.(0123456789" for _, line in body[:start])
    ):
        return None
    rows = [re.findall(r"[-+01]+", match[1]) for match in matches if match]
    groups = [group for row in rows for group in row]
    symbols, longest = "".join(groups), max(map(len, groups), default=0)
    signs = bool(groups) and set(symbols) <= {"+", "-"}
    # In groups, as 1110 0010 010, unless they could be ordinary numbers.
    grouped = longest >= 4 and {len(g) for g in groups[:-1]} == {longest} and len(set(groups)) > 1
    if not signs and not (symbols.isdigit() and (grouped or len(groups) == 1 < longest)):
        return None
    if len(rows) > 1 and len(symbols) > len(rows):
        raise InputError(f"it has {len(rows)} strings of bits or signs; keep one code, on one line")
    bits = np.array([symbol in "+1" for symbol in symbols], float)
    whole = "a string of signs" if signs else "a string of bits"
    return Source({"": in_memory("", 2 * bits - 1 if signs else bits)}, whole=whole, notes=["bits"])


def _columns(table: Table, request: Request) -> Source:
    """Each named column is an array, unless together they are one matrix or one row."""
    names = [name or f"column {i + 1}" for i, name in enumerate(table.names)]
    groups = {name: [i] for i, name in enumerate(names)}
    pairs = iq_pairs(names)
    if len(names) > 1 and role_of(names[0]) == "index":
        table.check_labels(0)
    is_one_row = len(table.rows) == 1
    if not names:
        groups = {"": list(range(table.width))}
    elif request.variables or len(request.roles) == len(names) or len(names) == 1:
        pass
    elif len(pairs) > 2 - is_one_row and all(re.search(r"\d", i) for i, _ in pairs):  # I0,Q0,I1,...
        parts = zip(*pairs, strict=True)
        groups = {f"{part[0]} to {part[-1]}": [names.index(n) for n in part] for part in parts}
    elif not pairs and not polar_pairs(names):
        kept = [i for i, name in enumerate(names) if role_of(name) not in ("index", "remark")]
        if kept[:1] == [0] and may_count(names[0]) and is_ramp(table.numbers([0]).ravel()):
            del kept[0]
        is_matrix = request.is_clutter and (len(kept) > 2 or all(map(table.is_complex, kept)))
        if len(kept) > 1 and (is_matrix or is_one_row):
            groups = {"": kept}
    if "" not in groups and len(set(names)) < len(names):
        repeated = max(names, key=names.count)
        raise InputError(f"several of its columns are named {repeated!r}; name each, or none")
    arrays = {name: _gathered(table, name, columns) for name, columns in groups.items()}
    count = len(next(iter(groups.values())))
    whole = f"{len(table.rows):,} x {count:,} numbers"
    return Source(arrays, "column", whole, table.notes, table)


def _gathered(table: Table, name: str, columns: list[int]) -> Stored:
    dtype = np.dtype(complex if any(map(table.is_complex, columns)) else float)
    shape = (len(table.rows), len(columns))
    return Stored(name, shape, dtype, cache(lambda: table.numbers(columns)))
