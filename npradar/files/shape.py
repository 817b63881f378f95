"""Giving the values their shape: a row of chips, or a matrix of pulses by range cells."""

import numpy as np

from npradar.arrays import Array
from npradar.errors import InputError
from npradar.files import doubts
from npradar.files.choose import Choice
from npradar.files.formats.contents import Variable
from npradar.files.forms import listed
from npradar.files.names import axis_of


def arrange(values: Array, roles: list[str], choice: Choice) -> Array:
    """The waveform (chips,), or the clutter (pulses, range cells)."""
    request, contents = choice.request, choice.contents
    if request.is_clutter:
        if not np.iscomplexobj(values):
            doubt = f"clutter must be complex, or I and Q; this is real, of shape {values.shape}"
            raise request.refusal(doubt, "interleaved", "stacked")
        signal = as_matrix(values, choice)
        if signal.ndim != 2 or request.cells not in (None, signal.shape[1]):
            advice = "; --clutter-transpose swaps them" if signal.ndim == 2 else ""
            expected = f"expected pulses by {request.cells or 'range'} cells"
            raise InputError(f"{expected}; got {signal.shape}{advice}")
        if not request.roles:
            request.refuse_if(doubts.about_clutter(signal), ",".join(roles))
    elif contents.gaps:
        raise InputError("it has captures with gaps between them, so it is not one pulse")
    elif values.ndim > 1:
        doubt = f"a waveform is one row or column, and this has shape {values.shape}"
        raise request.refusal(doubt, "complex,skip", "index,complex", "skip,i,q")
    else:
        signal = values.astype(complex)
    if contents.is_table and values.ndim == 1 and signal.shape[-1] == signal.size:
        role_of = {part.name: role for part, role in zip(choice.signal, roles, strict=False)}
        form = ",".join(role_of.get(column.name, "skip") for column in contents.variables)
        request.refuse_if(doubts.about_rows(choice.others), form)
    return signal


def as_matrix(values: Array, choice: Choice) -> Array:
    """Arrange the values as the file says, or else as the user does."""
    request, contents = choice.request, choice.contents
    if values.ndim > 1:
        says_cells = any(axis_of(column.name) == "cell" for column in choice.others)
        if contents.is_table and says_cells and not (request.transpose or request.roles):
            doubt = "a column of its own counts range cells, so give --clutter-transpose"
            raise request.refusal(f"{doubt}, unless its rows are pulses", "complex")
        return values.T if request.transpose else values
    rows = _rows_by_place([v for v in choice.others if v.size == values.size])
    if request.transpose and (contents.gaps or rows is not None):
        raise InputError("it says where each pulse starts; leave out --clutter-transpose")
    if rows is not None:
        return np.asarray(values[rows])
    cells = request.cells or values.size
    if contents.gaps:
        stored = choice.signal[0].size  # twice the size, if I and Q are interleaved
        lengths = np.diff([0, *contents.gaps, stored]) * values.size // stored
        cells = request.cells or lengths[0]
        if np.any(lengths % cells if request.cells else lengths != cells):
            raise InputError(
                f"it has {len(lengths):,} captures with gaps between them, of "
                f"{listed([f'{n:,}' for n in lengths])} samples, and a pulse cannot run across a "
                "gap; save them apart, or give --clutter-cells a length that divides each"
            )
    if values.size % cells:
        raise InputError(f"{values.size:,} values do not fill rows of {cells:,} cells")
    return values.reshape(cells, -1).T if request.transpose else values.reshape(-1, cells)


def _rows_by_place(columns: list[Variable]) -> Array | None:
    """The row of a long table that holds each (pulse, range cell), if a column counts pulses."""
    axes = {axis_of(c.name): c for c in reversed(columns) if c.dtype.kind in "iuf"}
    if "pulse" not in axes:
        return None
    pulse = axes["pulse"].load().ravel()
    counts = np.unique(pulse, return_counts=True)[1]
    if len(counts) in (1, len(pulse)):
        return None
    within = axes.get("cell") or axes.get("index")
    cell = within.load().ravel() if within else np.argsort(np.argsort(pulse, kind="stable"))
    if counts.min() == counts.max():
        rows = np.lexsort([cell, pulse]).reshape(len(counts), -1)
        places = cell[rows]
        are_the_same = np.all(places == places[0]) and np.all(np.diff(places[0]) > 0)
        if are_the_same or np.all(np.diff(places.ravel()) > 0):  # or the count runs on
            return rows
    raise InputError("its rows do not give every range cell of every pulse once; are some missing?")
