"""Doubts about numbers whose file does not say what they are.

A doubt names the suspicion and the flags that settle it. It is a refusal where the plain reading
is very likely wrong, and otherwise a warning.
"""

from collections.abc import Sequence
from itertools import permutations

import numpy as np

from npradar.arrays import Array
from npradar.errors import InputError
from npradar.files.forms import RADIANS, describe
from npradar.files.looks import is_bits, is_code, is_ramp, may_be_polar, may_be_time, phase_unit
from npradar.files.names import MAGNITUDES, is_qualified
from npradar.files.request import Request
from npradar.files.text import Table


def doubt_one(values: Array, request: Request) -> None:
    """One real row or column is taken as it stands, but only a binary code is plainly that."""
    size = abs(float(values[0]))
    is_right_angle = values.min() < 0 and np.isclose(size, [90, np.pi / 2], rtol=1e-3).any()
    if is_code(values) and not is_right_angle and (values.size > 1 or size == 1):
        return
    if is_bits(values):
        suspicion, forms = "are only 0 and 1, so may be bits that stand for -1 and +1", ["bits"]
    elif is_ramp(values):
        suspicion, forms = "rise evenly, so may be an index, a time or phases", []
    else:
        suspicion, forms = "are not a binary code, so may be phases", []
        if values.size % 2 == 0 and values.min() < 0:
            suspicion, forms = f"{suspicion}, or I and Q in one list", ["interleaved", "stacked"]
    phases = [] if is_bits(values) else _phase_forms(values)
    request.doubts.append(
        f"its values were read as real amplitudes, but they {suspicion}; say which with "
        f"{request.flags(*phases, *forms, 'real')}"
    )


def doubt_index(parts: Sequence[Array], request: Request) -> None:
    """Refuse columns whose first is very likely an index or a time."""
    first, rest = parts[0], parts[1:]
    if not is_ramp(first) or (len(rest) == 1 and is_ramp(rest[0] * np.sign(np.diff(rest[0][:2])))):
        return
    if len(first) > 3 or first[0] == 0 or first.tolist() == [1, 2, 3] or len(rest) == 2:
        if len(rest) == 2:
            forms = [
                "i,q",
                *(f"mag,{unit}" for unit in _phase_forms(rest[1]) if rest[0].min() >= 0),
            ]
        elif is_code(rest[0]):
            forms = ["real"]
        else:
            forms = ["real", *(["bits"] if is_bits(rest[0]) else _phase_forms(rest[0]))]
        forms = [f"index,{form}" for form in forms] + ["iq"] * (len(rest) == 1)
        raise InputError(
            "its first column (or row) rises evenly, so may be an index or a time; say what it "
            f"holds with {request.flags(*forms)}"
        )


def doubt_pair(first: Array, second: Array, request: Request) -> bool:
    """Two real parts are I and Q, unless they look like something else. Returns whether they do."""
    first, second = parts = first.astype(float), second.astype(float)
    if first.size < 3 or not (first.any() and second.any()):
        return False
    has_ramp = any(is_ramp(a) and (len(a) > 3 or is_code(b)) for a, b in permutations(parts))
    if has_ramp or (first.size > 4 and may_be_time(first)):
        suspicion = "one of them runs one way, so may be an index or a time"
        forms = ["real,index" if is_ramp(second) and not is_ramp(first) else "index,real"]
    elif is_bits(first) and is_bits(second):
        suspicion, forms = "they hold only 0 and 1, so may be bits", ["bits,skip", "skip,bits"]
    elif may_be_polar(first, second):
        kind = "constant" if np.ptp(first) == 0 else "never negative"
        suspicion = f"the first is {kind}, so they may be magnitude and phase"
        forms = [f"mag,{unit}" for unit in _phase_forms(second)]
    elif may_be_polar(second, first):
        suspicion = "the second is never negative, so they may be phase and magnitude"
        forms = [f"{unit},mag" for unit in _phase_forms(first)]
    elif first.size > 7 and first.max() <= 0 and np.ptp(second) > 90 and np.ptp(second) <= 360:
        suspicion = "the first is never positive, so they may be dB and phase"
        forms = ["mag-db,phase-deg"]
    elif first.size > 7 and min(first.min(), second.min()) > 0 and not request.is_clutter:
        if np.ptp(first) == np.ptp(second) == 0:
            return False
        suspicion, forms = "neither is ever negative, so they may be unsigned, with an offset", []
    else:
        return False
    request.doubts.append(
        f"its two parts were read as I and Q, but {suspicion}; say what they are with "
        f"{request.flags(*forms, 'iq')}"
    )
    return True


def doubt_levels(i: Array, q: Array, form: str, request: Request) -> None:
    """Parts that the file calls I and Q may still be bits, or lack their sign."""
    if i.size > 3 and i.any() and q.any() and min(i.min(), q.min()) >= 0 and np.ptp(i) > 0:
        is_binary = is_bits(i) and is_bits(q)
        if is_binary or (i.size > 7 and min(i.min(), q.min()) > 0 and not request.is_clutter):
            suspicion = "bits" if is_binary else "unsigned"
            request.doubts.append(
                f"its I and Q are never negative, so they may be {suspicion}; "
                f"centre them on zero if so, and otherwise give {request.flags(form)}"
            )


def doubt_names(names: Sequence[str], roles: Sequence[str], request: Request) -> None:
    """A name may hold the word for a magnitude or a phase, and yet be of something else."""
    for name, role in zip(names, roles, strict=False):
        if (role in RADIANS or role in MAGNITUDES) and is_qualified(name):
            request.doubts.append(
                f"{name!r} was read as {describe([role])}, but its name suggests a value derived "
                f"from that; convert it if so, and otherwise give {request.flags(','.join(roles))}"
            )


def _phase_forms(values: Array) -> list[str]:
    if unit := phase_unit(values):
        return [unit]
    small = ["phase-cycles", "phase-pi"] if np.abs(values).max() <= 2 else []
    return ["phase-rad", *small] if np.abs(values).max() < 7 else ["phase-deg", "phase-rad"]


def doubt_first_row(table: Table, request: Request) -> None:
    """pandas heads unnamed columns with 0, or 0 and 1, which may just as well be a sample."""
    on_its_side = len(table.rows) == 2 < table.width
    rows, line = [row for _, row in table.rows], "column" if on_its_side else "row"
    first, *others = map(list, zip(*rows, strict=True)) if on_its_side else rows
    if len(table.rows) == 1:
        if len(first) == 2 and not (request.roles or table.is_complex(0) or table.is_complex(1)):
            raise InputError(
                f"two numbers may be one value or two; say which with {request.flags('iq', 'real')}"
            )
        return
    if table.labelled or first not in (["0"], ["0", "1"]):
        return
    rest = table.numbers()[:, 1:] if on_its_side else table.numbers()[1:]
    if np.iscomplexobj(rest):
        return
    fields = [field for row in others for field in row]
    has_integers = any(field.lstrip("+-").isdigit() for field in fields)
    marked = not has_integers and any(field.endswith(".0") for field in fields)
    across = "row" if on_its_side else "column"
    suspicion = f"its first {line}, {','.join(first)}, may be the {across} numbers of pandas"
    if request.roles:
        if marked:
            request.doubts.append(f"{suspicion}; delete it if so, or else write 0 as 0.0")
        return
    plain = request.flags("real" if len(first) == 1 else "iq")
    message = f"{suspicion}; delete it if so, and if it is a sample give {plain}"
    if marked or (len(first) == 2 and (not has_integers or is_code(rest) or abs(rest).max() > 8)):
        raise InputError(message)
    if len(first) == 2 or rest.all():
        request.doubts.append(message)


def doubt_ends(table: Table, parts: Sequence[Array], request: Request) -> None:
    """A first row that gives the table's size, or a last one set apart that sums it up."""
    lines = [line for line, _ in table.rows]
    if len(lines) < 4 or any(part.shape != (len(lines),) for part in parts):
        return
    if table.rows[0][1] == [str(len(lines) - 1), str(table.width)]:
        request.doubts.append(f"line {lines[0]} may give its size, not a chip; delete it if so")
    if lines[-1] - lines[-2] > 1 == lines[-2] - lines[-3] and any(np.ptp(p[:-1]) for p in parts):
        for name, summary in (("mean", np.mean), ("sum", np.sum)):
            if all(np.isclose(p[-1], summary(p[:-1]), 0.01, 1e-3 * abs(p).max()) for p in parts):
                request.doubts.append(
                    f"line {lines[-1]} stands apart and is the {name} of the rest; delete it if "
                    "it is no chip"
                )
                break
