"""Saving a design with its report in a folder, and loading it again.

model.npz is the whole design, and the other files are made from it. So wherever a save is stopped,
the folder has the old model.npz or the new, and only files that belong to that one.
"""

import os
import shlex
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from npradar._support.atomic import json_bytes, replacing
from npradar._support.console import warn
from npradar.design.design import Design, require_design
from npradar.design.report import make_report
from npradar.design.storage.checkpoint import checkpoints_in, checkpoints_of
from npradar.design.storage.lock import locked
from npradar.design.storage.model_file import model_bytes, read_model
from npradar.errors import InputError, on_failure_say
from npradar.files.access import reading

MODEL_FILE, WAVEFORM_FILE = "model.npz", "waveform.csv"
REPORT_FILES = ("report.json", "report.png")
FILES = (MODEL_FILE, WAVEFORM_FILE, *REPORT_FILES)


def save(
    design: Design, folder: str | os.PathLike[str], *, overwrite: bool = False
) -> dict[str, Any]:
    """Test the design against its baselines, write the four files, and return the report.

    The report's warnings are also printed, on standard error.
    """
    require_design(design)
    model_bytes(design)  # what cannot be saved is refused before the folder is touched
    design.channel.require_at_hand()  # and so is a simulator that is not at hand
    path = Path(folder).absolute()  # a simulator may change the directory
    with claimed(path, overwrite, resume=bool(checkpoints_of(design, path))):
        report = write_design(design, path)
    for warning in report["warnings"]:
        warn(warning)
    return report


def load(folder: str | os.PathLike[str]) -> Design:
    """The design saved in a folder. The path of its model.npz will do too."""
    path = Path(folder)
    if path.suffix == ".npz" and not path.is_dir():
        return read_model(path)
    require_model_file(path)
    return read_model(path / MODEL_FILE)


def require_model_file(folder: Path) -> None:
    """Refuse a folder that has no model.npz."""
    with reading(folder / MODEL_FILE):
        if not (folder / MODEL_FILE).exists() and checkpoints_in(folder):
            raise InputError("the design is not complete; finish its training with --resume")
        (folder / MODEL_FILE).stat()


def is_saved_design(path: Path) -> bool:
    """Whether ``path`` is meant as a design, and not as a waveform file."""
    if path.suffix == ".npz" and zipfile.is_zipfile(path):
        with reading(path), zipfile.ZipFile(path) as archive:
            return {"format_version.npy", "record.npy"} <= set(archive.namelist())
    return path.is_dir()


@contextmanager
def claimed(folder: Path, overwrite: bool, resume: bool = False) -> Iterator[None]:
    """Have the sole use of a folder whose design, if it has one, may be replaced.

    With ``resume``, that includes the design that the stopped run had begun to save.
    """
    with locked(folder):
        existing = [name for name in FILES if os.path.exists(folder / name)]
        has_model = MODEL_FILE in existing
        if resume and has_model and not overwrite:
            overwrite = bool(checkpoints_of(load(folder), folder))
        if existing and not overwrite:
            if checkpoints_in(folder):
                flags = "--resume --force" if resume else "--resume"
                finish = f" (a stopped run's training is there too, which {flags} will finish)"
            else:
                is_partial = has_model and len(existing) < len(FILES)
                finish = f" ({_how_to_finish(folder)})" if is_partial else ""
            raise InputError(
                f"{folder} already holds {existing[0]}{finish}; choose another folder, or "
                "overwrite it with --force (overwrite=True in Python)"
            )
        yield


def write_design(design: Design, folder: Path) -> dict[str, Any]:
    """Write the four files in a ``claimed`` folder, and return the report."""
    old = {name: (folder / name).stat() for name in REPORT_FILES if (folder / name).exists()}
    # Inner blocks end first: the old design's other files go, and then model.npz is replaced.
    with (
        replacing(folder / WAVEFORM_FILE, _csv(design)),
        replacing(folder / MODEL_FILE, model_bytes(design)),
    ):
        for name in (*REPORT_FILES, WAVEFORM_FILE):
            if (folder / name).is_file():
                (folder / name).resolve().unlink()
    return write_report(design, folder, old)


def write_report(
    design: Design, folder: Path, old: Mapping[str, os.stat_result] | None = None
) -> dict[str, Any]:
    """Test the folder's design, and write its other files with the modes of the ``old`` ones."""
    with on_failure_say(lambda: f"the design is kept, and {_how_to_finish(folder)}"):
        report, picture = make_report(design)
        for name, data in zip(FILES[1:], (_csv(design), json_bytes(report), picture), strict=True):
            with replacing(folder / name, data, (old or {}).get(name)):
                pass
    for leftover in [*checkpoints_of(design, folder), *folder.glob(".npradar-*.tmp")]:
        leftover.unlink(missing_ok=True)
    return report


def _how_to_finish(folder: Path) -> str:
    return f"`npradar report {shlex.quote(str(folder))}` will write the files it lacks"


def _csv(design: Design) -> bytes:
    rows = "".join(f"{chip.real!r},{chip.imag!r}\n" for chip in design.waveform.tolist())
    return f"real,imag\n{rows}".encode()
