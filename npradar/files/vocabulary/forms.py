"""Roles and forms.

A role says what one column, row or variable holds, such as ``i`` or ``phase-deg``. A form lists
the role of each, as a header does: ``index,mag,phase-deg``.
"""

import re
from collections.abc import Sequence

from npradar.errors import InputError
from npradar.files.vocabulary.sample_types import COMMON_TYPES, sample_type_of
from npradar.files.vocabulary.units import ANGLE_UNITS

DESCRIPTIONS = {
    "complex": "complex values",
    "real": "real values",
    "bits": "bits (1 is +1, 0 is -1)",
    "i": "I",
    "q": "Q",
    "mag": "magnitude",
    "mag-db": "magnitude in dB",
    "power": "power",
    **{role: f"phase in {unit.description}" for role, unit in ANGLE_UNITS.items()},
    "index": "an index or time (left out)",
    "skip": "a column left out",
    "interleaved": "I and Q interleaved",
    "stacked": "I and then Q, stacked",
}
MAGNITUDES = ("mag", "mag-db", "power")
PHASES = ("phase", *ANGLE_UNITS)  # the first has no unit yet
LEFT_OUT = ("index", "skip")
ROW_LAYOUTS = (["interleaved"], ["stacked"])  # forms that have I and Q along one row
_QUANTITIES = dict.fromkeys(PHASES, "phase") | dict.fromkeys(MAGNITUDES, "mag")
_SHORTHAND = {"iq": "i,q", "qi": "q,i", "time": "index", "re": "i", "im": "q", "imag": "q"}


def parse_form(form: str) -> tuple[str, list[str]]:
    """The type of raw samples that a form begins with, if any, and the roles that it lists."""
    words = re.split(r"[\s,]+", form.strip().lower().replace("_", "-"))
    sample_type = sample_type_of(words[0])
    roles = [
        role
        for word in words[bool(sample_type) :]
        for role in _SHORTHAND.get(word, word).split(",")
    ]
    if "q" in roles:
        roles = replaced(roles, "real", "i")
    if "phase" in roles or not (makes_a_signal(roles) or roles in ([], *ROW_LAYOUTS)):
        raise InputError(
            f"{form!r} is not a form. Give real, complex, bits, iq, qi, interleaved, stacked, "
            f"a phase ({', '.join(ANGLE_UNITS)}), a list of columns such as mag,phase-deg or "
            f"index,i,q or real,skip, or a type of raw samples: {COMMON_TYPES}"
        )
    return sample_type, roles


def quantity(role: str) -> str:
    """The role without its unit: "phase" for any phase, and "mag" for any magnitude."""
    return _QUANTITIES.get(role, role)


def makes_a_signal(roles: Sequence[str]) -> bool:
    """Whether columns with these roles make exactly one signal."""
    found = sorted(quantity(role) for role in roles if role not in LEFT_OUT)
    return found in (["complex"], ["real"], ["bits"], ["phase"], ["i", "q"], ["mag", "phase"])


def replaced(roles: Sequence[str], old: str, new: str) -> list[str]:
    return [new if role == old else role for role in roles]


def describe(roles: Sequence[str]) -> str:
    return listed([DESCRIPTIONS[role] for role in roles])


def listed(items: Sequence[str], last: str = "and") -> str:
    """Join items as a sentence does: "a, b and c". A long list is cut short."""
    if len(items) > 12:
        items = [*items[:10], f"{len(items) - 10:,} more"]
    return f"{', '.join(items[:-1])} {last} {items[-1]}" if len(items) > 1 else "".join(items)
