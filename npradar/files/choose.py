"""Which of a file's variables or columns hold the signal."""

import re
import shlex
from typing import NamedTuple

import numpy as np

from npradar.errors import InputError
from npradar.files.access import MAX_VALUES
from npradar.files.formats.contents import Contents, Variable, is_numeric, side_by_side
from npradar.files.forms import ANGLE_UNITS, LEFT_OUT, ROW_LAYOUTS, USUAL_FORMS, Request, listed
from npradar.files.names import SIGNAL_WORDS, axis_of, iq_pairs, quantity_of, words

PLACEHOLDER = re.compile(r"(?i)(var|col|column|v)?[ _]?[\d.]+")  # a name that a program made up
Signal = list[Variable]  # one array, or the parts of one


class Choice(NamedTuple):
    """What was asked, what the file holds, and which of its variables are the signal."""

    request: Request
    contents: Contents
    signal: Signal
    roles: list[str]  # of its parts, if the user gave them
    others: list[Variable]  # which may give each value's place, a unit or a sample rate


def choose(contents: Contents, request: Request) -> Choice:
    """The variables that the user named, or else the only ones that could be meant."""
    variables = list(contents.variables)
    roles = request.roles
    if request.variables:
        signal = [_find(name, variables) for name in request.variables]
    elif contents.is_table:
        signal = _among_columns(variables, request)
    else:
        signal = _only_signal(variables, request, forms=[])
        if roles and roles[0] in ANGLE_UNITS:
            signal.reverse()  # as arrays have no order of their own
    if len(signal) == len(roles):
        role_of = {part.name: role for part, role in zip(signal, roles, strict=True)}
        variables = [v for v in variables if role_of.get(v.name) != "skip"]
        signal = [part for part in signal if role_of[part.name] not in LEFT_OUT]
        roles = [role for role in roles if role not in LEFT_OUT]
    names = {part.name for part in signal}
    return Choice(request, contents, signal, roles, [v for v in variables if v.name not in names])


def _find(name: str, variables: list[Variable]) -> Variable:
    """HDF5's slashes may stand for dots, and the end of a name will do if no other has it."""
    dotted = name.strip("/").replace("/", ".")
    found = [v for v in variables if v.name in (name, dotted)]
    found = found or [v for v in variables if v.name.endswith(f".{dotted}")]
    if len(found) != 1:
        names = listed([repr(v.name) for v in variables if v.name]) or "no names to pick from"
        raise InputError(f"{name!r} is not the name of one variable; it has {names}")
    return found[0]


def _among_columns(columns: list[Variable], request: Request) -> Signal:
    """Those that the form lists, or one matrix if they are range cells, or one signal's."""
    for listing in ([c for c in columns if not c.name.startswith("Unnamed")], columns):
        if len(request.roles) == len(listing):
            return listing
    cells = [column for column in columns if is_numeric(column) and not is_axis(column)]
    if not cells and (texts := [column for column in columns if not is_numeric(column)]):
        return texts[-1:]  # which is refused, and not an index in its place
    is_long = {"pulse", "cell"} <= {axis_of(column.name) for column in columns}
    are_cells = sum(cell.is_complex for cell in cells) > 1 and not is_long
    is_matrix = are_cells and (request.is_clutter or cells[0].size == 1)
    are_unnamed = cells and all(PLACEHOLDER.fullmatch(cell.name) for cell in cells)
    if is_matrix or are_unnamed or request.roles in ROW_LAYOUTS:
        return [side_by_side(cells)]
    forms = USUAL_FORMS[2 if len(columns) == 2 else 3]
    names = {part.name for part in _only_signal(columns, request, forms)}
    return [column for column in columns if column.name in names]  # in the order of a form


def _only_signal(variables: list[Variable], request: Request, forms: list[str]) -> Signal:
    """The only complex array, I and Q, magnitude and phase, or real array that is not an axis."""
    variables = [v for v in variables if v.size > 1] or variables
    arrays = [v for v in variables if is_numeric(v)]
    if not arrays:
        kinds = [f"{v.name or 'its value'!r} is {v.what}" for v in variables[:5]]
        raise InputError("; ".join(["it holds no array of numbers", *kinds]))
    # A part that is not numbers still counts, so that the other is not read alone.
    real = {v.name: v for v in variables if not v.is_complex}
    found = [[v] for v in arrays if v.is_complex]
    found += [[real[i], real[q]] for i, q in iq_pairs(list(real))]
    sizes = [v for v in real.values() if quantity_of(v.name) == "size"]
    phases = [v for v in real.values() if quantity_of(v.name) == "phase"]
    if not found:
        found = [[size, phase] for size in sizes for phase in phases if size.size == phase.size]
    taken = {part.name for signal in found for part in signal}
    rest = [v for v in arrays if v.name not in taken and not is_axis(v)]
    if not found:
        found = [[v] for v in rest or arrays]
    elif not request.is_clutter:
        found += [[v] for v in rest if _is_rival(v, found[0][0])]
    if len({tuple(part.same_as or part.name for part in signal) for signal in found}) == 1:
        return found[0]
    picks = [shlex.join([request.flag("variable"), *(v.name for v in signal)]) for signal in found]
    doubt = f"it holds several candidates; give {' or '.join(picks[:8])}, or name two for I and Q"
    raise request.refusal(doubt, *forms) if forms else InputError(doubt)


def _is_rival(real: Variable, chosen: Variable) -> bool:
    """Whether a real array may be the waveform that is meant, and ``chosen`` only go with it."""
    if quantity_of(real.name) == "phase" and chosen.is_complex and real.size == chosen.size < 2**16:
        phases = real.load().ravel()
        own = np.angle(chosen.load().ravel())  # which they are, in some unit, or they are a rival
        errors = [abs(np.exp(1j * (phases * unit - own)) - 1) for unit in ANGLE_UNITS.values()]
        return bool(np.median(errors, axis=1).min() > 0.01)
    if quantity_of(real.name):
        return real.size != chosen.size and quantity_of(real.name) != "size"
    said = words(real.name)
    if chosen.is_complex and said <= SIGNAL_WORDS and not words(chosen.name) & SIGNAL_WORDS:
        return True
    is_code = real.size <= 2**16 and set(np.unique(real.load())) == {-1, 1}
    return is_code or "code" in said or real.name == chosen.name.lower()


def is_axis(variable: Variable) -> bool:
    """Whether it is an index or a time. A name such as pulse or x may also be a signal's."""
    may_be_one = axis_of(variable.name) or variable.name in ("i", "x", "X")
    if not may_be_one or variable.dtype.kind not in "iuf" or not 0 < variable.size <= MAX_VALUES:
        return False
    values = variable.load().ravel()
    is_counter = values.min() >= 0 and np.all(values == values.round())
    is_surely_one = words(variable.name) & {"unnamed", "index", "time"}
    return bool(is_surely_one or is_counter or np.all(values[1:] > values[:-1]))
