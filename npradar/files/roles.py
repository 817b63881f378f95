"""What each part of the signal is, if the user has not said: I, Q, a phase and so on.

The file's names decide. Numbers that have no such name are a code of +1 and -1, or I and Q.
"""

import numpy as np

from npradar.arrays import Array
from npradar.files import doubts
from npradar.files.choose import Choice
from npradar.files.formats.contents import Variable
from npradar.files.forms import ANGLE_UNITS, MAGNITUDES, USUAL_FORMS, makes_a_signal
from npradar.files.names import quantity_of, roles_of, words
from npradar.files.parts import split


def find_roles(arrays: list[Array], choice: Choice) -> list[str]:
    """A role for each of the arrays, or for each part of the only one."""
    request, contents = choice.request, choice.contents
    if len(arrays) == 1 and np.iscomplexobj(arrays[0]):
        request.refuse_if(doubts.about_complex(arrays[0], choice), "complex", "index,complex")
        return ["complex"]
    if len(arrays) == 1 and choice.signal[0].role:
        return [choice.signal[0].role]

    notes = [v for v in choice.others if words(v.name) & {"unit", "columns"} and v.size <= 256]
    names = [_with_unit(part, notes) for part in choice.signal]
    comments = "\n".join([*contents.comments, *map(_text, notes)])
    parts = split(arrays[0], ["i", "q"]) if len(arrays) == 1 and arrays[0].ndim > 1 else arrays
    forms = _forms_to_offer(parts, names)
    roles = roles_of(names)
    if roles == ["q", "i"] and request.variables:
        raise request.refusal(
            "two variables are I and then Q, but their names disagree", "qi", "iq"
        )
    if makes_a_signal(roles):
        request.refuse_if(doubts.about_named(arrays, roles, choice, comments), *forms)
        return roles
    if any(quantity_of(name) in ("i", "q", "phase") for name in names):
        raise request.refusal(f"by its names, {names}, it lacks a unit or another part", *forms)
    if len(arrays) == 2:  # which the user picked
        return ["i", "q"]

    one_column = ["real", "phase-deg", "phase-rad"] if "comma" in contents.doubt else []
    request.refuse_if(contents.doubt, *forms, *one_column)
    if len(parts) == 2:
        request.refuse_if(doubts.about_pair(parts, f"{comments}\n{names[0]}"), *forms)
        return ["i", "q"]
    if arrays[0].ndim > 1 or arrays[0].size < 3 or np.any(abs(arrays[0]) != 1):
        raise request.refusal("no name says what its real numbers are", *forms)
    return ["real"]


def _forms_to_offer(parts: list[Array], names: list[str]) -> list[str]:
    quantities = [quantity_of(name) for name in names]
    if quantities == ["size", "phase"]:
        return [f"{size},{phase}" for size in MAGNITUDES for phase in ANGLE_UNITS]
    if quantities == ["phase", "size"]:
        return [f"{phase},{size}" for size in MAGNITUDES for phase in ANGLE_UNITS]
    if len(parts) == 2:
        return USUAL_FORMS[2]
    return USUAL_FORMS[1 if parts[0].ndim == 1 else 3]


def _text(note: Variable) -> str:
    return " ".join(note.load().astype(str).ravel())


def _with_unit(part: Variable, notes: list[Variable]) -> str:
    """The name, with the unit that an attribute or a variable such as ``phase_unit`` gives."""
    units = [part.unit]
    for note in notes:
        subject = words(note.name) - {"unit"}
        is_its_kind = quantity_of(_text(note)) == quantity_of(part.name) != ""
        if subject <= words(part.name) and (subject or is_its_kind):
            units.append(_text(note))
    return " ".join([part.name, *units]).strip()
