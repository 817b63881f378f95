"""The types of raw samples, as a form or a file's ending names them. The names are SigMF's."""

import re
from typing import Any

import numpy as np

OTHER_NAMES = {
    **dict.fromkeys(("cfile", "fc32", "complex64"), "cf32"),
    **dict.fromkeys(("fc64", "complex128"), "cf64"),
    **dict.fromkeys(("sc16", "cs16"), "ci16"),
    **dict.fromkeys(("sc8", "cs8"), "ci8"),
}
COMMON_TYPES = "cf32 (GNU Radio), sc16 (UHD), cu8 (rtl_sdr), sc8 or cf64"
# Complex or real, then the kind of number and its bits, then the byte order.
_TYPE = re.compile(r"[cr](f32|f64|[iu](8|16|32))(_le|_be)?")


def sample_type_of(word: str) -> str:
    """SigMF's name for the type that a word names, or ""."""
    word = OTHER_NAMES.get(word.lower(), word.lower()).replace("-", "_")
    return word.removesuffix("_le") if _TYPE.fullmatch(word) else ""


def number_type(sample_type: str) -> np.dtype[Any]:
    """NumPy's type for a real sample, or for each part of a complex one."""
    order = ">" if sample_type.endswith("_be") else "<"
    bits = int(sample_type.removesuffix("_be")[2:])
    return np.dtype(f"{order}{sample_type[1]}{bits // 8}")


def sample_bytes(sample_type: str) -> int:
    return number_type(sample_type).itemsize * (2 if sample_type[0] == "c" else 1)
