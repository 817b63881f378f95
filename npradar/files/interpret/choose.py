"""Which of a file's variables or columns hold the signal."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

from npradar.errors import InputError
from npradar.files.formats.contents import (
    Contents,
    Variable,
    Variables,
    by_name,
    complex_names,
    is_numeric,
    numeric,
    subset,
    without,
)
from npradar.files.interpret.columns import grouped, listed_by_form
from npradar.files.interpret.index import is_index, peek, without_ancillary
from npradar.files.patterns import is_code, is_signed_code
from npradar.files.request import Request
from npradar.files.vocabulary.forms import MAGNITUDES, PHASES, listed
from npradar.files.vocabulary.names import (
    inner_name,
    iq_pairs,
    polar_pairs,
    role_of,
    with_role,
)

Names = tuple[str, ...]  # of one array, or of the parts of one signal
_CHANNEL = re.compile(r"[xy]|ch\w* ?\w", re.I)
_CAPITAL = re.compile(r"[A-RT-W]f?")  # S, X, Y and Z name signals too


@dataclass(frozen=True)
class Choice:
    """The variables that hold the signal: one, or its parts."""

    variables: Variables
    others: Variables  # the rest of the file's
    rivals: Sequence[str] = ()  # real arrays that lost to a complex one, and yet may be meant

    @property
    def names(self) -> Names:
        return tuple(self.variables)


def choose(contents: Contents, request: Request) -> Choice:
    """The variables that the user named, or else the only ones that could be meant."""
    variables, rivals = contents.variables, []
    if request.variables:
        names = tuple(_find(name, contents, request) for name in request.variables)
    elif not contents.table:
        arrays = _arrays_of_numbers(variables)
        names = _only(_candidates(arrays), request)
        _require_other_part(names, contents, request)
        rivals = _rivals(names, arrays, request)
    elif not (names := tuple(listed_by_form(variables, request))):
        variables = grouped(variables, request)
        found = _only(_two_columns_as_one(_candidates(variables), variables), request)
        names = tuple(sorted(found, key=list(variables).index))  # as a form lists them
    return Choice(subset(variables, names), without(variables, names), rivals)


def several_candidates(candidates: Sequence[Names], request: Request) -> str:
    shown = listed([" with ".join(map(repr, names)) for names in candidates])
    return (
        f"it holds several candidates ({shown}); pick one, or the two parts of one, with "
        f"{request.flag('variable')}"
    )


def _only(candidates: Sequence[Names], request: Request) -> Names:
    if len(candidates) > 1:
        raise InputError(several_candidates(candidates, request))
    return candidates[0]


def _find(name: str, contents: Contents, request: Request) -> str:
    """A variable's full name. HDF5's slashes may stand for dots, and a unique ending will do."""
    variables, dotted = contents.variables, name.strip("/").replace("/", ".")
    matches = sorted(variables.keys() & {name, dotted}) or [
        n for n in variables if f".{contents.full_name(n)}".endswith(f".{dotted}")
    ]
    what = ""
    if len(matches) == 1:
        if is_numeric(variables[matches[0]]):
            return matches[0]
        what = f" (that is {variables[matches[0]].what})"
    if list(variables) == [""]:
        raise InputError(f"it has no names to pick from; leave out {request.flag('variable')}")
    others = listed(list(map(repr, numeric(variables))))
    raise InputError(f"it has no numeric variable {name!r}{what}, only {others or 'none'}")


def _arrays_of_numbers(variables: Variables) -> Variables:
    """The numeric variables, less the scalars if there is anything else."""
    if not (arrays := numeric(variables)):
        found = [f"{name or 'its value'!r} is {v.what}" for name, v in variables.items()]
        raise InputError("; ".join(["it holds no array of numbers", *found[:5]]))
    return {name: variable for name, variable in arrays.items() if variable.size > 1} or arrays


def _candidates(arrays: Variables) -> list[Names]:
    """Complex arrays and I and Q pairs. Failing those, the real arrays that may be a signal."""
    found: list[Names] = list(zip(complex_names(arrays)))
    real = without(arrays, complex_names(arrays))
    has_phase = bool(with_role(real, *PHASES))
    for i, q in iq_pairs(real):
        are_counters = has_phase and (is_index(real[i]) or is_index(real[q]))  # as in i,j,phase
        if real[i].size == real[q].size and not are_counters:
            found.append((i, q))
    if found:
        return found
    signals = without_ancillary(real, has_phase) or list(real)
    if polar := polar_pairs(signals):
        return [*polar, *zip(with_role(signals, "signal"))]
    return list(zip(signals))


def _two_columns_as_one(candidates: list[Names], columns: Variables) -> list[Names]:
    """Two real columns with plain names may be I and Q. Two binary codes are two signals."""
    names = tuple(chain.from_iterable(candidates))
    pair = subset(columns, with_role(names, "", "signal", *MAGNITUDES))
    if not len(candidates) == len(names) == len(pair) == 2 or complex_names(pair):
        return candidates
    are_codes = all(is_code(column.load()) for column in pair.values())
    return [names] if not are_codes or all(map(_CHANNEL.fullmatch, names)) else candidates


def _require_other_part(names: Names, contents: Contents, request: Request) -> None:
    """Refuse a part whose other part is in the file too, but is not numbers."""
    for first, second in iq_pairs(contents.variables) + polar_pairs(contents.variables):
        if names in ((first,), (second,)):
            _find(first, contents, request)
            _find(second, contents, request)


def _rivals(names: Names, arrays: Variables, request: Request) -> list[str]:
    """The real arrays that may be meant in place of a complex waveform. A tie is refused."""
    if request.is_clutter or not (arrays[names[0]].is_complex or iq_pairs(names)):
        return []
    real = without_ancillary(by_name(filter(_is_one_or_two_rows, without(arrays, names).values())))
    signals = [name for name in real if _is_like_a_signal(arrays[name], arrays[names[0]])]
    # Beside a real code or x, a complex H or X is as likely to be its spectrum.
    name = " ".join(names)
    is_spectrum = role_of(name) == "result" or name.lower() in real
    if is_spectrum or (any(map(str.islower, signals)) and _CAPITAL.fullmatch(inner_name(name))):
        _only([names, *zip(real)], request)
    return signals


def _is_like_a_signal(array: Variable, chosen: Variable) -> bool:
    role = role_of(inner_name(array.name))
    if role in PHASES:  # as many phases as the chosen array has values are probably its own
        return array.size != chosen.size
    return role in ("signal", "bits") or is_signed_code(peek(array))


def _is_one_or_two_rows(array: Variable) -> bool:
    return array.size // max(array.shape, default=1) <= 2
