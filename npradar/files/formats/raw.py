"""Raw samples, as GNU Radio, UHD and rtl_sdr write them. Types are named as SigMF names them."""

import re
from typing import Any

import numpy as np

from npradar.arrays import Array
from npradar.errors import InputError
from npradar.files.stored import join_parts

SYNONYMS = {
    **dict.fromkeys(("cfile", "fc32", "complex64"), "cf32"),
    **dict.fromkeys(("fc64", "complex128"), "cf64"),
    **dict.fromkeys(("sc16", "cs16"), "ci16"),
    **dict.fromkeys(("sc8", "cs8"), "ci8"),
}
COMMON_TYPES = "cf32 (GNU Radio), sc16 (UHD), cu8 (rtl_sdr), sc8 or cf64"
_TYPE = re.compile(r"([cr])(f32|f64|[iu](?:8|16|32))(?:_(le|be))?")


def sample_type(word: str) -> str:
    """SigMF's name for the type that a form or a file's ending names, or ""."""
    word = SYNONYMS.get(word.lower(), word.lower()).replace("-", "_")
    return word.removesuffix("_le") if _TYPE.fullmatch(word) else ""


def _layout(kind: str) -> tuple[int, np.dtype[Any]]:
    """How many numbers make a sample, and their type."""
    order = ">" if kind.endswith("_be") else "<"
    bits = int(kind.removesuffix("_be")[2:])
    return 2 if kind[0] == "c" else 1, np.dtype(f"{order}{kind[1]}{bits // 8}")


def sample_bytes(kind: str) -> int:
    parts, dtype = _layout(kind)
    return parts * dtype.itemsize


def samples(data: bytes, kind: str) -> Array:
    """The samples, unscaled. Unsigned ones have their zero at half of the range."""
    parts, dtype = _layout(kind)
    if len(data) % sample_bytes(kind):
        raise InputError(
            f"{len(data):,} bytes is no whole number of {sample_bytes(kind)}-byte samples; "
            "is it cut short?"
        )
    values = np.frombuffer(data, dtype)
    if dtype.kind == "u":
        values = values.astype(np.result_type(dtype, np.float32)) - 2 ** (8 * dtype.itemsize - 1)
    return join_parts(values[::2], values[1::2]) if parts == 2 else values


def cannot_be(data: bytes, kind: str) -> bool:
    """Whether these floats are of sizes that only bytes of another type give."""
    dtype = _layout(kind)[1]
    if dtype.kind != "f":
        return False
    sizes = _sizes(data, dtype)
    return bool(np.any(sizes > 1e15) or np.mean(sizes < 1e-30) > 0.5) if sizes.size else False


def likelier_type(data: bytes, kind: str) -> str:
    """Another type that the bytes fit better, or ""."""
    head = data[: min(len(data), 2**16) // 8 * 8]
    if not head.strip(b"\0"):
        return ""
    if kind == "cf32":  # a short float64, such as 1.0, has four zero bytes first
        return "" if np.frombuffer(head, "<u4")[::2].any() or len(data) % 16 else "cf64"
    is_bytes = kind in ("cu8", "ci8") and len(head) > 256
    if is_bytes and np.mean(np.abs(samples(head, kind).real) > 64) > 0.8:  # few near their zero
        return "sc8" if kind == "cu8" else "cu8"
    if kind[1] in "iu":
        sizes, values = _sizes(head, np.dtype("<f4")), np.abs(samples(head, kind))
        if np.all((sizes > 1e-9) & (sizes < 1e6)) and np.ptp(values) > 0.1 * values.max():
            return "cf32"
    return ""


def _sizes(data: bytes, dtype: np.dtype[Any]) -> Array:
    """The moduli of the floats that are not zero."""
    floats = np.frombuffer(data, dtype, len(data) // dtype.itemsize)
    with np.errstate(invalid="ignore"):
        return np.asarray(np.abs(floats[floats != 0]))
