"""Writing files so that a reader sees the old contents or the new, never a part."""

import io
import json
import os
import tempfile
import uuid
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from npradar.errors import InputError


def write_atomically(path: Path, data: bytes) -> None:
    """Write to a temporary file beside ``path``, then rename it."""
    temporary = path.parent / f".{uuid.uuid4().hex}.tmp"
    try:
        try:
            with temporary.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            temporary.replace(path)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def require_writable(folder: Path) -> None:
    """Create the folder if need be, and make sure that a file can be written in it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except FileExistsError:
        raise InputError(f"cannot write to {folder}: it is a file, not a folder") from None
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from None


def json_bytes(value: Any) -> bytes:
    """Strict JSON, in which NumPy's arrays and numbers are lists and numbers."""
    text = json.dumps(value, indent=1, allow_nan=False, default=lambda array: array.tolist())
    return f"{text}\n".encode()


def npz_bytes(arrays: Mapping[str, Any]) -> bytes:
    """The contents of an .npz file of these arrays."""
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)
    return buffer.getvalue()
