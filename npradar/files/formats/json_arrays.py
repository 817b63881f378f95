"""Arrays in JSON: nested lists, with complex numbers as strings or as real and imag."""

import json
import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from npradar.arrays import Array
from npradar.errors import InputError
from npradar.files.access import read_bytes
from npradar.files.spelling import MAX_TEXT_BYTES, decode, parse_number
from npradar.files.stored import NOTE_NAMES, Stored, in_memory, join_parts, not_numbers


@contextmanager
def open_json(path: Path) -> Iterator[Iterable[Stored]]:
    text = decode(read_bytes(path, MAX_TEXT_BYTES))
    yield _arrays("", json.loads(text, object_pairs_hook=_without_repeats))


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(dict(pairs)) < len(pairs):
        names = [name for name, _ in pairs]
        raise InputError(f"{max(names, key=names.count)!r} is given twice")
    return dict(pairs)


def _arrays(name: str, value: Any) -> Iterator[Stored]:
    value = _without_row_labels(value)
    if isinstance(value, dict) and _parts(value) is None:
        for key, inner in value.items():
            yield from _arrays(f"{name}.{key}" if name else key, inner)
        return
    try:
        yield in_memory(name, _numbers(value))
    except (ValueError, TypeError):
        if name.lower().endswith(NOTE_NAMES):
            yield in_memory(name, np.array(str(value)), "text")
        else:
            yield not_numbers(name, "not numbers")


def _without_row_labels(value: Any) -> Any:
    """pandas writes a column as {"0": a, "1": b}, or a table as a list of its rows."""
    if isinstance(value, dict) and _is_flat(value) and all(map(str.isdecimal, value)):
        return list(value.values())
    is_table = isinstance(value, list) and value and all(map(_is_flat, value))
    if is_table and not _parts(value[0]) and all(row.keys() == value[0].keys() for row in value):
        return {key: [row[key] for row in value] for key in value[0]}
    return value


def _is_flat(value: Any) -> bool:
    is_filled = isinstance(value, dict) and bool(value)
    return is_filled and not any(isinstance(item, dict | list) for item in value.values())


def _parts(value: dict[str, Any]) -> tuple[Any, Any] | None:
    for real, imag in (("real", "imag"), ("re", "im")):
        if value.keys() == {real, imag}:
            return value[real], value[imag]
    return None


def _numbers(value: Any) -> Array:
    if isinstance(value, list):
        return np.array([_numbers(item) for item in value])
    if isinstance(value, dict) and (parts := _parts(value)):
        real, imag = np.array([_numbers(part) for part in parts])
        return join_parts(real, imag)
    if isinstance(value, str):
        return np.array(parse_number(value))
    return np.array(math.nan if value is None else float(value))  # MATLAB writes NaN as null
