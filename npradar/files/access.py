"""Opening a user's file: the limits on its size, and one clear message for whatever goes wrong."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from npradar.errors import InputError

MAX_VALUES = 2**24  # loaded from one file
MAX_TEXT_BYTES = 2**25
MAX_WAVEFORM_BYTES = 2**20  # of text or raw samples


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
    except MemoryError:
        raise InputError(f"cannot read {path}: out of memory") from None
    except Exception as error:  # the parsers of NumPy, SciPy and zipfile raise many kinds
        raise InputError(
            f"cannot read {path}: it is cut short, damaged or not a {path.suffix} file ({error})"
        ) from None


def size_of(path: Path, limit: float = math.inf) -> int:
    """The length of an ordinary file of 1 to ``limit`` bytes. A pipe could block for ever."""
    size = path.stat().st_size
    if not path.is_file():
        raise InputError("it is not an ordinary file")
    if size == 0:
        raise InputError("it is empty")
    require_size("it", size, limit)
    return size


def require_size(name: str, size: int, limit: float) -> None:
    if size > limit:
        raise InputError(f"{name} has {size:,} bytes, and the limit is {limit:,}")
