"""Writing files so that a reader sees the old contents or the new, never a part."""

import io
import json
import os
import sys
import time
import uuid
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from npradar.errors import InputError

QUIET_WAIT = 3.0  # seconds for which a lock is awaited without a word


def write_atomically(path: Path, data: bytes) -> None:
    """Write to a temporary file beside ``path``, then rename it."""
    temporary = _temporary(path.parent)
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
        probe = _temporary(folder)  # on Windows, tempfile retries a denied folder without end
        probe.touch()
        probe.unlink()
    except FileExistsError:
        raise InputError(f"cannot write to {folder}: it is a file, not a folder") from None
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from None


def _temporary(folder: Path) -> Path:
    return folder / f".{uuid.uuid4().hex}.tmp"


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Wait for the sole use of ``folder``, which is created if need be, to write a set of files.

    The system releases the lock if the process dies. It is not re-entrant. Where the file system
    has no locks, the block runs all the same: finished work is not thrown away for want of one.
    """
    require_writable(folder)
    lock = _lock_on_windows if sys.platform == "win32" else _lock_on_posix
    speak_at = time.monotonic() + QUIET_WAIT
    with ExitStack() as held:
        while True:
            try:
                held.enter_context(lock(folder))
            except BlockingIOError:
                if time.monotonic() > speak_at:
                    warnings.warn(f"waiting for another run to write to {folder}", stacklevel=3)
                    speak_at = float("inf")
                time.sleep(0.02)
                continue
            except OSError as error:
                warnings.warn(f"cannot lock {folder}: {error.strerror}", stacklevel=3)
            break
        yield


@contextmanager
def _lock_on_posix(folder: Path) -> Iterator[None]:
    """Lock the folder itself, or raise BlockingIOError if it is taken."""
    fcntl = import_module("fcntl")
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        yield
    finally:
        os.close(descriptor)


@contextmanager
def _lock_on_windows(folder: Path) -> Iterator[None]:
    """Lock a file in the folder, or raise BlockingIOError if it is taken."""
    msvcrt, path = import_module("msvcrt"), folder / ".npradar.lock"
    with ExitStack() as undo:
        undo.callback(_remove_unless_open, path)
        try:
            file = undo.enter_context(path.open("ab"))
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        except PermissionError:  # another run holds the file, or is removing it
            raise BlockingIOError from None
        undo.callback(msvcrt.locking, file.fileno(), msvcrt.LK_UNLCK, 1)
        yield


def _remove_unless_open(path: Path) -> None:
    with suppress(OSError):  # Windows refuses while any run has it open, which makes this safe
        path.unlink()


def json_bytes(value: Any) -> bytes:
    """Strict JSON, in which NumPy's arrays and numbers are lists and numbers."""
    text = json.dumps(value, indent=1, allow_nan=False, default=lambda array: array.tolist())
    return f"{text}\n".encode()


def npz_bytes(arrays: Mapping[str, Any]) -> bytes:
    """The contents of an .npz file of these arrays."""
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)
    return buffer.getvalue()
