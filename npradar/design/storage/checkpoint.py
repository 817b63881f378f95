"""Keeping a trained design until it is finished and saved, so that a stop does not lose it.

A checkpoint is a model.npz without a threshold. It is named trained-REQUEST.npz, after a digest of
the settings of its training; in version 0.1, more could follow REQUEST. It is used only when the
user asks, since nothing can tell whether a simulator has changed.
"""

import hashlib
import json
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import asdict, replace
from os import PathLike
from pathlib import Path
from typing import Any

from npradar._support.atomic import require_writable, write_atomically
from npradar.design.design import Design
from npradar.design.recipes import Task
from npradar.design.storage.lock import locked
from npradar.design.storage.model_file import model_bytes, read_model
from npradar.errors import InputError, on_failure_say

ROOM = 2**20  # bytes, for a checkpoint, a design and its report, which take about half of that
RESUME = "--resume (resume=True in Python)"
DISCARD = "discard it with --force (overwrite=True in Python)"


def checkpoints_in(folder: Path) -> list[Path]:
    """The checkpoints that stopped runs have left in a folder."""
    return sorted(folder.glob("trained-*.npz"))


def checkpoints_of(design: Design, folder: Path) -> list[Path]:
    """Those that hold this design's training: a stopped save leaves one beside it."""

    def training(design: Design) -> list[Any]:
        scores = design.score(design.waveform[None])
        return [design.waveform.tolist(), design.losses.tolist(), scores.tolist()]

    found = []
    for path in checkpoints_in(folder):
        with suppress(InputError):  # a damaged one holds no training
            if training(read_model(path, needs_threshold=False)) == training(design):
                found.append(path)
    return found


class Checkpoint:
    """The file for one request to train. Without a folder, it is written only on failure."""

    def __init__(self, folder: str | PathLike[str] | None, task: Task, **settings: Any) -> None:
        self.folder = None if folder is None else Path(folder).absolute()
        self.task = task
        record, arrays = task.channel.record, task.channel.arrays
        # The digest is part of the file format, and in it a chirp_shift of 0 is left out.
        settings = {key: value for key, value in settings.items() if value or key != "chirp_shift"}
        request = [record, asdict(task.limits), asdict(task.penalty), task.method, settings]
        digest = hashlib.sha256(json.dumps(request, default=float).encode())
        for array in arrays.values():
            digest.update(array.tobytes())
        self.stem = f"trained-{digest.hexdigest()[:12]}"
        self.room = ROOM + 2 * sum(array.nbytes for array in arrays.values())

    @contextmanager
    def opened(self, resume: bool, overwrite: bool) -> Iterator[Design | None]:
        """Lock the folder. Gives the training to resume, or None if a new one is to be made."""
        with locked(self.folder) if self.folder else nullcontext():
            yield self._to_resume(resume, overwrite)

    def _to_resume(self, resume: bool, overwrite: bool) -> Design | None:
        if not self.folder:
            if resume:
                raise InputError("resume=True needs checkpoints, the folder of the stopped run")
            return None
        found = checkpoints_in(self.folder)
        if found and resume:
            return self._load(found)
        if found and not overwrite:
            raise InputError(
                f"{found[0]} holds the training of a stopped run: finish it with {RESUME} if the "
                f"channel has not changed, or {DISCARD}"
            )
        require_writable(self.folder, self.room)
        for path in found:
            path.unlink()
        return None

    def _load(self, found: list[Path]) -> Design:
        matching = [path for path in found if path.name.startswith(self.stem)]
        if len(matching) > 1:
            names = " and ".join(map(str, matching))
            raise InputError(f"{names} are for simulators of one name: move all but one away")
        advice = f"resume with the same, or leave out --resume and {DISCARD}"
        if not matching:
            raise InputError(f"{found[0]} was trained with other settings: {advice}")
        design = read_model(matching[0], needs_threshold=False)
        if design.pfa != self.task.pfa:
            raise InputError(f"{matching[0]} was trained for a pfa of {design.pfa:g}: {advice}")
        self.stem = matching[0].stem
        return replace(design, scenario=self.task.channel.scenario)

    @contextmanager
    def keeping(self, design: Design) -> Iterator[None]:
        """Keep the design on the disk unless the block succeeds."""
        path = self.folder and self.folder / f"{self.stem}.npz"
        with on_failure_say(lambda: self._rescue(design, path)):
            if path and not path.exists():  # first, as a simulator can take the process down
                try:
                    write_atomically(path, model_bytes(design))
                except InputError as error:
                    warnings.warn(f"{error}; going on without a checkpoint", stacklevel=4)
            yield
        if path:
            path.unlink(missing_ok=True)

    def _rescue(self, design: Design, path: Path | None) -> str:
        """Write the design wherever that can be done, and say how to finish it."""
        if path:
            with suppress(InputError):
                if not path.exists():
                    write_atomically(path, model_bytes(design))
                return f"the training is kept in {path}, for {RESUME}"
        try:
            path = Path(tempfile.mkdtemp(prefix="npradar-"), f"{self.stem}.npz")
            write_atomically(path, model_bytes(design))
        except (InputError, OSError) as error:
            return f"the training could not be kept ({error})"
        if self.folder:
            return f"the training is kept in {path}: move it to {self.folder}, and use {RESUME}"
        return f"the training is kept: add checkpoints={str(path.parent)!r}, resume=True"
