"""Which of a file's variables or columns hold the signal, going by their names."""

import re
from collections.abc import Sequence
from contextlib import suppress

from npradar.errors import InputError
from npradar.files.forms import listed
from npradar.files.left_out import arranged
from npradar.files.looks import is_code, is_counter, is_ramp
from npradar.files.names import MAGNITUDES, iq_pairs, may_count, polar_pairs, role_of
from npradar.files.request import Request
from npradar.files.sources import Source
from npradar.files.stored import Stored, is_numeric

Names = Sequence[str]  # of one array, or of the parts of one signal
MAX_PEEK = 2**16  # the most values that are loaded only to see whether they count up


def pick(source: Source, request: Request) -> list[Stored]:
    """The arrays that were asked for, or else the only ones that could be meant."""
    if request.variables:
        return arranged(
            [_named(name, source, request) for name in request.variables], source, request
        )
    arrays = {name: array for name, array in source.arrays.items() if is_numeric(array)}
    if not arrays:
        found = [
            f"{name or 'its value'!r} is {a.what or 'text'}" for name, a in source.arrays.items()
        ]
        raise InputError("; ".join(["it holds no array of numbers", *found[:5]]))
    if source.table and len(request.roles) == len(arrays):
        return list(arrays.values())
    arrays = {name: array for name, array in arrays.items() if array.size > 1} or arrays
    found_names = _candidates(arrays, source, request)
    if len(found_names) > 1:
        raise InputError(_several(found_names, request))
    names = found_names[0]
    if len(names) == 1 and arrays[names[0]].dtype.kind != "c":
        pairs = (*iq_pairs(source.arrays), *polar_pairs(source.arrays))
        for part in (part for pair in pairs if names[0] in pair for part in pair):
            _named(part, source, request)  # which refuses a part that is not numbers
    if source.table:
        names = [name for name in arrays if name in names]
    return arranged([arrays[name] for name in names], source, request)


def _named(name: str, source: Source, request: Request) -> Stored:
    """The array of this name. HDF5's slashes may stand for dots, and a unique ending will do."""
    arrays, dotted = source.arrays, name.strip("/").replace("/", ".")
    matches = [n for n in arrays if n == name] or [n for n in arrays if n == dotted]
    matches = matches or [n for n in arrays if n.endswith(f".{dotted}")]
    if len(matches) == 1 and is_numeric(arrays[matches[0]]):
        return arrays[matches[0]]
    if list(arrays) == [""]:
        raise InputError(f"it has no names to pick from; leave out {request.variable_flag}")
    numeric = [repr(n) for n, array in arrays.items() if is_numeric(array)]
    what = f" (that is {arrays[matches[0]].what or 'not numbers'})" if len(matches) == 1 else ""
    raise InputError(f"it has no numeric variable {name!r}{what}, only {_some(numeric) or 'none'}")


def _candidates(arrays: dict[str, Stored], source: Source, request: Request) -> list[Names]:
    """Complex arrays and I and Q pairs. Failing those, the real arrays that may be a signal."""
    if len(arrays) == 1:
        return [list(arrays)]
    real = [name for name, array in arrays.items() if array.dtype.kind != "c"]
    pairs = [(i, q) for i, q in iq_pairs(real) if arrays[i].size == arrays[q].size]
    if any(role_of(name).startswith("phase") for name in real):  # as in i,j,phase or tap,phase
        doubtful = [name for name in real if may_count(name) or not role_of(name)]
        real = [name for name in real if name not in doubtful or not _counts(arrays[name])]
        pairs = [pair for pair in pairs if set(pair) <= set(real)]
    found: list[Names] = [*([name] for name, a in arrays.items() if a.dtype.kind == "c"), *pairs]
    real = [name for name in real if not any(name in pair for pair in pairs)]
    real = [name for name in real if not _is_beside_the_point(arrays[name])] or (
        [] if found else real
    )
    if len(found) == 1 and not source.table:
        return _with_rivals(found[0], [arrays[name] for name in real], request)
    if found:
        return found
    if polar := polar_pairs(real):
        others = [[name] for name in real if name not in polar[0] and role_of(name) == "signal"]
        return [polar[0], *others]
    if source.table and len(real) == 2:
        plain = all(role_of(name) in ("", "signal", *MAGNITUDES) for name in real)
        are_channels = all(re.fullmatch(r"[xy]|ch\w* ?\w", name, re.I) for name in real)
        if plain and (are_channels or not all(is_code(arrays[name].load()) for name in real)):
            return [real]  # perhaps I and Q, which will be doubted
    return [[name] for name in real]


def _is_beside_the_point(array: Stored) -> bool:
    """Whether it is an axis, a remark or a result."""
    if role_of(array.name) in ("index", "remark", "other"):
        return True
    return may_count(array.name) and array.size <= MAX_PEEK and is_ramp(array.load().ravel())


def _counts(array: Stored) -> bool:
    with suppress(InputError):  # a column of text
        return array.size <= MAX_PEEK and is_counter(array.load())
    return False


def _with_rivals(best: Names, real: list[Stored], request: Request) -> list[Names]:
    """A complex array is preferred to real ones, but not blindly."""
    role = "signal" if len(best) == 2 else role_of(best[0])
    rivals = [array.name for array in real if _has_the_shape(array, request)]
    # Beside a real code or x, a complex H or X is as likely to be its spectrum.
    codes = [n for n in rivals if role_of(n) in ("signal", "bits") and len(n) > 1 and not role]
    if role == "other" or codes or best[0].swapcase() in rivals:
        return [best, *([name] for name in rivals)]
    if role == "signal":
        rivals = [name for name in rivals if role_of(name).startswith(("signal", "phase", "bits"))]
    if rivals and request.roles not in ([], ["complex"], ["i", "q"], ["q", "i"]):
        return [best, *([name] for name in rivals)]
    if rivals:
        request.doubts.append(_several([best, *([name] for name in rivals)], request))
    return [best]


def _has_the_shape(array: Stored, request: Request) -> bool:
    """Whether a real array could be what is asked for."""
    shape = [length for length in array.shape if length != 1]
    if request.is_clutter:
        return len(shape) == 3 and 2 in shape
    return len(shape) == 1 or (len(shape) == 2 and 2 in shape)


def _several(candidates: list[Names], request: Request) -> str:
    shown = _some([" with ".join(map(repr, names)) for names in candidates])
    return (
        f"it holds several candidates ({shown}); pick one, or the two parts of one, with "
        f"{request.variable_flag}"
    )


def _some(items: list[str]) -> str:
    return listed(items if len(items) <= 12 else [*items[:10], f"{len(items) - 10:,} more"])
