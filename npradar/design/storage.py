"""model.npz: a design as plain arrays and a JSON record. docs/designing.md gives the format."""

import json
import zipfile
from dataclasses import asdict
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from npradar.analysis import Limits
from npradar.arrays import Array, Complex
from npradar.design.measured import MeasuredScenario, settings_of
from npradar.design.model import Design
from npradar.design.phase_blind import PhaseBlindReceiver
from npradar.errors import InputError
from npradar.files.atomic import npz_bytes
from npradar.files.containers import MAX_VALUES, read_arrays, reading
from npradar.learn import Detector, Receiver
from npradar.nn import MLP
from npradar.radar import Band, Penalty, Scenario

FORMAT_VERSION = 1
MODEL_FILE = "model.npz"


def describe(design: Design) -> dict[str, Any]:
    """The settings that made the design."""
    return {
        "recipe": design.recipe,
        "method": design.method,
        "seed": int(design.seed),
        "scenario": settings_of(design.scenario),
        "limits": asdict(design.limits),
        "par_weight": design.penalty.par_weight,
        "spectrum_weight": design.penalty.spectrum_weight,
    }


def model_bytes(design: Design) -> bytes:
    """The contents of model.npz."""
    if (kind := type(design.scenario)) not in (Scenario, MeasuredScenario):
        raise InputError(f"cannot save a scenario of type {kind.__name__}: its code would be lost")
    record = describe(design) | {"pfa": design.pfa, "threshold": design.threshold}
    arrays: dict[str, Any] = {"waveform": design.waveform, "losses": design.losses}
    detector = design.detector
    if isinstance(detector, np.ndarray):
        record["detector"], arrays["filters"] = "square-law", detector
    elif isinstance(detector, Receiver | PhaseBlindReceiver):
        record["detector"], record["sizes"] = "paper", detector.mlp.sizes
        arrays["theta"] = detector.mlp.theta
        if isinstance(detector, PhaseBlindReceiver):
            record["detector"], arrays["filters"] = "phase-blind", detector.filters
    else:
        raise InputError(f"cannot save a detector of type {type(detector).__name__}")
    if isinstance(design.scenario, MeasuredScenario):
        arrays["clutter"] = design.scenario.clutter
    text = json.dumps(record, default=lambda number: number.item())
    return npz_bytes(arrays | {"format_version": FORMAT_VERSION, "record": text})


def is_saved_design(path: Path) -> bool:
    """Whether ``path`` is meant as a design, and not as a waveform file."""
    if path.suffix == ".npz" and zipfile.is_zipfile(path):
        with reading(path), zipfile.ZipFile(path) as archive:
            return {"format_version.npy", "record.npy"} <= set(archive.namelist())
    return path.is_dir()


def load(folder: str | PathLike[str]) -> Design:
    """The design saved in a folder. The path of its model.npz will do too."""
    path = Path(folder)
    if path.suffix != ".npz" or path.is_dir():
        path /= MODEL_FILE
    with reading(path):
        arrays = read_arrays(path, 3 * MAX_VALUES)  # room for the largest clutter, and the losses
        if "format_version" not in arrays or "record" not in arrays:
            raise InputError("it is not a saved npradar design")
        if arrays["format_version"] != FORMAT_VERSION:
            raise InputError(
                f"it has format version {arrays['format_version']}, and this npradar reads version "
                f"{FORMAT_VERSION}; upgrade npradar"
            )
        design = _design(json.loads(arrays["record"].item()), arrays)
        probe = design.score(design.waveform[None])  # fails unless the parts fit together
        if len(design.waveform) != design.scenario.chips:
            raise InputError("its waveform and its scenario differ in length")
        if not np.isfinite([*probe, design.threshold]).all():
            raise InputError("its detector holds values that are not finite")
        return design


def _design(record: dict[str, Any], arrays: dict[str, Array]) -> Design:
    scenario = Scenario(**record["scenario"])
    if "clutter" in arrays:
        scenario = MeasuredScenario(**record["scenario"], clutter=arrays["clutter"])
    bands = tuple(Band(**band) for band in record["limits"]["bands"])
    return Design(
        waveform=arrays["waveform"],
        detector=_detector(record, arrays),
        threshold=float(record["threshold"]),
        pfa=float(record["pfa"]),
        scenario=scenario,
        limits=Limits(**record["limits"] | {"bands": bands}),
        seed=record["seed"],
        recipe=record["recipe"],
        method=record["method"],
        penalty=Penalty(record["par_weight"], record["spectrum_weight"], bands),
        losses=arrays["losses"],
    )


def _detector(record: dict[str, Any], arrays: dict[str, Array]) -> Detector | Complex:
    kind = record["detector"]
    if kind == "square-law":
        return arrays["filters"]
    sizes, theta = tuple(record["sizes"]), arrays["theta"]
    if kind == "paper":
        return Receiver(MLP(sizes, "sigmoid", theta))
    if kind == "phase-blind":
        return PhaseBlindReceiver(arrays["filters"], MLP(sizes, "elu", theta))
    raise InputError(f"it has a detector of the unknown kind {kind!r}")
