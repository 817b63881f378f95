"""From a file's numbers to the signal that they stand for, by one rule.

The form is what the user states. Failing that, it is what the file says in its names and comments.
Failing that, the numbers are taken plainly (one part as it stands, two as I and Q), with a doubt
if they could well be something else.
"""

import re
from collections.abc import Sequence

import numpy as np

from npradar.arrays import Array
from npradar.errors import InputError
from npradar.files import doubts
from npradar.files.forms import LAYOUTS, RADIANS, convert, describe, listed
from npradar.files.looks import is_ramp
from npradar.files.names import parts_in, role_of, roles_in, words
from npradar.files.picking import pick
from npradar.files.request import Request
from npradar.files.said import completed, said_by_names, said_in_notes
from npradar.files.sources import Source
from npradar.files.stored import MAX_VALUES, load_all


def signal_in(source: Source, request: Request) -> tuple[Array, str]:
    """The signal, and an account of where it was and in which form."""
    arrays = pick(source, request)
    parts = [_floating(part) for part in load_all(arrays, MAX_VALUES)]
    if not all(part.size for part in parts):
        raise InputError("its array is empty")
    names = [array.name for array in arrays]
    if len({part.shape for part in parts}) > 1:
        raise InputError(f"{names} are not the parts of one signal, as they differ in shape")
    notes = [*source.notes, *(f"{array.name} {array.unit}" for array in arrays)]
    if len(arrays) == 1:
        parts = [np.atleast_1d(part) for part in _split(parts[0], request)]
    if not request.roles:
        for part in parts:
            require_finite(part)
    said = said_by_names(arrays, parts) or said_in_notes(notes, parts)
    if source.table and not source.table.names and not said:
        doubts.doubt_first_row(source.table, request)
    if source.table and not request.roles and not request.is_clutter:
        doubts.doubt_ends(source.table, parts, request)
    if request.roles:
        roles = _stated(said, parts, request)
    elif said:
        roles = completed(said, notes, parts, request)
        doubts.doubt_names(names, roles, request)
    else:
        roles = _plain(names, source, parts, request)
    where = f"{source.noun}{'s' * (len(names) > 1)} {listed(list(map(repr, names)))}"
    form = describe(request.roles or roles)
    return convert(roles, parts), f"{where if any(names) else source.whole} as {form}"


def require_finite(values: Array) -> None:
    bad = np.argwhere(~np.isfinite(values))
    if len(bad):
        where = ", ".join(str(i + 1) for i in bad[0])
        raise InputError(f"{len(bad):,} values are not finite, the first at position {where}")


def _floating(values: Array) -> Array:
    return np.atleast_1d(values.squeeze().astype(np.result_type(values, np.float32), copy=False))


def _split(values: Array, request: Request) -> list[Array]:
    """The parts of one array: its columns, rows or planes, or else the array itself."""
    if request.roles and request.roles[0] in LAYOUTS:
        if values.shape[-1] % 2:
            raise InputError(f"a row of {values.shape[-1]:,} values cannot hold I and Q in pairs")
        if request.roles[0] == "stacked":
            return np.split(values, 2, axis=-1)
        return [values[..., ::2].squeeze(), values[..., 1::2].squeeze()]
    if request.roles:
        counts = [len(request.roles)]
    elif values.dtype.kind == "c":
        return [_without_axes(values, request)]
    elif values.ndim == 2 and 2 not in values.shape:
        first = values[:, 0] if values.shape[1] == 3 else values[0]
        is_list = values.shape[1] == 3 or not request.is_clutter
        counts = [3] if is_list and is_ramp(first) else []
    else:
        counts = [2] if values.ndim > 1 else []
    axes = [axis for axis in range(values.ndim) if values.shape[axis] in counts]
    return list(np.moveaxis(values, axes[-1], 0)) if axes else [values]


def _without_axes(values: Array, request: Request) -> Array:
    """Beside complex numbers, a first row or column of rising real ones is their axis."""
    if values.ndim != 2 or not values[1:, 1:].imag.any():
        return values
    top, left = (not e.imag.any() and _rises(e.real[1:]) for e in (values[0], values[:, 0]))
    for found, line in ((top, "row"), (left, "column")):
        if found:
            request.doubts.append(
                f"its first {line} is real and rises, so it was left out as an index; "
                f"delete it, or keep it with {request.flags('complex')}"
            )
    return values[int(top) :, int(left) :].squeeze()


def _rises(values: Array) -> bool:
    return is_ramp(values) or (len(values) > 5 and bool(np.all(np.diff(values) > 0)))


def _stated(said: list[str], parts: Sequence[Array], request: Request) -> list[str]:
    roles = ["i", "q"] if request.roles[0] in LAYOUTS else request.roles
    if len(roles) != len(parts):
        found = f"{len(parts)} parts" if len(parts) > 1 else f"one array of shape {parts[0].shape}"
        if np.iscomplexobj(parts[0]):
            found = "complex numbers"
        raise InputError(f"{request.flags(','.join(roles))} does not fit it: it holds {found}")
    # A stated role may refine a vague one: phase-deg for phase, or bits for amplitude.
    vague = {"real", "phase"} if len(parts) == 1 else set()
    pairs = zip(roles, said, strict=False)
    if any(a != "skip" and not a.startswith(b) and b not in vague for a, b in pairs):
        request.doubts.append(
            f"it was read as {request.flags(','.join(roles))} asks, but it says that it holds "
            f"{','.join(said)}"
        )
    return roles


def _plain(
    names: Sequence[str], source: Source, parts: Sequence[Array], request: Request
) -> list[str]:
    """Nothing says what the numbers are."""
    if len(parts) == 1:
        return [_plain_one(names[0], source, parts[0], request)]
    if any(map(np.iscomplexobj, parts)) or len(names) > 2:
        raise InputError(f"{list(names)} are not an I and Q pair: two real arrays of one shape")
    roles = list(map(role_of, names))
    if len(request.variables) == 2 and set(roles) <= {"", "signal", "i", "q"}:
        return ["i", "q"]
    doubts.doubt_index(parts, request)
    if not doubts.doubt_pair(parts[0], parts[1], request):
        shown = listed(list(map(repr, names)))
        reasons = [f"they are named {shown}"] * (len(names) == 2) + [
            f"it says {note!r}" for note in [*source.notes, *names] if _hints_otherwise(note)
        ]
        if reasons:
            request.doubts.append(
                f"its two parts were read as I and Q, but {reasons[0]}; say what they are, as "
                f"with {request.flags('iq', 'qi', 'mag,phase-rad', 'real,skip')}"
            )
    return ["i", "q"]


def _hints_otherwise(note: str) -> bool:
    """Whether a comment speaks of angles, a spectrum, two codes or Q before I, not of settings."""
    if re.search(r"golay|complementary", note, re.I) or re.search("q.*i", "".join(parts_in(note))):
        return True
    roles = set(roles_in(note))
    has_role = bool(roles & {*RADIANS, "other"}) or roles >= {"mag", "phase"}
    return has_role and not re.search(r"\d", note)


def _plain_one(name: str, source: Source, values: Array, request: Request) -> str:
    role, plain = role_of(name), "complex" if np.iscomplexobj(values) else "real"
    if role == "other" and not (plain == "complex" and request.variables):
        request.doubts.append(
            f"the name {name!r} suggests that these are not samples in time; if they are, give "
            f"{request.flags(plain)}"
        )
    elif plain == "real" and values.ndim == 1 and not request.is_clutter:
        half = (
            f"{name!r} names one part of a complex signal, and the other is missing; if it is the "
            f"whole signal, give {request.flags('real')}"
        )
        if role not in ("i", "q") or len(words(name)) > 2:
            doubts.doubt_one(values, request)
        elif source.table and len(words(name)) == 1:
            raise InputError(half)
        else:
            request.doubts.append(half)
    return plain
