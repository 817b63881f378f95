"""Arrays in JSON: nested lists, with complex numbers as strings or as real and imag."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from npradar.arrays import Array
from npradar.errors import InputError
from npradar.files.access import MAX_TEXT_BYTES, size_of
from npradar.files.formats.contents import Contents, File, Variable, in_memory, join_parts
from npradar.files.formats.text_numbers import parse_rows, plainly


def read(file: File) -> Contents:
    size_of(file.path, MAX_TEXT_BYTES)
    whole = json.loads(file.path.read_bytes(), object_pairs_hook=_without_repeats)
    arrays = list(_arrays("", whole))
    is_table = len(arrays) > 2 and {array.shape for array in arrays} == {(arrays[0].size,)}
    return Contents(arrays, is_table=is_table)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    names = [name for name, _ in pairs]
    if len(set(names)) < len(names):
        raise InputError(f"{max(names, key=names.count)!r} is given twice")
    return dict(pairs)


def _arrays(name: str, value: Any) -> Iterator[Variable]:
    value = _by_column(value)
    if isinstance(value, dict) and value.keys() not in ({"real", "imag"}, {"re", "im"}):
        for key, inner in value.items():
            yield from _arrays(f"{name}.{key}".lstrip("."), inner)
        return
    try:
        yield in_memory(name, _numbers(value))
    except (ValueError, TypeError):
        texts = value if isinstance(value, list) else [value]
        yield in_memory(name, np.array([str(text)[:64] for text in texts]), "not all numbers")


def _by_column(value: Any) -> Any:
    """pandas writes a column as {"0": a, "1": b}, and a table as its rows, with or without keys."""
    match value:
        case dict() if "".join(value).isdecimal() and _is_flat(value):
            return list(value.values())
        case [dict(first), *_] if all(map(_is_flat, value)):
            return {key: [row.get(key) for row in value] for key in first}
        case {"columns": [str(), *_] as names, "data": [list(), *_] as rows}:
            columns = {name: [row[n] for row in rows] for n, name in enumerate(names)}
            return {key: value[key] for key in value if key not in ("columns", "data")} | columns
    return value


def _is_flat(value: Any) -> bool:
    return isinstance(value, dict) and not any(isinstance(v, dict | list) for v in value.values())


def _numbers(value: Any) -> Array:
    match value:
        case list():
            return np.array([_numbers(item) for item in value])
        case {"real": real, "imag": imag} | {"re": real, "im": imag} if len(value) == 2:
            return join_parts(*_numbers([_by_column(real), _by_column(imag)]))
        case str():
            return parse_rows(plainly(value).strip() or "blank", ";").reshape(())
        case None:  # as MATLAB writes NaN
            return np.array(np.nan)
    return np.array(float(value))
