"""Saving a design with its report: waveform.csv, model.npz, report.json and report.png."""

from os import PathLike
from pathlib import Path
from typing import Any

from npradar.analysis import detection_bound
from npradar.design.baselines import baselines
from npradar.design.evaluation import evaluate
from npradar.design.measured import MeasuredScenario
from npradar.design.model import Design
from npradar.design.storage import MODEL_FILE, describe, model_bytes
from npradar.errors import InputError
from npradar.files.atomic import json_bytes, require_writable, write_atomically

REPORT_VERSION = 1
FILES = (MODEL_FILE, "waveform.csv", "report.json", "report.png")


def prepare_folder(folder: Path, overwrite: bool) -> None:
    """Make sure, before any work is done, that a design can be saved there."""
    existing = [name for name in FILES if (folder / name).exists()]
    if existing and not overwrite:
        raise InputError(
            f"{folder} already holds {existing[0]}; choose another folder, or overwrite it with "
            "--force (overwrite=True in Python)"
        )
    for name in existing:
        if (folder / name).is_dir():
            raise InputError(f"cannot write {folder / name}: it is a folder")
    require_writable(folder)


def save(design: Design, folder: str | PathLike[str], *, overwrite: bool = False) -> dict[str, Any]:
    """Test the design against its baselines, write the four files, and return the report."""
    from npradar.design.picture import report_png  # Matplotlib is slow to load

    folder, model = Path(folder), model_bytes(design)
    prepare_folder(folder, overwrite)
    # The design goes first, so that nothing is lost if the slower report is interrupted. An old
    # report must not be left beside it.
    write_atomically(folder / MODEL_FILE, model)
    for name in FILES[1:]:
        (folder / name).unlink(missing_ok=True)
    rows = "".join(f"{chip.real!r},{chip.imag!r}\n" for chip in design.waveform.tolist())
    write_atomically(folder / "waveform.csv", f"real,imag\n{rows}".encode())

    evaluation, others = evaluate(design), baselines(design)
    measured = isinstance(design.scenario, MeasuredScenario)
    report = {"format_version": REPORT_VERSION} | evaluation.summary() | describe(design)
    report["measured_clutter"] = measured
    report["pd_bound"] = None if measured else float(detection_bound(design.scenario, design.pfa))
    points = {name: roc.at(design.pfa) for name, roc in others.items()}
    report["baselines"] = {
        name: {"pd": point.pd, "pd_interval": list(point.pd_interval)}
        for name, point in points.items()
    }
    write_atomically(folder / "report.json", json_bytes(report))
    write_atomically(folder / "report.png", report_png(evaluation, others))
    return report
