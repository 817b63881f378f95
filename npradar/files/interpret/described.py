"""The roles that a file gives to its own numbers, in names, units and comments."""

from collections.abc import Sequence
from functools import partial
from itertools import chain

import numpy as np

from npradar.arrays import Array
from npradar.files.formats.contents import Contents, Variable, Variables
from npradar.files.interpret.choose import Choice
from npradar.files.interpret.index import is_index, without_ancillary
from npradar.files.interpret.parts import Parts
from npradar.files.patterns import (
    TURN,
    is_bits,
    is_code,
    is_ramp,
    is_signed_code,
    is_window,
    may_be_phases,
    phase_unit,
)
from npradar.files.vocabulary.comments import Listing, comment_words, listing, units_for
from npradar.files.vocabulary.forms import MAGNITUDES, PHASES, makes_a_signal, quantity
from npradar.files.vocabulary.names import (
    inner_name,
    iq_pairs,
    is_note,
    only,
    role_of,
    units_in,
    words_of_name,
)
from npradar.files.vocabulary.units import ANGLE_UNITS


def described_roles(contents: Contents, choice: Choice, parts: Parts) -> list[str]:
    """The role of each part, or none if the file does not say. A phase may lack its unit."""
    comments = comments_on(contents)
    labels = list(map(_label, choice.variables.values()))
    if len(labels) > 1 and (roles := _from_names(choice.variables)):
        return list(map(partial(_with_unit, comments=comments), roles, labels))
    if not parts.are_real:
        return []
    # The name speaks first, and then the nearest comment, unless that is about other variables.
    label = labels[0] if len(labels) == 1 else ""
    elsewhere = set(map(quantity, map(role_of, choice.others)))
    if without_ancillary(choice.others) and contents.table and not phase_unit(parts.arrays[-1]):
        elsewhere.add("phase")  # any of the other columns may be the phases
    about_these = [
        said
        for said in map(listing, map(comment_words, reversed(comments)))
        if elsewhere.isdisjoint(map(quantity, said.roles))
    ]
    for said in [listing(words_of_name(label)), *about_these]:
        with_units = [_with_unit(role, label, comments) for role in said.roles]
        roles = _completed(with_units, said, parts.arrays)
        if _suit(roles, parts.arrays, said.is_vague, comments):
            return roles
    return []


def comments_on(contents: Contents) -> list[str]:
    """The file's comments, and the text of any variable such as ``units`` or ``phase_unit``."""
    comments = list(contents.comments)
    for name, variable in contents.variables.items():
        if variable.dtype.kind in "US" and variable.cost <= 256 and is_note(name):
            text = ", ".join(variable.load().astype(str).ravel())
            comments.append(f"{inner_name(name)} ({text})")
    return comments


def likely_unit(phases: Array, comments: Sequence[str]) -> str:
    """The only unit that suits the values, or else one that a comment mentions and they allow."""
    allowed = {"phase-rad", "phase-deg"} if np.abs(phases).max() > TURN else {"phase-rad"}
    return phase_unit(phases) or only(units_for("phase", "", comments).possible & allowed)


def _label(variable: Variable) -> str:
    return f"{variable.name} ({variable.note})".removesuffix(" ()")


def _with_unit(role: str, label: str, comments: Sequence[str]) -> str:
    """Give a phase or magnitude the unit in its name, or else the one that a comment states."""
    kind = quantity(role)
    return (
        only(units_in(words_of_name(label), kind) or units_for(kind, label, comments).stated)
        or role
    )


def _from_names(variables: Variables) -> list[str]:
    """The roles of several variables whose names go together."""
    named = dict(zip(chain.from_iterable(iq_pairs(variables)), "iq", strict=False))
    roles = [named.get(name) or _role_beside_a_phase(v) for name, v in variables.items()]
    return roles if makes_a_signal(roles) else []


def _role_beside_a_phase(variable: Variable) -> str:
    role = role_of(_label(variable))
    if role in (*PHASES, *MAGNITUDES):
        return role
    return "index" if is_index(variable, beside_a_phase=True) else "mag"


def _completed(roles: list[str], said: Listing, arrays: Sequence[Array]) -> list[str]:
    """Prose may leave out an index, and a few words such as "Amplitude (V)" head real values."""
    if roles == ["mag"] and said.is_short:
        roles = ["real"]
    if len(roles) < len(arrays) > 1 and is_ramp(arrays[0]):
        is_bare_code = said.starts_with_index and is_code(arrays[1])
        return ["index", *(roles or ["real"] * is_bare_code)]
    return roles


def _suit(roles: list[str], arrays: Sequence[Array], is_vague: bool, comments: list[str]) -> bool:
    """Whether there is a role for each part, and its numbers allow it. Prose is no header."""
    allows = partial(_allows, is_vague=is_vague, comments=comments)
    return len(roles) == len(arrays) and makes_a_signal(roles) and all(map(allows, roles, arrays))


def _allows(role: str, values: Array, is_vague: bool, comments: list[str]) -> bool:
    if role == "bits":
        return is_bits(values)
    if role == "phase" and is_vague:  # "a phase code" may as well be saved as its amplitudes
        is_tapered_code = is_window(abs(values)) and not may_be_phases(values)
        return bool(likely_unit(values, comments)) and not is_tapered_code
    if role in PHASES:
        return not is_signed_code(values) or _may_be_two_phases(values, role)
    return role not in ("mag", "power") or values.min() >= 0


def _may_be_two_phases(code: Array, role: str) -> bool:
    """Whether plus and minus one value are phases. A normalised code is amplitudes."""
    size = float(np.abs(code).max())
    if role not in ANGLE_UNITS:
        return may_be_phases(code)
    is_normalized = np.isclose(size, [1, code.size**-0.5], rtol=0.01).any()
    return not is_normalized and 0.1 < size * ANGLE_UNITS[role].radians < 3.1
