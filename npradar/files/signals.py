"""Reading a waveform or a matrix of clutter from the files that engineers have."""

import re
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import numpy as np

from npradar.arrays import Array, Complex
from npradar.errors import InputError, require_count
from npradar.files.containers import (
    MAX_VALUES,
    is_numeric,
    join_parts,
    read_arrays,
    read_bytes,
    reading,
)
from npradar.files.spelling import MAX_TEXT_BYTES
from npradar.files.text import PART_NAMES, parse_table

MAX_WAVEFORM_BYTES = 2**20  # of text or raw samples


def read_waveform(path: str | PathLike[str], variables: Sequence[str] = ()) -> Complex:
    """A waveform (K,), as it stands in the file. ``variables`` picks one, or an I and Q pair."""
    with reading(Path(path)):
        values = _read(Path(path), variables, MAX_WAVEFORM_BYTES, MAX_WAVEFORM_BYTES).squeeze()
        if values.ndim == 2 and values.dtype.kind != "c" and 2 in values.shape:
            values = join_parts(*(values.T if values.shape[1] == 2 else values))
        if values.ndim > 1:
            raise InputError(
                "a waveform is one row or column, or two real columns (real, imag); "
                f"this has shape {values.shape}"
            )
        return _checked(np.atleast_1d(values)).astype(complex)


def read_clutter(
    path: str | PathLike[str], variables: Sequence[str] = (), cells: int | None = None
) -> Complex:
    """A matrix of pulses by range cells. A flat record is cut into rows of ``cells`` values."""
    if cells is not None:
        require_count("the number of range cells", cells, 1, MAX_VALUES)
    with reading(Path(path)):
        values = _read(Path(path), variables, MAX_TEXT_BYTES, 8 * MAX_VALUES).squeeze()
        if values.dtype.kind != "c":
            if values.shape[-1:] != (2,):
                raise InputError(
                    f"clutter must be complex, or I and Q; this is real, of shape {values.shape}"
                )
            values = join_parts(values[..., 0], values[..., 1])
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
            values = values.reshape(-1, cells)
        if values.ndim > 2 or cells not in (None, values.shape[1]):
            raise InputError(f"expected pulses by {cells or 'range'} cells; got {values.shape}")
        return _checked(values)


def _read(path: Path, variables: Sequence[str], text_limit: int, raw_limit: int) -> Array:
    suffix = path.suffix.lower()
    if suffix in (".npy", ".npz", ".mat"):
        return _pick(read_arrays(path), [variables] if isinstance(variables, str) else variables)
    if variables:
        raise InputError("only .npz and .mat files have variables to pick from")
    if suffix == ".cf32":
        data = read_bytes(path, raw_limit)
        if len(data) % 8:
            raise InputError(
                f"{len(data):,} bytes is no whole number of 8-byte samples; cut short?"
            )
        if np.any(np.abs(np.frombuffer(data, "<f4")) > 1e15):  # what other types read as
            raise InputError("it holds values above 1e15; is it really little-endian float32?")
        return np.frombuffer(data, "<c8")
    return _unambiguous(parse_table(read_bytes(path, text_limit)))


def _unambiguous(table: Array) -> Array:
    """Two real columns are (real, imag), unless they could well be something else."""
    if table.dtype.kind != "c" and table.shape[1] == 2:
        if len(table) == 1:
            raise InputError("two numbers may be one value or two; add the header real,imag")
        if table[0].tolist() == [0, 1] and np.all(np.any(table[1:] != table[1:].round(), axis=1)):
            # as pandas heads columns that have no names
            raise InputError("its first row may be column numbers; add the header real,imag")
    return table


def _pick(arrays: dict[str, Array], variables: Sequence[str]) -> Array:
    """The variable or pair that was asked for, or else the only one that could be meant."""
    numeric = {name: array for name, array in arrays.items() if is_numeric(array)}
    if not numeric:
        raise InputError("it holds no array of numbers")
    if not variables:
        found = _candidates({name: a for name, a in numeric.items() if a.size > 1} or numeric)
        if len(found) > 1:
            listed = ", ".join(" with ".join(map(repr, names)) for names in found)
            raise InputError(
                f"it holds several candidates ({listed}); pick one, or an I and Q pair, with "
                "--variable for a waveform or --clutter-variable for clutter"
            )
        variables = found[0]
    for name in variables:
        if name not in numeric:
            raise InputError(f"it has no numeric variable {name!r}, only {list(numeric)}")
    parts = [numeric[name].squeeze() for name in variables]
    if len(parts) == 1:
        return parts[0]
    if len(parts) > 2 or parts[0].shape != parts[1].shape or any(map(np.iscomplexobj, parts)):
        raise InputError(f"{list(variables)} are not an I and Q pair: two real arrays of one shape")
    return join_parts(*parts)


def _candidates(arrays: dict[str, Array]) -> list[Sequence[str]]:
    """Complex variables and pairs such as I and Q or x_re and x_im; failing those, real ones."""
    found: list[Sequence[str]] = [[name] for name, a in arrays.items() if a.dtype.kind == "c"]
    lowered = {name.lower(): name for name, a in arrays.items() if a.dtype.kind != "c"}
    for low, name in lowered.items():
        for real, imag in PART_NAMES:
            partners = {re.sub(f"{real}$", imag, low), re.sub(f"^{real}(?=_)", imag, low)} - {low}
            found += [[name, lowered[partner]] for partner in partners if partner in lowered]
    return found or [[name] for name in arrays]


def _checked(values: Array) -> Array:
    bad = np.argwhere(~np.isfinite(values))
    if len(bad):
        where = ", ".join(str(i + 1) for i in bad[0])
        raise InputError(f"{len(bad):,} values are not finite, the first at position {where}")
    if not values.any():
        raise InputError("it has no values other than zero")
    return values
