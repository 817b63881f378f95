"""Samples with no header, as GNU Radio, UHD and rtl_sdr write them."""

import re
from typing import Any

import numpy as np

from npradar.arrays import Array
from npradar.errors import InputError
from npradar.files.access import MAX_VALUES, MAX_WAVEFORM_BYTES, size_of
from npradar.files.formats.contents import Contents, File, in_memory, join_parts
from npradar.files.forms import sample_type_of

USUAL_TYPES = ("cf32", "cf64", "sc16", "sc8", "cu8", "rf32", "rf64", "ri16")


def read(file: File) -> Contents:
    kind = file.request.sample_type or sample_type_of(file.suffix[1:])
    flags = " or ".join(f"{file.request.flag('as')} {usual}" for usual in USUAL_TYPES)
    advice = f"give the sample type with {flags} (a type that starts with r is real)"
    if not kind:
        raise InputError(f"it is binary, with no SigMF metadata. If it is raw samples, {advice}")
    if re.fullmatch(rb"[ -~\s]*", file.head) and re.search(rb"(?s)\d[\s,;].*\d", file.head):
        raise InputError(f"it is text, not raw {kind} samples; read it as a .txt or .csv file")
    size_of(file.path, most_bytes(kind) if file.request.is_clutter else MAX_WAVEFORM_BYTES)
    values = samples(file.path.read_bytes(), kind)
    is_mislabelled = not file.request.sample_type and _may_be_another_type(file.head, kind)
    # Other bytes, read as floats, have exponents of every size.
    with np.errstate(all="ignore"):
        sizes = abs(values[values != 0]) if kind[1] == "f" else np.ones(1)
    if is_mislabelled or np.any(sizes > 1e15) or np.count_nonzero(sizes < 1e-30) > len(sizes) / 2:
        raise InputError(f"its values make no sense as {kind} samples; {advice}")
    return Contents([in_memory("", values, role="real")], unnamed=f"raw {kind} samples")


def _may_be_another_type(head: bytes, kind: str) -> bool:
    """A short float64 starts with zeros, and integers are seldom all sensible as float32."""
    floats = np.frombuffer(head, "<f4", len(head) // 4)
    if kind[1] == "f":
        return kind == "cf32" and not floats[::2].any()
    exponents = np.frexp(floats[np.isfinite(floats)])[1]
    return len(floats) > 4 and len(set(head)) > 6 and bool(np.all(abs(exponents) < 24))


def number_type(kind: str) -> np.dtype[Any]:
    """NumPy's type for a real sample, or for each part of a complex one."""
    order = ">" if kind.endswith("_be") else "<"
    return np.dtype(f"{order}{kind[1]}{int(kind[2:].removesuffix('_be')) // 8}")


def sample_bytes(kind: str) -> int:
    return number_type(kind).itemsize * (2 if kind[0] == "c" else 1)


def most_bytes(kind: str) -> int:
    """The limit counts complex samples, each of which may be stored as two real ones."""
    return MAX_VALUES * 2 * number_type(kind).itemsize


def samples(data: bytes, kind: str) -> Array:
    """The samples, unscaled. Unsigned ones have their zero at half of the range."""
    if len(data) % sample_bytes(kind):
        raise InputError(f"its {len(data):,} bytes end inside a {kind} sample; is it cut short?")
    values = np.frombuffer(data, number_type(kind))
    if kind[1] == "u":
        values = values.astype(np.result_type(values, np.float32)) - 2 ** (8 * values.itemsize - 1)
    return join_parts(values[::2], values[1::2]) if kind[0] == "c" else values
