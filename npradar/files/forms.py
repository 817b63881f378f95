"""The forms in which real numbers stand for a signal, and the conversion of each.

A form lists the role of each column or variable, as a header does: ``index,mag,phase-deg``.
"""

import re
from collections.abc import Sequence

import numpy as np

from npradar.arrays import Array
from npradar.errors import InputError
from npradar.files.formats import raw
from npradar.files.names import MAGNITUDES
from npradar.files.stored import join_parts

RADIANS = {"phase-deg": np.pi / 180, "phase-rad": 1, "phase-cycles": 2 * np.pi, "phase-pi": np.pi}
LAYOUTS = ("interleaved", "stacked")  # of I and Q along one row
DESCRIPTIONS = {
    "complex": "complex values",
    "real": "real values",
    "bits": "bits (1 is +1, 0 is -1)",
    "i": "I",
    "q": "Q",
    "mag": "magnitude",
    "mag-db": "magnitude in dB",
    "power": "power",
    "phase-deg": "phase in degrees",
    "phase-rad": "phase in radians",
    "phase-cycles": "phase in cycles",
    "phase-pi": "phase in units of pi",
    "index": "an index or time (left out)",
    "skip": "a column left out",
    "interleaved": "I and Q interleaved",
    "stacked": "I and then Q, stacked",
}
_SYNONYMS = {"iq": "i,q", "qi": "q,i", "time": "index", "re": "i", "im": "q", "imag": "q"}


def parse_form(form: str) -> tuple[str, list[str]]:
    """The type of raw samples that a form begins with, if any, and the roles that it lists."""
    words = re.split(r"[\s,]+", form.strip().lower().replace("_", "-"))
    kind = raw.sample_type(words[0])
    roles = [role for word in words[bool(kind) :] for role in _SYNONYMS.get(word, word).split(",")]
    if "q" in roles:
        roles = ["i" if role == "real" else role for role in roles]
    is_layout = len(roles) == 1 and roles[0] in LAYOUTS
    if "phase" in roles or (roles and not is_whole(roles) and not is_layout):
        raise InputError(
            f"{form!r} is not a form. Give real, complex, bits, iq, qi, interleaved, stacked, "
            f"a phase ({', '.join(RADIANS)}), a list of columns such as mag,phase-deg or "
            f"index,i,q or real,skip, or a type of raw samples: {raw.COMMON_TYPES}"
        )
    return kind, roles


def is_whole(roles: Sequence[str]) -> bool:
    """Whether columns with these roles make exactly one signal."""
    kinds = sorted(
        "phase" if role in RADIANS or role == "phase" else "mag" if role in MAGNITUDES else role
        for role in roles
        if role not in ("index", "skip")
    )
    return kinds in (["complex"], ["real"], ["bits"], ["phase"], ["i", "q"], ["mag", "phase"])


def describe(roles: Sequence[str]) -> str:
    return listed([DESCRIPTIONS[role] for role in roles])


def listed(items: Sequence[str], last: str = "and") -> str:
    """a, b and c."""
    return f"{', '.join(items[:-1])} {last} {items[-1]}" if len(items) > 1 else "".join(items)


def convert(roles: Sequence[str], parts: Sequence[Array]) -> Array:
    """The signal that the parts stand for."""
    part = dict(zip(roles, parts, strict=True))
    if "complex" in part:
        if not np.iscomplexobj(part["complex"]):
            raise InputError("it holds real numbers, not complex ones")
        return part["complex"]
    for role in part.keys() - {"index", "skip"}:
        if np.iscomplexobj(part[role]) and (part[role].imag.any() or len(part) == 1):
            raise InputError(f"it holds complex numbers, which cannot be {describe([role])}")
        part[role] = part[role].real
    if "real" in part:
        return part["real"]
    if "i" in part:
        return join_parts(part["i"], part["q"])
    if "bits" in part:
        if not np.isin(part["bits"], (0, 1)).all():
            raise InputError("bits must be 0 or 1")
        return 2.0 * part["bits"] - 1
    if np.any(part.get("power", 0) < 0):
        raise InputError("a power cannot be negative, unless it is in dB (mag-db)")
    unit = next(role for role in roles if role in RADIANS)
    with np.errstate(all="ignore"):  # what is not finite is refused later, with its position
        size = part.get("mag", 1) * np.sqrt(part.get("power", 1.0))
        size = size * 10 ** (part.get("mag-db", 0) / 20)
        return np.asarray(size * np.exp(1j * RADIANS[unit] * part[unit].astype(float)))
