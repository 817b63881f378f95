"""Samples with no header, as GNU Radio, UHD and rtl_sdr write them.

Their types are listed in ``vocabulary/sample_types.py``.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from npradar.arrays import Array
from npradar.errors import InputError
from npradar.files.access import MAX_VALUES, read_bytes
from npradar.files.formats.contents import Contents, File, join_parts, unnamed
from npradar.files.formats.text.encoding import is_binary
from npradar.files.vocabulary.sample_types import (
    COMMON_TYPES,
    number_type,
    sample_bytes,
    sample_type_of,
)

_OTHER_SIGN = {"cu8": "sc8", "ci8": "cu8"}


def matches(file: File) -> bool:
    """Any binary file that is in no other format is taken for samples of some type."""
    return bool(_type_of(file)) or file.suffix == ".sigmf-data" or is_binary(file.head)


@contextmanager
def read(file: File) -> Iterator[Contents]:
    kind, request = _type_of(file), file.request
    advice = f"give the sample type with {request.flag('as')}: {COMMON_TYPES}"
    if not kind:
        raise InputError(f"{_why_no_type(file)} {advice}")
    if _is_text(file.head):
        raise InputError(f"it is text, not raw {kind} samples; read it as a .txt or .csv file")
    limit = min(MAX_VALUES * sample_bytes(kind), request.kind.max_raw_bytes)
    data = read_bytes(file.path, limit)
    values = samples(data, kind)
    if kind[1] == "f" and _are_absurd(_float_sizes(data, number_type(kind))):
        order = "big" if kind.endswith("_be") else "little"
        raise InputError(
            f"it holds values above 1e15 or below 1e-30; is it really {order}-endian "
            f"float{kind[2:4]}? If not, {advice}"
        )
    yield Contents(
        unnamed(values),
        unnamed=f"raw {kind} samples",
        sample_type=kind,
        likelier_type=_likelier_type(data[: len(data) // 8 * 8][: 2**16], kind),
    )


def samples(data: bytes, kind: str) -> Array:
    """The samples, unscaled. Unsigned ones have their zero at half of the range."""
    if len(data) % sample_bytes(kind):
        raise InputError(
            f"{len(data):,} bytes is no whole number of {sample_bytes(kind)}-byte samples; "
            "is it cut short?"
        )
    dtype = number_type(kind)
    values = np.frombuffer(data, dtype)
    if dtype.kind == "u":
        values = values.astype(np.result_type(dtype, np.float32)) - 2 ** (8 * dtype.itemsize - 1)
    return join_parts(values[::2], values[1::2]) if kind[0] == "c" else values


def _type_of(file: File) -> str:
    return file.request.sample_type or sample_type_of(file.suffix[1:])


def _why_no_type(file: File) -> str:
    if file.suffix == ".sigmf-data":
        return f"its SigMF metadata, {file.path.stem}.sigmf-meta, is not beside it; add it, or"
    return (
        "it is binary, or UTF-16 with no byte-order mark. Save text as UTF-8. If it is raw "
        "samples with no header,"
    )


def _is_text(head: bytes) -> bool:
    """Whether the bytes are all printable, and hold two numbers."""
    return bool(re.fullmatch(rb"(?s)(?=.*\d[\s,;].*\d)(\xef\xbb\xbf)?[ -~\t\r\n]*", head))


def _float_sizes(data: bytes, dtype: np.dtype[Any]) -> Array:
    """The moduli of the floats that are not zero."""
    floats = np.frombuffer(data, dtype, len(data) // dtype.itemsize)
    with np.errstate(invalid="ignore"):
        return np.asarray(np.abs(floats[floats != 0]))


def _are_absurd(sizes: Array) -> bool:
    """Whether floats have sizes that only the bytes of another type give."""
    return bool(np.any(sizes > 1e15) or np.count_nonzero(sizes < 1e-30) > sizes.size / 2)


def _likelier_type(head: bytes, kind: str) -> str:
    """Another type that a file's first bytes suit better, or ""."""
    if not any(head):
        return ""
    if kind[1] == "f":  # a short float64, such as 1.0, has four zero bytes first
        is_double = kind == "cf32" and not np.frombuffer(head, "<u4")[::2].any()
        return "cf64" if is_double else ""
    values = samples(head, kind)
    # Bytes of the wrong sign crowd at both ends of the range, in I and in Q.
    are_far = np.minimum(abs(values.real), abs(values.imag)) > 64
    if kind in _OTHER_SIGN and len(set(head)) > 8 and are_far.sum() > max(80, 0.64 * len(values)):
        return _OTHER_SIGN[kind]
    sizes = _float_sizes(head, np.dtype("<f4"))
    are_floats = np.all((sizes > 1e-9) & (sizes < 1e6))
    return "cf32" if are_floats and np.ptp(abs(values)) > 0.1 * abs(values).max() else ""
