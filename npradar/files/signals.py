"""Reading a waveform or a matrix of clutter from the files that engineers have."""

import warnings
from collections.abc import Callable, Sequence
from os import PathLike
from pathlib import Path

import numpy as np

from npradar.arrays import Array, Complex
from npradar.errors import InputError, require_count
from npradar.files.access import reading
from npradar.files.flaws import flaws_in
from npradar.files.forms import parse_form
from npradar.files.meaning import require_finite, signal_in
from npradar.files.request import Request
from npradar.files.sources import open_source
from npradar.files.stored import MAX_VALUES

OnRead = Callable[[str], object] | None


def read_waveform(
    path: str | PathLike[str],
    variables: Sequence[str] = (),
    *,
    form: str | None = None,
    on_read: OnRead = None,
) -> Complex:
    """A waveform (K,), unscaled.

    ``variables`` picks one variable or column, or two parts (``--variable``). ``form`` says what
    the numbers are, such as "phase-deg" or "index,i,q" (``--as``). ``on_read``, such as ``print``,
    is given one line that says what was read. Doubts are warnings.
    """
    request = _request(False, variables, form)
    with reading(Path(path)), open_source(Path(path), request) as source:
        values, account = signal_in(source, request)
        if values.ndim > 1:
            raise InputError(
                f"a waveform is one row or column, or two real ones; this has shape "
                f"{values.shape}. If it is some of the columns, give each a role, as in "
                f"{request.flags('skip,i,q', 'complex,skip')}"
            )
        waveform = _checked(np.atleast_1d(values)).astype(complex)
    _report(path, f"{account}, {len(waveform):,} chip{'s' * (len(waveform) > 1)}", request, on_read)
    return waveform


def read_clutter(
    path: str | PathLike[str],
    variables: Sequence[str] = (),
    cells: int | None = None,
    *,
    form: str | None = None,
    transpose: bool = False,
    on_read: OnRead = None,
) -> Complex:
    """A matrix of pulses by range cells. A flat record is cut into pulses of ``cells`` values.

    ``transpose`` is for a file that runs through the pulses of one range cell before the next.
    The other arguments are those of ``read_waveform``.
    """
    if cells is not None:
        require_count("the number of range cells", cells, 1, MAX_VALUES)
    request = _request(True, variables, form)
    with reading(Path(path)), open_source(Path(path), request) as source:
        values, account = signal_in(source, request)
        if values.dtype.kind != "c":
            raise InputError(_why_not_clutter(values, request))
        clutter = _checked(_matrix(values, cells, transpose))
    request.doubts.extend(flaws_in(clutter))
    size = "{:,} pulses by {:,} range cells".format(*clutter.shape)
    _report(path, f"{account}{', transposed' * bool(transpose)}, {size}", request, on_read)
    return clutter


def _request(is_clutter: bool, variables: Sequence[str], form: str | None) -> Request:
    names = [variables] if isinstance(variables, str) else list(variables or ())
    if len(set(names)) < len(names):
        raise InputError(f"a variable is named twice in {names}")
    if not isinstance(form, str | None):
        raise InputError(f"form must be a string, such as 'mag,phase-deg'; got {form!r}")
    kind, roles = ("", []) if form is None else parse_form(form)
    return Request(is_clutter, names, kind, roles)


def _why_not_clutter(values: Array, request: Request) -> str:
    message = f"clutter must be complex, or I and Q; this is real, of shape {values.shape}"
    if values.shape[-1] % 2 or values.min() >= 0:  # magnitudes, more likely
        return message
    return (
        f"{message}. If each row is interleaved (I, Q, I, Q) give {request.flags('interleaved')}, "
        f"and if it is all of I and then all of Q, {request.flags('stacked')}"
    )


def _matrix(values: Array, cells: int | None, transpose: bool) -> Array:
    if values.ndim < 2:
        if cells is None:
            raise InputError(
                f"it is one record of {values.size:,} values, not a matrix; say how many "
                "range cells a pulse has, with --clutter-cells"
            )
        if values.size % cells:
            raise InputError(
                f"{values.size:,} values do not fill rows of {cells:,} cells; is it cut short?"
            )
        values = values.reshape((cells, -1) if transpose else (-1, cells))
    matrix = values.T if transpose else values
    if matrix.ndim > 2 or cells not in (None, matrix.shape[1]):
        hint = ""
        if matrix.ndim == 2 and cells == len(matrix):
            hint = f"; {'leave out' if transpose else 'give'} --clutter-transpose to swap them"
        raise InputError(f"expected pulses by {cells or 'range'} cells; got {matrix.shape}{hint}")
    return matrix


def _checked(values: Array) -> Array:
    require_finite(values)
    if not values.any():
        raise InputError("it has no values other than zero")
    return values


def _report(path: str | PathLike[str], account: str, request: Request, on_read: OnRead) -> None:
    if on_read:
        on_read(f"Read {Path(path)}: {account}.")
    for doubt in request.doubts:
        warnings.warn(f"{Path(path)}: {doubt}", stacklevel=3)
