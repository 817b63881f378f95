"""Writing a file so that a reader sees the old contents or the new, never a part."""

import io
import json
import os
import sys
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from npradar.errors import InputError


def write_atomically(path: Path, data: bytes) -> None:
    """Write beside ``path``, and then replace it. Its folder is made if need be."""
    with replacing(path, data):
        pass


@contextmanager
def replacing(path: Path, data: bytes, like: os.stat_result | None = None) -> Iterator[None]:
    """Write beside ``path`` before the block, and replace it after.

    A link is written through. The file keeps its mode and group, or takes those of ``like``.
    """
    target = Path(os.path.realpath(path))
    temporary = target.with_name(f".npradar-{uuid.uuid4().hex}.tmp")
    try:
        if os.path.lexists(target) and not target.is_file():
            raise OSError("it is not an ordinary file")
        target.parent.mkdir(parents=True, exist_ok=True)
        with temporary.open("wb") as file:
            if old := target.stat() if target.exists() else like:
                _copy_permissions(old, temporary)  # before any private data
            file.write(data)
            file.flush()
            os.fsync(file.fileno())  # a network disk or a quota may refuse only now
        yield
        temporary.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None
    finally:
        with suppress(OSError):
            temporary.unlink()


def _copy_permissions(old: os.stat_result, new: Path) -> None:
    if sys.platform != "win32":
        with suppress(OSError):  # we may not be in that group
            os.chown(new, -1, old.st_gid)
    with suppress(OSError):  # some file systems have no modes
        new.chmod(old.st_mode)


def require_writable(folder: Path, size: int = 4096) -> None:
    """Make the folder if need be, and make sure that ``size`` bytes can be written in it."""
    probe = folder / f".npradar-{uuid.uuid4().hex}.tmp"
    try:
        write_atomically(probe, bytes(size))
    except InputError as error:
        raise InputError(str(error).replace(str(probe), f"to {folder}")) from None
    probe.unlink(missing_ok=True)


def json_bytes(value: Any) -> bytes:
    """Strict JSON, in which NumPy's arrays and numbers are lists and numbers."""
    text = json.dumps(value, indent=1, allow_nan=False, default=lambda array: array.tolist())
    return f"{text}\n".encode()


def npz_bytes(arrays: Mapping[str, Any]) -> bytes:
    """The contents of an .npz file of these arrays."""
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)
    return buffer.getvalue()
