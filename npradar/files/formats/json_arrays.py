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
from npradar.files.stored import Stored, in_memory, join_parts, not_numbers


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
    if isinstance(value, dict) and _parts(value) is None:
        for key, inner in value.items():
            yield from _arrays(f"{name}.{key}" if name else key, inner)
        return
    try:
        yield in_memory(name, _numbers(value))
    except (ValueError, TypeError):
        yield not_numbers(name, "not numbers")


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
