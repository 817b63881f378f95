"""Reading a user's answers, or a recorded step, from a dict or from files."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from npradar.arrays import Array
from npradar.errors import InputError
from npradar.files.access import reading
from npradar.files.formats.contents import is_numeric
from npradar.files.named_arrays import list_arrays, read_arrays, read_table
from npradar.vectors.edition import HEADER, LAYOUTS, MAX_SIZE, PARTS
from npradar.vectors.suite import every_answer

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
MAX_CSV_BYTES = 2**24
CONTAINER_SUFFIXES = (".npz", ".npy", ".mat", ".h5", ".hdf5", ".json")
Source = str | PathLike[str] | Mapping[str, Any]
Recognise = Callable[[str], str | None]
Readings = list[Array]  # an answer as it stands, then without what may be a table's labels
Named = Iterator[tuple[str, Readings]]  # what is no answer is not loaded, and has no readings


class Answers(NamedTuple):
    """What was given."""

    arrays: dict[str, Readings]
    stated: dict[str, Any]  # any of chips, width and layout
    others: list[str]  # the names of what else was there
    has_inputs: bool  # whether the vectors' own inputs were there too


def read_answers(source: Source) -> Answers:
    """The answers under their proper names, and what they say of the vectors that they answer."""
    arrays, unknown = read_named(source, [*every_answer(), *HEADER], "answers")
    others = [name for name in unknown if ".in_" not in f".{name}"]
    header = {name: arrays.pop(name)[-1] for name in HEADER if name in arrays}
    return Answers(arrays, _stated(header, _owner(source)), others, others != unknown)


def read_named(
    source: Source, names: Iterable[str], what: str
) -> tuple[dict[str, Readings], list[str]]:
    """The arrays that have these names, and the names of all else. ``what`` is for messages."""
    known = {name.lower(): name for name in names}

    def recognise(given: str) -> str | None:
        """answers.dense.y, dense.y and Dense_Y all mean dense_y."""
        parts = _plain_layer(given.strip().lower()).split(".")
        tails = ("_".join(parts[i:]) for i in range(len(parts)))
        return next((known[tail] for tail in tails if tail in known), None)

    if isinstance(source, Mapping):
        found = _from_mapping(source, recognise)
    elif isinstance(source, str | PathLike):
        found = _from_path(Path(source), recognise, what)
    else:
        raise InputError(f"{what} must be a dict or a path; got {type(source).__name__}")
    listed = list(found)
    # A cell or struct array is listed beside its members. If those are understood, it is too.
    holders = {re.split(r"[{(]", x)[0] for x, _ in listed if re.search(r"[{(]", x) and recognise(x)}
    arrays, unknown = {}, []
    for given, readings in listed:
        if given in holders:
            continue
        name = recognise(given)
        if name is None:
            unknown.append(given)
        elif name in arrays:
            raise InputError(
                f"{_owner(source)} gives {name} twice, the second time as {given}; save only one"
            )
        else:
            arrays[name] = readings
    return arrays, unknown


def _plain_layer(name: str) -> str:
    """MATLAB's net(2).w, net.w{2} and net{3} all become net.w2."""
    name = re.sub(r"[{(](\d)[})]\.([wb])$", r".\2\1", name)
    name = re.sub(r"\.([wb])\{(\d)\}$", r".\1\2", name)
    return re.sub(r"\{([1-6])\}$", lambda cell: f".{PARTS[int(cell[1]) - 1].lower()}", name)


def _owner(source: Source) -> str:
    return "the dict" if isinstance(source, Mapping) else str(source)


def _stated(header: dict[str, Array], owner: str) -> dict[str, Any]:
    def number(name: str, low: int, high: int) -> int:
        for value in range(low, high + 1):
            if header[name].ravel()[:2].tolist() in ([value], [f"{value}"]):
                return value
        said = f"{name.replace('_', ' ')} {header[name].squeeze()}"
        raise InputError(f"{owner} is for {said}, and this npradar has {low} to {high}")

    if "suite_version" in header:
        number("suite_version", 1, 2)
    stated: dict[str, Any] = {
        n: number(f"suite_{n}", 1, MAX_SIZE) for n in ("chips", "width") if f"suite_{n}" in header
    }
    if "suite_interleaved" in header:
        stated["layout"] = LAYOUTS[number("suite_interleaved", 0, 1)]
    return stated


def _from_path(path: Path, recognise: Recognise, what: str) -> Named:
    with reading(path):
        if path.is_dir():
            files = [f for f in sorted(path.iterdir()) if f.suffix.lower() in TEXT_SUFFIXES]
            files = [file for file in files if not file.name.startswith(".")]
        elif path.suffix.lower() in TEXT_SUFFIXES and path.stat():
            files = [path]
        elif path.suffix.lower() in CONTAINER_SUFFIXES or not path.exists():
            arrays = read_arrays(path, wanted=lambda name: bool(recognise(name)))
            yield from ((n, [arrays[n]] if n in arrays else []) for n in list_arrays(path))
            return
        else:
            raise InputError(f"{what} must be .npz, .mat, .h5, .json or a folder of CSV files")
    for file in files:
        with reading(file):
            yield file.stem, _from_table(file) if recognise(file.stem) else []


def _from_table(file: Path) -> Readings:
    """A first row or column that counts up from 0 or 1 may be labels. The right shape will tell."""

    def counts_up(line: Array) -> bool:
        return any(np.array_equal(line, first + np.arange(len(line))) for first in (0, 1))

    tables = [read_table(file, MAX_CSV_BYTES)]
    tables += [t[1:] for t in tables if len(t) > 1 and counts_up(t[0])]
    return tables + [t[:, 1:] for t in tables if t.shape[1] > 1 and counts_up(t[:, 0])]


def _from_mapping(mapping: Mapping[Any, Any], recognise: Recognise, prefix: str = "") -> Named:
    for key, value in mapping.items():
        given = f"{prefix}{key}"
        layers = _layers(given, value) if recognise(f"{given}.W1") else None
        if layers:
            yield from _from_mapping(dict(zip(PARTS, layers, strict=True)), recognise, f"{given}.")
        elif isinstance(value, Mapping):
            yield from _from_mapping(value, recognise, f"{given}.")
        else:
            yield given, [_as_array(value)] if recognise(given) else []


def _layers(name: str, value: Any) -> list[Any] | None:
    """W1, b1, W2 and so on, from six arrays, three pairs, a ``state_dict`` or Flax's tree."""
    if isinstance(value, Mapping):
        value = None if value.keys() & PARTS else value.values()
    if hasattr(value, "shape") or not isinstance(value, Iterable):
        return None
    items = list(value)
    if len(items) == 1 and isinstance(items[0], Mapping):
        return _layers(name, items[0])
    items = [sorted(x.values(), key=np.ndim)[::-1] if isinstance(x, Mapping) else x for x in items]
    if len(items) == 3 and all(isinstance(item, list | tuple) for item in items):
        items = [part for item in items for part in item]
    if all(map(np.isscalar, items)):  # theta itself, as a list
        return None
    if len(items) != len(PARTS):
        raise InputError(
            f"{name} has {len(items)} parts. Give one vector, or {', '.join(PARTS)} in that order "
            "(a state_dict also holds buffers, and parameters() does not)"
        )
    return items


def _as_array(value: Any) -> Array:
    """PyTorch's tensors too, on any device. The grader reports what holds no numbers."""
    if str(getattr(value, "dtype", "")) == "torch.bfloat16":  # which NumPy lacks
        value = value.float()
    try:
        array = np.asarray(value.numpy(force=True) if hasattr(value, "detach") else value)
    except (ValueError, TypeError, RuntimeError):
        return np.array("not numbers")
    return array if is_numeric(array) or array.dtype.kind == "U" else np.array("not numbers")
