"""From the chosen arrays and their roles to the values that they stand for."""

import numpy as np

from npradar.arrays import Array
from npradar.errors import InputError
from npradar.files.access import MAX_VALUES
from npradar.files.choose import Choice
from npradar.files.formats.contents import is_numeric, join_parts, load_all
from npradar.files.forms import ANGLE_UNITS, DESCRIPTIONS, LEFT_OUT, ROW_LAYOUTS


def load(choice: Choice) -> list[Array]:
    """The chosen arrays, as floats, without axes of length 1."""
    for part in choice.signal:
        if not is_numeric(part):
            raise InputError(f"{part.name!r} is {part.what}")
    numbers_in_a_sample = 1 if choice.signal[0].is_complex else max(2, min(len(choice.roles), 3))
    loaded = load_all(choice.signal, MAX_VALUES, numbers_in_a_sample)
    floats = [array.astype(np.result_type(array, np.float32), copy=False) for array in loaded]
    arrays = [np.atleast_1d(array.squeeze()) for array in floats]
    if len({array.shape for array in arrays}) > 1:
        raise InputError(f"{[part.name for part in choice.signal]} differ in shape")
    if not arrays[0].size:
        raise InputError("its array is empty")
    if not choice.roles:  # before the values can raise a doubt
        for array in arrays:
            _require_finite(array)
    return arrays


def _require_finite(values: Array) -> None:
    if len(bad := np.argwhere(~np.isfinite(values))):
        where = f"position {', '.join(map(str, bad[0]))} (counting from 0)"
        raise InputError(f"{len(bad):,} values are missing or not finite, the first at {where}")


def split(values: Array, roles: list[str]) -> list[Array]:
    """Cut one array into a part for each role: its columns, or else its rows or planes."""
    if roles in ROW_LAYOUTS:
        if values.shape[-1] % 2:
            raise InputError(f"a row of {values.shape[-1]:,} values cannot hold I and Q in pairs")
        if roles == ["stacked"]:
            return np.split(values, 2, axis=-1)
        return [values[..., ::2], values[..., 1::2]]
    if roles == ["index", "complex"] and values.ndim == 2:  # the rest of a row is one pulse
        return [values[:, 0], values[:, 1:]]
    for axis in reversed(range(values.ndim)):
        if values.shape[axis] == len(roles) > 1:
            return list(np.moveaxis(values, axis, 0))
    return [values]


def combine(arrays: list[Array], roles: list[str]) -> Array:
    """The signal. It is real only if its one part is real values or bits."""
    parts = split(arrays[0], roles) if len(arrays) == 1 else arrays
    roles = ["i", "q"] if roles in ROW_LAYOUTS else roles
    if len(parts) != len(roles):
        raise InputError(f"{','.join(roles)} does not fit its shape, {np.squeeze(arrays).shape}")
    if roles.count("index") == 1 and np.any(np.diff(parts[roles.index("index")].real) <= 0):
        raise InputError("its index does not always rise; if that is right, call that column skip")
    part = {role: x for role, x in zip(roles, parts, strict=True) if role not in LEFT_OUT}
    values = np.atleast_1d(_values(part).squeeze())
    _require_finite(values)
    if not values.any():
        raise InputError("it has no values other than zero")
    return values


def _values(part: dict[str, Array]) -> Array:
    if "complex" in part:
        if not np.iscomplexobj(part["complex"]):
            raise InputError("it holds real numbers, not complex ones")
        return part["complex"]
    for role, values in part.items():  # a real column of a complex matrix is complex too
        if np.iscomplexobj(values) and values.imag.any():
            raise InputError(f"it holds complex numbers, which cannot be {DESCRIPTIONS[role]}")
        part[role] = values.real
    if "real" in part:
        return part["real"]
    if "i" in part:
        return join_parts(part["i"], part["q"])
    if "bits" in part:
        if not np.isin(part["bits"], (0, 1)).all():
            raise InputError("bits must be 0 or 1")
        return 2.0 * part["bits"] - 1
    if np.any(part.get("power", 0) < 0):
        raise InputError("a power cannot be negative, unless it is in dB (mag-db)")
    (unit,) = part.keys() & ANGLE_UNITS.keys()
    with np.errstate(all="ignore"):  # what is not finite is refused later, with its position
        size = part.get("mag", 1) * np.sqrt(part.get("power", 1.0))
        size = size * 10 ** (part.get("mag-db", 0) / 20)
        return np.asarray(size * np.exp(1j * ANGLE_UNITS[unit] * part[unit].astype(float)))
