"""The chosen numbers, cut into parts of one shape, such as I and Q."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from npradar.arrays import Array
from npradar.errors import InputError
from npradar.files.access import MAX_VALUES
from npradar.files.formats.contents import load_all
from npradar.files.interpret.choose import Choice
from npradar.files.patterns import is_ramp, rises
from npradar.files.request import Request
from npradar.files.vocabulary.forms import ROW_LAYOUTS


@dataclass(frozen=True)
class Parts:
    """One array for each chosen variable, or for each column, row or plane of the only one."""

    arrays: Sequence[Array]
    cut_off: Sequence[str] = ()  # "row" or "column", if the first was an axis of complex values

    @property
    def are_real(self) -> bool:
        return not any(map(np.iscomplexobj, self.arrays))


def load_parts(choice: Choice, request: Request) -> Parts:
    """Load the chosen variables, and split a single one as the form or its shape suggests."""
    arrays = list(map(_floating, load_all(choice.variables.values(), MAX_VALUES)))
    if not all(map(np.size, arrays)):
        raise InputError("its array is empty")
    if len(set(map(np.shape, arrays))) > 1:
        names = list(choice.names)
        raise InputError(f"{names} are not the parts of one signal, as they differ in shape")
    if len(arrays) > 1:
        return Parts(arrays)
    (values,) = arrays
    if request.roles in ROW_LAYOUTS:
        return Parts(_split_rows(values, request.roles[0]))
    if request.roles:
        return Parts(_split(values, len(request.roles)))
    if np.iscomplexobj(values):
        return _without_axes(values)
    return Parts(_split_real(values))


def _floating(values: Array) -> Array:
    return np.atleast_1d(values.squeeze().astype(np.result_type(values, np.float32), copy=False))


def _split(values: Array, count: int) -> list[Array]:
    """Split along the last axis that has this length, if there is one."""
    if count not in values.shape:
        return [values]
    axis = -1 - values.shape[::-1].index(count)
    return list(map(np.atleast_1d, np.moveaxis(values, axis, 0)))


def _split_rows(values: Array, layout: str) -> list[Array]:
    if values.shape[-1] % 2:
        raise InputError(f"a row of {values.shape[-1]:,} values cannot hold I and Q in pairs")
    if layout == "stacked":
        return np.split(values, 2, axis=-1)
    return [_floating(values[..., ::2]), _floating(values[..., 1::2])]


def _split_real(values: Array) -> list[Array]:
    """A real matrix has two parts if it can. It has three if the first may be an index."""
    if values.ndim == 1:
        return [values]
    if 2 in values.shape:
        return _split(values, 2)
    three = _split(values, 3)
    return three if is_ramp(three[0]) else [values]


def _without_axes(values: Array) -> Parts:
    """Beside complex numbers, a first row or column of rising real ones is their axis."""
    if values.ndim != 2 or not values[1:, 1:].imag.any():
        return Parts([values])
    top, left = _is_axis(values[0]), _is_axis(values[:, 0])
    return Parts([_floating(values[int(top) :, int(left) :])], ["row"] * top + ["column"] * left)


def _is_axis(edge: Array) -> bool:
    return not edge.imag.any() and rises(edge.real[1:])  # the corner may belong to the other axis
