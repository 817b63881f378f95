"""A file's arrays as they stand, for saved designs and for answers to the reference vectors.

Nothing is chosen among them, and nothing is ever unpickled.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from npradar.arrays import Array
from npradar.errors import InputError
from npradar.files.access import MAX_VALUES, size_of
from npradar.files.formats.contents import Variable, is_numeric, join_parts, load_all, side_by_side
from npradar.files.formats.identify import open_file
from npradar.files.forms import Request
from npradar.files.names import axis_of, iq_pairs, quantity_of


def read_arrays(
    path: Path, limit: int = MAX_VALUES, wanted: Callable[[str], bool] = lambda name: True
) -> dict[str, Array]:
    """The wanted arrays, of ``limit`` values in all. What is not numbers comes as text."""
    with _variables(path) as variables:
        chosen = {name: variable for name, variable in variables.items() if wanted(name)}
        return dict(zip(chosen, load_all(chosen.values(), limit), strict=True))


def list_arrays(path: Path) -> list[str]:
    """The names that ``read_arrays`` would give."""
    with _variables(path) as variables:
        return list(variables)


def read_table(path: Path, limit: int) -> Array:
    """The numbers (rows, columns) in text of up to ``limit`` bytes, less any labels of the rows.

    Columns that are named as real and imaginary parts are joined.
    """
    size_of(path, limit)
    with _variables(path) as variables:
        columns = {name: column for name, column in variables.items() if is_numeric(column)}
        if pairs := iq_pairs(list(columns)):
            real, imag = ([columns[name] for name in part] for part in zip(*pairs, strict=True))
            return join_parts(side_by_side(real).load(), side_by_side(imag).load())
        first, *others = variables
        names = [name for name in columns if not (others and name == first and axis_of(name))]
        if not names or {quantity_of(name) for name in names} == {"size", "phase"}:
            raise InputError(f"its columns are {list(variables)}; save real and imaginary parts")
        return side_by_side([columns[name] for name in names]).load()


@contextmanager
def _variables(path: Path) -> Iterator[dict[str, Variable]]:
    """The one array of a .npy file goes by the file's name."""
    with open_file(path, Request(is_clutter=True)) as contents:
        stem = path.stem if path.suffix.lower() == ".npy" else ""
        yield {f"{stem}.{v.name}".strip(".") if stem else v.name: v for v in contents.variables}
