"""A file's arrays as they stand, for saved designs and for answers to the reference vectors.

Nothing is chosen among them, and nothing is ever unpickled.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from npradar.arrays import Array
from npradar.errors import InputError
from npradar.files.access import MAX_VALUES, size_of
from npradar.files.formats.contents import Variables, by_name, join_parts, load_all, subset
from npradar.files.formats.identify import identify
from npradar.files.formats.text.reader import read_text
from npradar.files.interpret.columns import stacked, without_row_labels
from npradar.files.request import CLUTTER, Request
from npradar.files.vocabulary.names import iq_pairs, polar_pairs, role_of

_AS_IT_STANDS = Request(CLUTTER)  # clutter has the larger limits on a file's size


def read_arrays(
    path: Path, limit: int = MAX_VALUES, wanted: Callable[[str], bool] = lambda name: True
) -> dict[str, Array]:
    """The wanted arrays, of ``limit`` values in all. What is not numbers comes as a string."""
    with _variables(path) as variables:
        chosen = subset(variables, filter(wanted, variables))
        return dict(zip(chosen, load_all(chosen.values(), limit), strict=True))


def list_arrays(path: Path) -> list[str]:
    """The names that ``read_arrays`` would give."""
    with _variables(path) as variables:
        return list(variables)


@contextmanager
def _variables(path: Path) -> Iterator[Variables]:
    file, found = identify(path, _AS_IT_STANDS)
    if not found.has_arrays:
        raise InputError("it is cut short, damaged or not a NumPy, MAT, HDF5 or JSON file")
    with found.read(file) as contents:
        variables = contents.variables.values()
        yield by_name(replace(v, name=contents.full_name(v.name)) for v in variables)


def read_table(path: Path, limit: int) -> Array:
    """The numbers (rows, columns) in text of up to ``limit`` bytes, less any labels of the rows.

    Columns that are named as real and imaginary parts are joined.
    """
    size_of(path, limit)
    identify(path, _AS_IT_STANDS)  # which refuses by name the formats that are not read
    columns = without_row_labels(read_text(path, may_be_bits=False).variables)
    names = list(columns)
    if pairs := iq_pairs(names):
        real, imag = (stacked("", columns, part)[""].load() for part in zip(*pairs, strict=True))
        if np.result_type(real, imag).kind == "c":
            raise InputError(f"the columns {' and '.join(pairs[0])} must hold real numbers")
        return join_parts(real, imag)
    if polar_pairs(names):
        raise InputError(f"its columns are {names}; save the real and imaginary parts instead")
    has_index = len(names) > 1 and role_of(names[0]) == "index"
    return stacked("", columns, names[has_index:])[""].load()
