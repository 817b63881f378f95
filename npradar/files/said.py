"""The roles that a file gives its own numbers, in names and comments."""

from collections.abc import Callable, Sequence

import numpy as np

from npradar.arrays import Array
from npradar.errors import InputError
from npradar.files import doubts
from npradar.files.forms import RADIANS, describe, is_whole
from npradar.files.looks import is_bits, is_code, is_counter, is_ramp, is_scaled_code, phase_unit
from npradar.files.names import MAGNITUDES, iq_pairs, parts_in, role_of, roles_in, unit_in, words
from npradar.files.request import Request
from npradar.files.stored import Stored


def said_by_names(arrays: Sequence[Stored], parts: Sequence[Array]) -> list[str]:
    """The roles of several arrays whose names go together."""
    names = [array.name for array in arrays]
    roles = {name: "index" if role_of(name) == "index" else "skip" for name in names}
    if len(pairs := iq_pairs(names)) == 1:
        roles |= dict(zip(pairs[0], "iq", strict=True))
    else:
        said = {array.name: role_of(f"{array.name} {array.unit}") for array in arrays}
        phases = [name for name in names if said[name].startswith("phase")]
        others = [name for name in names if name not in phases and roles[name] == "skip"]
        if len(phases) != 1 or len(others) > 1 or len(names) == 1:
            return []
        roles[phases[0]] = said[phases[0]]
        for name in others:
            unnamed = "index" if is_counter(parts[names.index(name)]) else "mag"
            roles[name] = said[name] if said[name] in MAGNITUDES else unnamed
    return [] if "skip" in roles.values() else list(roles.values())


def said_in_notes(notes: Sequence[str], parts: Sequence[Array]) -> list[str]:
    """The roles that one name or comment lists, if there is one for each part and they fit."""
    if any(map(np.iscomplexobj, parts)):
        return []
    lead = ["index"] if len(parts) > 1 and is_ramp(parts[0]) else []
    for note in reversed(notes):
        mentioned = roles_in(note)
        roles = [role for role in mentioned if role.startswith(("phase", "bits", *MAGNITUDES))]
        if {"i", "q"} <= set(turns := parts_in(note)):
            roles = turns
        if roles == ["mag"]:
            is_a_name = len(words(note)) <= 4 and not {"constant", "unit"} & set(words(note))
            roles = ["real"] if is_a_name and "other" not in mentioned else []
        begins_with_index = mentioned[:1] == ["index"] or words(note)[:1] in (["t"], ["n"], ["k"])
        if not roles and lead and begins_with_index and is_code(parts[1]):
            roles = ["real"]
        roles = lead + roles if len(roles) < len(parts) else roles
        if len(roles) != len(parts) or not is_whole(roles) or not _fit(roles, parts):
            continue
        # "A phase code" says what kind of signal it is. The numbers need not be its phases.
        is_loose = "phase" in roles and "signal" in mentioned and not unit_in(" ; ".join(notes))
        if not is_loose or phase_unit(parts[roles.index("phase")]):
            return roles
    return []


def _fit(roles: Sequence[str], parts: Sequence[Array]) -> bool:
    """Prose is no header: "a phase code of constant amplitude" may stand above I and Q."""
    for role, part in zip(roles, parts, strict=True):
        if role == "bits" and not is_bits(part):
            return False
        if role in ("mag", "power") and part.min() < 0:
            return False
        if role.startswith("phase") and is_scaled_code(part):
            return False
    return True


def completed(
    said: list[str], notes: Sequence[str], parts: Sequence[Array], request: Request
) -> list[str]:
    """Give a phase its unit, and doubt what the numbers belie."""
    if request.variables and said == ["q", "i"] and len(request.variables) == 2:
        request.doubts.append(
            f"{request.variable_flag} takes I and then Q, but these names say Q and then I; "
            f"swap them, or say which with {request.flags('qi', 'iq')}"
        )
        return ["i", "q"]
    roles = list(said)
    if "i" in roles and not any(map(np.iscomplexobj, parts)):
        real, imag = (parts[roles.index(role)] for role in "iq")
        doubts.doubt_levels(real, imag, ",".join(roles), request)
    for i, (role, part) in enumerate(zip(said, parts, strict=True)):

        def flags(*choices: str, i: int = i) -> str:
            return request.flags(*(",".join([*roles[:i], c, *roles[i + 1 :]]) for c in choices))

        if role == "phase":
            unit = unit_in(" ; ".join(notes))
            roles[i] = f"phase-{unit}" if unit else phase_unit(part)
            if not roles[i]:
                raise InputError(f"it holds phases with no unit; {_advice(parts, i, flags)}")
        elif role in ("phase-deg", "phase-rad") and part.any():
            likely = "phase-rad" if np.abs(part).max() < 2 * np.pi else phase_unit(part)
            if likely not in ("", role):
                request.doubts.append(
                    f"it says {describe([role])}, but its values look like {describe([likely])}; "
                    f"correct it, or give {flags(likely, role)}"
                )
    if "mag" in roles and np.all(parts[roles.index("mag")] <= 0):
        in_db = ",".join(roles).replace("mag", "mag-db")
        raise InputError(
            f"its magnitudes are never positive; if in dB, give {request.flags(in_db)}"
        )
    if "mag" in roles and np.any(parts[roles.index("mag")].real < 0):
        form = ",".join(roles)
        request.doubts.append(
            f"it was read as {describe(roles)}, but some magnitudes are negative; pick other "
            f"values with {request.variable_flag}, or say which with "
            f"{request.flags(form, form.replace('mag', 'mag-db'))}"
        )
    return roles


def _advice(parts: Sequence[Array], i: int, flags: Callable[..., str]) -> str:
    """Small whole numbers may pick from a few phases, and then no unit of ours fits them."""
    phases, real = parts[i], ["real"] * (len(parts) == 1)
    if is_bits(phases):
        return f"if 0 and 1 stand for the two signs, give {flags('bits' if real else 'phase-pi')}"
    if np.isin(phases, np.arange(45)).all():
        return (
            "if they count steps of 360/M degrees, multiply them by that step and give "
            f"{flags('phase-deg')}"
        )
    return f"give {flags(*RADIANS, *real)}"
