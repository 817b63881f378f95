"""Named arrays from NumPy, MAT, HDF5 and JSON files. Nothing is ever unpickled."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

from npradar.arrays import Array
from npradar.errors import InputError
from npradar.files.access import first_bytes, read_bytes, reading
from npradar.files.formats import foreign, hdf5, json_arrays, mat, npy
from npradar.files.stored import MAX_VALUES, Stored, is_numeric, join_parts, load_all, not_numbers

__all__ = [
    "MAX_VALUES",
    "catalogue",
    "is_container",
    "is_numeric",
    "join_parts",
    "list_arrays",
    "read_arrays",
    "read_bytes",
    "reading",
]

Opener = Callable[[Path], AbstractContextManager[Iterable[Stored]]]


def read_arrays(
    path: Path, limit: int = MAX_VALUES, wanted: Callable[[str], bool] = lambda name: True
) -> dict[str, Array]:
    """The wanted arrays, of ``limit`` values in all. What is not numbers comes as a string."""
    with catalogue(path) as arrays:
        names = [name for name in arrays if wanted(name)]
        return dict(zip(names, load_all([arrays[name] for name in names], limit), strict=True))


def list_arrays(path: Path) -> list[str]:
    """The names that ``read_arrays`` would give."""
    with catalogue(path) as arrays:
        return list(arrays)


@contextmanager
def catalogue(path: Path) -> Iterator[dict[str, Stored]]:
    """The file's arrays, not yet loaded. Fields and members of groups are named ``outer.inner``."""
    opener = _opener(path)
    if opener is None:
        raise InputError("it is cut short, damaged or not a NumPy, MAT, HDF5 or JSON file")
    with opener(path) as arrays:
        named: dict[str, Stored] = {}
        for array in arrays:
            twice = array.name in named
            named[array.name] = not_numbers(array.name, "given twice") if twice else array
        yield named


def is_container(path: Path) -> bool:
    """Whether the file has named arrays. A format that we know and do not read is refused."""
    return _opener(path) is not None


def _opener(path: Path) -> Opener | None:
    """Go by the contents where they tell, as an ending can be wrong."""
    head, suffix = first_bytes(path), path.suffix.lower()
    foreign.refuse(head)
    if head.startswith(b"\x93NUMPY"):
        return npy.open_npy
    if head.startswith((b"PK\3\4", b"PK\5\6")):
        return npy.open_npz
    if head.startswith(b"MATLAB 7.3") or hdf5.has_signature(head):
        return hdf5.open_hdf5
    if head.startswith(b"MATLAB 5.0") or (suffix == ".mat" and b"\0" in head):
        return mat.open_mat
    if suffix in (".npy", ".npz", ".h5", ".hdf5"):
        raise InputError(f"it is cut short, damaged or not a {suffix} file")
    return json_arrays.open_json if suffix == ".json" else None
