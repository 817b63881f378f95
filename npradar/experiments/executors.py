"""Where trials run: in local processes, or on a Dask cluster."""

import hashlib
import logging
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from npradar._support.threads import one_blas_thread
from npradar.errors import InputError
from npradar.experiments.trial import users_modules

MAX_WINDOWS_JOBS = 61  # ProcessPoolExecutor refuses more there
ANSWER_SECONDS = 20  # for the scheduler to answer
_loaded_versions: dict[str, str] = {}  # in a Dask worker: those that it saw first


class _Pool(ProcessPoolExecutor):
    """Workers start in ``submit``. Ctrl-C is blocked there, so they load undisturbed."""

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        with ExitStack() as undo:
            if sys.platform != "win32":
                before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
                undo.callback(signal.pthread_sigmask, signal.SIG_SETMASK, before)
            job = partial(function, *args, **kwargs)
            return super().submit(_as_in_parent, dict(os.environ), Path.cwd(), job)


def _as_in_parent(environment: dict[str, str], folder: Path, job: Callable[[], Any]) -> Any:
    """Workers start at different times, and ``main`` may have changed either in between."""
    os.environ.clear()
    os.environ.update(environment)
    os.chdir(folder)
    return job()


@contextmanager
def local_executor(jobs: int) -> Iterator[Executor]:
    """Spawned processes with one BLAS thread each. They stop at once on Ctrl-C or an error."""
    if sys.platform == "win32":
        jobs = min(jobs, MAX_WINDOWS_JOBS)
    others = set(multiprocessing.active_children())
    context = multiprocessing.get_context("spawn")
    with one_blas_thread(), _Pool(jobs, context, _start_worker) as pool:
        try:
            yield pool
        except BaseException:
            for worker in set(multiprocessing.active_children()) - others:
                worker.kill()
            raise


def _start_worker() -> None:
    """Leave Ctrl-C to the parent, and do not outlive it if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def exit_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=exit_with_parent, daemon=True).start()


class Cluster(Executor):
    """Dask itself waits for ever on a cluster that cannot work, so call ``check`` while waiting."""

    def __init__(self, client: Any, address: str, wait: float) -> None:
        self.client = client
        self.address = address
        self.wait = wait
        self.executor: Executor = client.get_executor(pure=False)
        self.dumps = import_module("cloudpickle").dumps  # which sends the script's own functions
        self.versions = _code_versions()

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        def call(job: bytes, *args: Any) -> Any:  # nested, so Dask can pass it on without npradar
            return pickle.loads(job)(*args)

        job = partial(_with_same_code, self.versions, partial(function, **kwargs))
        return self.executor.submit(call, pickle.dumps(job), *args)

    def check(self) -> None:
        """If there is no worker, wait a while for one."""
        problem = f"the Dask cluster at {self.address} has no workers"
        deadline = time.monotonic() + self.wait
        if not self._has_worker():
            print(f"{problem}: waiting up to {self.wait:g} s", file=sys.stderr)
        while not self._has_worker():
            if time.monotonic() > deadline:
                raise InputError(f"{problem}; start one that has npradar, or raise --wait")
            time.sleep(0.2)

    def _has_worker(self) -> bool:
        try:
            return bool(self.client.nthreads(callback_timeout=ANSWER_SECONDS))
        except Exception:  # a client that has lost its scheduler fails in many ways
            raise OSError(f"lost the Dask scheduler at {self.address}") from None


def _with_same_code(expected: dict[str, str], function: Callable[..., Any], *args: Any) -> Any:
    """A Dask worker outlives edits, and may have other files. Refuse its result if so."""
    try:
        return function(*args)
    finally:  # by now it has loaded all that the trial needs
        for name, on_disk in _code_versions().items():
            if _loaded_versions.setdefault(name, on_disk) != expected.get(name, on_disk):
                raise InputError(
                    f"a Dask worker has another version of {name} than this script: give it the "
                    "same, and restart it"
                )


def _code_versions() -> dict[str, str]:
    """The versions of NumPy and SciPy, and digests of npradar and of the user's loaded modules."""
    sources = {"npradar": sorted(Path(__file__).parents[1].rglob("*.py"), key=Path.as_posix)}
    for name, module in users_modules().items():
        if not name.startswith("__"):  # the script itself is sent with each trial
            sources[name] = [Path(str(module.__file__))]
    versions = {"NumPy": np.__version__, "SciPy": scipy.__version__}
    for name, paths in sources.items():
        text = b"".join(path.read_bytes().replace(b"\r\n", b"\n") for path in paths)
        versions[name] = hashlib.sha256(text).hexdigest()
    return versions


@contextmanager
def dask_executor(address: str, wait: float) -> Iterator[Executor]:
    """The cluster whose scheduler is at ``address``. Leaving it cancels the trials that wait."""
    try:
        distributed = import_module("distributed")
    except ImportError:
        raise InputError('--scheduler needs Dask: in the clone, pip install ".[dask]"') from None
    # The finalizer of a client that never connected hangs at exit. We close ours below.
    connect = type("Client", (distributed.Client,), {"__del__": lambda _: None})
    with ExitStack() as undo:
        undo.callback(logging.disable, logging.root.manager.disable)
        logging.disable()  # Dask logs tracebacks for the faults that we report in a line
        try:
            client = connect(address, timeout=10, set_as_default=False)
        except Exception as error:  # each kind of address has its own ways to be wrong
            raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        try:
            yield Cluster(client, address, wait)
        finally:
            with suppress(Exception):
                client.close(timeout=5)
