"""Opening a user's file, so that whatever goes wrong ends in one clear message."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from npradar.errors import InputError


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


def size_of(path: Path) -> int:
    """The length in bytes of an ordinary file that is not empty. A pipe could block for ever."""
    size = path.stat().st_size
    if not path.is_file():
        raise InputError("it is not an ordinary file")
    if size == 0:
        raise InputError("it is empty")
    return size


def read_bytes(path: Path, limit: int) -> bytes:
    """The contents of an ordinary file of at most ``limit`` bytes."""
    if (size := size_of(path)) > limit:
        raise InputError(f"it has {size:,} bytes, and the limit is {limit:,}")
    return path.read_bytes()


def first_bytes(path: Path) -> bytes:
    """Enough of a file to tell its format."""
    size_of(path)
    with path.open("rb") as file:
        return file.read(8192)
