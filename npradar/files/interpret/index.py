"""Which variables or columns only go with a signal: an index or a time, labels, and results."""

import re
from contextlib import suppress

import numpy as np

from npradar.arrays import Array
from npradar.errors import InputError
from npradar.files.formats.contents import Variable, Variables
from npradar.files.patterns import is_counter, is_ramp
from npradar.files.vocabulary.names import (
    CELL_WORDS,
    NOT_SAMPLES,
    PULSE_WORDS,
    is_weight,
    may_count,
    role_of,
    words,
)

MAX_PEEK = 2**20  # the most values that are loaded only to see what they look like


def is_index(variable: Variable, beside_a_phase: bool = False) -> bool:
    """Whether a variable is an index or a time. A complex one never is.

    A name such as ``time`` is enough. With one such as ``n``, the values must rise evenly or
    count. Beside a phase, which needs no second part, so may those of a name that we do not know.
    """
    name, role = variable.name, role_of(variable.name)
    if variable.is_complex or is_weight(name):
        return False
    if role in ("index", "row labels"):
        return True
    if may_count(name):
        values = peek(variable)
        return is_counter(values) or (role not in ("i", "q") and is_ramp(values))
    return beside_a_phase and not role and is_counter(peek(variable))


def without_ancillary(real: Variables, beside_a_phase: bool = False) -> list[str]:
    """The names of the real variables that are not an index, a remark, a setting or a result."""
    return [
        name
        for name, variable in real.items()
        if role_of(name) not in ("label", "setting", *NOT_SAMPLES)
        and not is_index(variable, beside_a_phase)
    ]


def peek(variable: Variable) -> Array:
    """Its values in one row, or only a NaN if they are too many or are not numbers."""
    if 0 < variable.size <= MAX_PEEK:
        with suppress(InputError):
            return variable.load().ravel()
    return np.array([np.nan])


def grid_axes(columns: Variables) -> list[str]:
    """The names of the columns for a pulse and for a range cell, if there are both."""
    axes = _named_with(PULSE_WORDS, columns)[:1] + _named_with(CELL_WORDS, columns)[:1]
    return axes if len(set(axes)) == 2 else []


def _named_with(known: set[str], columns: Variables) -> list[str]:
    """A numbered name, such as range_1, is that of one range cell and not of an axis."""
    return [name for name in columns if not re.search(r"\d", name) and known & set(words(name))]
