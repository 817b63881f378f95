"""Running trials on an executor, and keeping their results on disk so that a run can resume.

A result is reused only if the trial, the user's own code and the libraries are all unchanged.
"""

import ast
import hashlib
import json
import math
import os
import pickle
import sys
import sysconfig
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any, Protocol

import numpy as np
import scipy

from npradar._support.atomic import json_bytes, require_writable, write_atomically
from npradar._support.progress import Progress
from npradar.errors import InputError

FORMAT_VERSION = 2
PACKAGE = Path(__file__).resolve().parents[1]
Result = dict[str, Any]


class Trial(Protocol):
    """An object that can be sent to a worker, and holds all the settings of its result."""

    def run(self) -> Result: ...


def run_trials(trials: Sequence[Trial], executor: Executor, folder: Path) -> list[Result]:
    """Each trial's result. They are saved in ``folder`` as they finish."""
    require_writable(folder)
    own_code = own_code_version()
    paths = [folder / f"{_digest(own_code.encode() + _pickled(trial))}.json" for trial in trials]
    results = {path: result for path in paths if (result := _load(path)) is not None}
    waiting = {path: t for path, t in zip(paths, trials, strict=True) if path not in results}
    counts = f"{len(results)} reused, {len(waiting)} to run"
    print(f"{len(results) + len(waiting)} trials: {counts}", file=sys.stderr)

    versions = code_version(), _module_versions()
    check = getattr(executor, "check", lambda: None)  # a cluster must be watched
    with Progress("trials", len(waiting)) as progress:
        try:
            futures = {executor.submit(_run, t, *versions): path for path, t in waiting.items()}
            for future in _as_completed(list(futures), check):
                path, result = futures[future], future.result()
                write_atomically(path, json_bytes(_entry(path, result)))
                results[path] = _decoded(result)
                progress.advance()
        except BrokenExecutor:
            raise OSError("a worker was lost; run the command again to resume") from None
    return [results[path] for path in paths]


def _as_completed(
    futures: list[Future[Result]], check: Callable[[], None]
) -> Iterator[Future[Result]]:
    """The futures as they finish. ``check`` is called after each half second of waiting.

    On Windows, older Pythons notice Ctrl-C only when a wait ends.
    """
    done: SimpleQueue[Future[Result]] = SimpleQueue()
    for future in futures:
        future.add_done_callback(done.put)
    left = len(futures)
    while left:
        try:
            yield done.get(timeout=0.5)
            left -= 1
        except Empty:
            check()


def _run(trial: Trial, expected_version: str, expected_modules: Mapping[str, str]) -> Result:
    """A worker's part."""
    if code_version() != expected_version:
        raise InputError("a worker has another version of npradar, NumPy or SciPy than this script")
    for name, version in _module_versions().items():
        if expected_modules.get(name, version) != version:
            raise InputError(f"a worker has another version of your module {name}: restart it")
    result: object = trial.run()
    if not isinstance(result, dict):
        raise InputError(f"a trial must return a dict of results; got {type(result).__name__}")
    return {str(name): _encoded(name, value) for name, value in result.items()}


def _encoded(name: object, value: Any) -> Any:
    """A result in JSON's own types."""
    if isinstance(value, np.ndarray | np.number | np.bool_):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_encoded(name, item) for item in value]
    if isinstance(value, dict):
        return {str(key): _encoded(name, item) for key, item in value.items()}
    if isinstance(value, complex):
        return {"__complex__": _encoded(name, [value.real, value.imag])}
    if isinstance(value, float) and not math.isfinite(value):
        raise InputError(f"a trial's result {name!r} is not finite: it holds {value}")
    if not isinstance(value, int | float | str | None):
        kind = type(value).__name__
        raise InputError(f"a trial's result {name!r} must be numbers, arrays or text; got {kind}")
    return value


def _decoded(result: Result) -> Result:
    def restored(item: dict[str, Any]) -> Any:
        return complex(*item["__complex__"]) if "__complex__" in item else item

    return dict(json.loads(json.dumps(result), object_hook=restored))


def _entry(path: Path, result: Result) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "code_version": code_version(),
        "checksum": _digest(path.name.encode() + json_bytes(result)),
        "result": result,
    }


def _load(path: Path) -> Result | None:
    """The saved result, or None if it is missing, damaged or stale."""
    with suppress(OSError, ValueError, KeyError, TypeError, RecursionError):
        entry = json.loads(path.read_bytes())
        if entry == _entry(path, entry["result"]):
            return _decoded(entry["result"])
    return None


def _pickled(trial: Trial) -> bytes:
    """The trial as a worker gets it. Unlike its ``repr``, this leaves out none of its settings."""
    try:
        data = pickle.dumps(trial)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise InputError(
            f"a trial cannot be sent to the workers ({error}). Define its functions and classes "
            "at the top level of a file, and use functools.partial in place of a lambda"
        ) from None
    if b"__main__" in data and "__main__" not in _own_modules():
        raise InputError("workers cannot load code from a notebook or a prompt: put it in a file")
    return data


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:24]


@cache  # a process goes on running the code that it loaded, even if the file is then edited
def _source(path: Path) -> bytes:
    return path.read_bytes().replace(b"\r\n", b"\n")


@cache
def code_version() -> str:
    """A digest of the package's source and of the versions of NumPy and SciPy."""
    sources = b"".join(map(_source, sorted(PACKAGE.rglob("*.py"), key=Path.as_posix)))
    return _digest(f"{np.__version__} {scipy.__version__}".encode() + sources)


def own_code_version() -> str:
    """A digest of the script and its local modules, even those that only a trial will import."""
    files, unread = set(), set(_own_modules().values())
    while unread:
        files.add(path := unread.pop())
        unread |= _own_imports(path) - files
    return _digest(b"".join(os.fsencode(path.name) + _source(path) for path in sorted(files)))


def _module_versions() -> dict[str, str]:
    """A digest of each local module that is loaded, but for the program itself."""
    modules = _own_modules().items()
    return {name: _digest(_source(path)) for name, path in modules if not name.startswith("__")}


def _own_modules() -> dict[str, Path]:
    files = {name: getattr(module, "__file__", None) for name, module in sys.modules.copy().items()}
    return {name: Path(f) for name, f in files.items() if isinstance(f, str) and _is_own(f)}


@cache
def _is_own(file: str) -> bool:
    """Whether it is the user's: not Python's, not ours, and not in an installed package."""
    path, python = Path(file).resolve(), Path(sysconfig.get_path("stdlib")).resolve()
    installed = {"site-packages", "dist-packages"} & {*path.parts, *Path(file).parts}
    return path.exists() and not installed and not {python, PACKAGE} & {path, *path.parents}


@cache
def _imported_names(source: bytes) -> list[str]:
    names: list[str] = []
    with suppress(SyntaxError, ValueError):  # it is not Python's source
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                names += [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                names.append(node.module)
    return names


def _own_imports(path: Path) -> set[Path]:
    """The files of the local modules, and of the whole local packages, that a file imports."""
    files: set[Path] = set()
    for name in _imported_names(_source(path)):
        with suppress(ImportError, ValueError):
            if spec := find_spec(name.partition(".")[0]):
                folders = filter(_is_own, spec.submodule_search_locations or [])
                files.update(file for folder in folders for file in Path(folder).rglob("*.py"))
                if spec.origin and spec.has_location and _is_own(spec.origin):
                    files.add(Path(spec.origin))
    return files
