"""Named arrays from .npy, .npz, .mat and .json files. Nothing is ever unpickled."""

import io
import json
import math
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
from scipy.io import loadmat, whosmat

from npradar.arrays import Array
from npradar.errors import InputError
from npradar.files.text import OCTAVE_TEXT, decode, parse_number

MAX_VALUES = 2**24  # in one file
MAX_BYTES = 2**29
MAX_TEXT_BYTES = 2**25


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn whatever goes wrong into one message that names the file."""
    try:
        yield
    except InputError as error:
        raise InputError(f"cannot read {path}: {error}") from None
    except OSError as error:
        cause = error.strerror or f"it is cut short or damaged ({error})"
        raise InputError(f"cannot read {path}: {cause}") from None
    except Exception as error:  # the parsers of NumPy, SciPy and zipfile raise many kinds
        raise InputError(
            f"cannot read {path}: it is cut short, damaged or not a {path.suffix} file ({error})"
        ) from None


def read_bytes(path: Path, limit: int) -> bytes:
    """The contents of an ordinary file of at most ``limit`` bytes."""
    size = path.stat().st_size
    if not path.is_file():
        raise InputError("it is not an ordinary file")
    if size > limit:
        raise InputError(f"it has {size:,} bytes, and the limit is {limit:,}")
    if size == 0:
        raise InputError("it is empty")
    return path.read_bytes()


def read_arrays(path: Path, limit: int = MAX_VALUES) -> dict[str, Array]:
    """The file's arrays. The fields of a struct or an object are named ``outer.inner``."""
    suffix = path.suffix.lower()
    if suffix == ".json":
        text = decode(read_bytes(path, MAX_TEXT_BYTES))
        return dict(_from_json("", json.loads(text, object_pairs_hook=_without_repeats)))
    data = read_bytes(path, MAX_BYTES)
    if suffix == ".npy":
        _require_size(_npy_size(io.BytesIO(data)), limit)
        return {path.stem: np.load(io.BytesIO(data), allow_pickle=False)}
    return _read_mat(data, limit) if suffix == ".mat" else _read_npz(data, limit)


def _require_size(values: int, limit: int) -> None:
    if values > limit:
        raise InputError(f"it holds {values:,} values, and the limit is {limit:,}")


def _npy_size(file: IO[bytes]) -> int:
    """How many values the header announces, found before any memory is set aside for them."""
    if np.lib.format.read_magic(file) == (1, 0):
        shape, _, dtype = np.lib.format.read_array_header_1_0(file)
    else:
        shape, _, dtype = np.lib.format.read_array_header_2_0(file)
    if dtype.hasobject:
        raise InputError(
            "it holds pickled Python objects, which are never loaded; save plain arrays"
        )
    return math.prod(shape) * math.ceil(dtype.itemsize / 16)


def _read_npz(data: bytes, limit: int) -> dict[str, Array]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = [name for name in archive.namelist() if name.endswith(".npy")]
        _require_size(sum(_npy_size(archive.open(name)) for name in names), limit)
        return {
            name.removesuffix(".npy"): np.lib.format.read_array(archive.open(name), False)
            for name in names
        }


def _read_mat(data: bytes, limit: int) -> dict[str, Array]:
    if data.startswith((b"MATLAB 7.3", b"\x89HDF")):
        raise InputError(
            "it is a MAT v7.3 (HDF5) file; load it and save it again with save('name.mat', '-v7')"
        )
    if data.startswith(b"# Created by Octave"):
        raise InputError(OCTAVE_TEXT)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        file: Any = io.BytesIO(data)
        _require_size(sum(math.prod(shape) for _, shape, _ in whosmat(file)), limit)
        contents = loadmat(file)
    variables = [(name, value) for name, value in contents.items() if not name.startswith("__")]
    return dict(item for name, value in variables for item in _from_mat(name, value))


def _from_mat(name: str, value: Any) -> Iterator[tuple[str, Array]]:
    array = np.asarray(value)
    if array.dtype.names and array.size == 1:
        for field in array.dtype.names:
            yield from _from_mat(f"{name}.{field}", array[field].item())
    else:
        yield name, array


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(dict(pairs)) < len(pairs):
        names = [name for name, _ in pairs]
        raise InputError(f"{max(names, key=names.count)!r} is given twice")
    return dict(pairs)


def _from_json(name: str, value: Any) -> Iterator[tuple[str, Array]]:
    if isinstance(value, dict) and _parts(value) is None:
        for key, inner in value.items():
            yield from _from_json(f"{name}.{key}" if name else key, inner)
        return
    try:
        yield name, _json_numbers(value)
    except (ValueError, TypeError):
        yield name, np.array("not numbers")


def _parts(value: dict[str, Any]) -> tuple[Any, Any] | None:
    for real, imag in (("real", "imag"), ("re", "im")):
        if value.keys() == {real, imag}:
            return value[real], value[imag]
    return None


def _json_numbers(value: Any) -> Array:
    if isinstance(value, list):
        return np.array([_json_numbers(item) for item in value])
    if isinstance(value, dict) and (parts := _parts(value)):
        real, imag = np.array([_json_numbers(part) for part in parts])
        return join_parts(real, imag)
    if isinstance(value, str):
        return np.array(parse_number(value))
    return np.array(math.nan if value is None else float(value))  # MATLAB writes NaN as null


def join_parts(real: Array, imag: Array) -> Array:
    """real + j imag, without the NaNs that arithmetic would make of an infinite part."""
    joined = np.array(real, np.result_type(real, imag, np.complex64))
    joined.imag = imag
    return joined


def is_numeric(array: Array) -> bool:
    """Whether the array holds real or complex numbers."""
    return array.dtype.kind in "biufc"
