"""Writing files so that a reader sees the old contents or the new, never a part."""

import errno
import io
import json
import os
import shutil
import stat
import sys
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from npradar.errors import InputError


def write_atomically(path: Path, data: bytes) -> None:
    """Write to a temporary file beside ``path``, then rename it."""
    with _writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
    write_together({path: data})


def write_together(files: Mapping[Path, bytes], remove: Iterable[Path] = ()) -> None:
    """Replace a set of files, and remove others, so that old and new never stand side by side.

    No system renames several files at once. So the first file decides: the other old files are
    hidden before it is replaced, and the other new ones appear after it. An error or Ctrl-C
    leaves the whole old set or the whole new one, if the system still renames. A kill leaves a
    part of one set, and the first file is always in that part.

    A symbolic link is written through, and a file that is replaced keeps its permissions.
    """
    targets = {path: Path(os.path.realpath(path)) for path in [*files, *remove]}
    first, *others = targets
    new = {path: _temporary(targets[path]) for path in files}
    old = {path: _temporary(targets[path]) for path in others if targets[path].is_file()}
    with ExitStack() as cleanup:
        cleanup.callback(remove_files, [*new.values(), *old.values()])
        for path, data in files.items():
            require_replaceable(path)
            with _writing(path), new[path].open("wb") as file:
                _copy_permissions(targets[path], new[path])  # before any private data
                _write(file, data)
        try:
            for path, hidden in old.items():
                with _writing(path):
                    targets[path].replace(hidden)
            for path, temporary in new.items():
                with _writing(path):
                    temporary.replace(targets[path])
        except BaseException:
            for path, temporary in (old if new[first].exists() else new).items():
                with suppress(OSError):
                    temporary.replace(targets[path])
            raise


def require_replaceable(path: Path) -> None:
    """Refuse what a rename would destroy, or could not replace."""
    with _writing(path), suppress(FileNotFoundError):
        if not stat.S_ISREG(path.stat().st_mode):
            raise OSError(errno.EINVAL, "it is not an ordinary file")
        target = path.resolve()
        target.replace(target)  # which does nothing, but Windows refuses it for an open file


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        may_be_open = isinstance(error, PermissionError) and os.path.isfile(path)
        advice = " (is it open in another program?)" if may_be_open else ""
        raise InputError(f"cannot write {path}: {error.strerror or error}{advice}") from None


def _write(file: BinaryIO, data: bytes) -> None:
    file.write(data)
    file.flush()
    os.fsync(file.fileno())  # a network disk or a quota may refuse only now


def remove_files(paths: Iterable[Path]) -> None:
    """Remove those that can be removed."""
    for path in paths:
        with suppress(OSError):
            path.unlink()


def _copy_permissions(old: Path, new: Path) -> None:
    """Give ``new`` the group, owner, mode and access lists of ``old``, where the system lets us."""
    try:
        status = old.stat()
    except FileNotFoundError:
        return
    if sys.platform != "win32":
        with suppress(OSError):
            os.chown(new, -1, status.st_gid)
            os.chown(new, status.st_uid, -1)  # only root may give a file away
    with suppress(OSError):  # some file systems have no modes
        shutil.copystat(old, new)
        os.utime(new)  # the times were copied too


def require_writable(folder: Path, size: int = 4096) -> None:
    """Create the folder if need be, and make sure that ``size`` bytes can be written in it."""
    probe = _temporary(folder / "probe")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with probe.open("wb") as file:
            _write(file, bytes(size))
    except FileExistsError:
        raise InputError(f"cannot write to {folder}: it is a file, not a folder") from None
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror or error}") from None
    finally:
        remove_files([probe])


def _temporary(path: Path) -> Path:
    # Not from tempfile, which on Windows retries a denied folder without end.
    return path.parent / f".{path.name[:32]}.{uuid.uuid4().hex}.tmp"


def remove_leftovers(path: Path) -> None:
    """Remove what a killed write to ``path`` has left. No other may be under way."""
    remove_files(path.parent.glob(f".{path.name}.{'?' * 32}.tmp"))


def json_bytes(value: Any) -> bytes:
    """Strict JSON, in which NumPy's arrays and numbers are lists and numbers."""
    text = json.dumps(value, indent=1, allow_nan=False, default=lambda array: array.tolist())
    return f"{text}\n".encode()


def npz_bytes(arrays: Mapping[str, Any]) -> bytes:
    """The contents of an .npz file of these arrays."""
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)
    return buffer.getvalue()
