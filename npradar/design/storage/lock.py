"""One run at a time in a design's folder. The system frees the lock if the run is killed."""

import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from npradar._support.atomic import require_writable
from npradar.errors import InputError

_held: ContextVar[tuple[Path, ...]] = ContextVar("held", default=())  # by this thread


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Have the sole use of ``folder``, or refuse. If this made it and it stays empty, it goes."""
    real = Path(os.path.realpath(folder))
    new_folders = [each for each in (real, *real.parents) if not os.path.exists(each)]
    with ExitStack() as undo:
        undo.callback(_remove_if_empty, new_folders)
        if real not in _held.get():
            require_writable(folder)
            try:
                undo.enter_context(_lock(real))
            except (BlockingIOError, FileExistsError):
                new_folders.clear()
                raise InputError(f"another run is using {folder}: choose another folder") from None
            except OSError as error:  # some network file systems have no locks
                warnings.warn(f"cannot lock {folder}: {error.strerror}", stacklevel=3)
            undo.callback(_held.reset, _held.set((*_held.get(), real)))
        yield


@contextmanager
def _lock(folder: Path) -> Iterator[None]:
    with ExitStack() as undo:
        if sys.platform == "win32":  # which deletes such a file when it is closed
            flags = os.O_CREAT | os.O_EXCL | os.O_TEMPORARY
            undo.callback(os.close, os.open(folder / ".npradar.lock", flags))
        else:
            import fcntl

            undo.callback(os.close, descriptor := os.open(folder, os.O_RDONLY))
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            undo.callback(fcntl.flock, descriptor, fcntl.LOCK_UN)  # a simulator may have forked
        yield


def _remove_if_empty(folders: list[Path]) -> None:
    for folder in folders:
        with suppress(OSError):
            folder.rmdir()
