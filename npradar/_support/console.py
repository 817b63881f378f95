"""What every command shares: tables, and turning errors into messages and exit codes."""

import io
import os
import shlex
import subprocess
import sys
import warnings
from collections.abc import Callable, Sequence

from npradar.errors import DivergenceError, InputError


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Plain text in aligned columns."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    lines = [header, ["-" * width for width in widths], *rows]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def warn(message: Warning | str, *_: object, **__: object) -> None:
    """Print a warning. The unused arguments let it stand in for ``warnings.showwarning``."""
    print(f"warning: {message}", file=sys.stderr)


def command_to_resume(words: Sequence[str]) -> str:
    """A command line with --resume, as it is typed on this system."""
    join = subprocess.list2cmdline if sys.platform == "win32" else shlex.join
    return join(words if "--resume" in words else [*words, "--resume"])


def guarded(command: Callable[[], int]) -> int:
    """Run a command. Bad input gives a message and exit code 2, and Ctrl-C gives 130.

    A command says what Ctrl-C has left by raising ``KeyboardInterrupt("kept ...")``. What the
    console cannot encode is printed as backslash escapes, so read the flags inside ``command``.
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = warn
            code = command()
        print(end="", flush=True)  # a closed pipe must show here, not at exit
    except BrokenPipeError:  # as in `npradar check answers.npz | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (InputError, DivergenceError, OSError, MemoryError, ImportError) as error:
        print(f"error: {_explained(error)}", file=sys.stderr)
        return 2
    except KeyboardInterrupt as kept:
        print(f"interrupted: {kept}" if kept.args else "interrupted", file=sys.stderr)
        return 130
    return code


def _explained(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return f"out of memory. {error}".strip()
    if isinstance(error, ImportError):
        return f"cannot load a library, for want of memory or a sound installation: {error}"
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return str(error)
