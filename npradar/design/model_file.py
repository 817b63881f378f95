"""model.npz: a design as plain arrays and a JSON record. docs/reports.md gives the format."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from npradar.analysis import Limits
from npradar.arrays import Array, Complex
from npradar.atomic import npz_bytes
from npradar.design.channels import Setting, guarded_channel, settings_of
from npradar.design.measured import MeasuredScenario
from npradar.design.model import Design
from npradar.design.phase_blind import PhaseBlindReceiver
from npradar.design.simulator import Simulator
from npradar.errors import InputError
from npradar.files.containers import MAX_VALUES, read_arrays, reading
from npradar.learn import Detector, Receiver
from npradar.nn import MLP
from npradar.radar import Band, Penalty, Scenario

FORMAT_VERSION = 2  # version 1 has no simulator and no sidelobe limit
OPTIONAL = {"simulator": None, "transmissions": None, "waveform_dropped": False, "chip_rate": None}


def describe(design: Design) -> dict[str, Any]:
    """The settings that made the design. Of a channel that is code, only the name is kept."""
    channel = guarded_channel(design.scenario, "train")
    simulator = channel.name if isinstance(channel, Simulator) else None
    return {
        "recipe": design.recipe,
        "method": design.method,
        "seed": int(design.seed),
        "scenario": settings_of(channel)
        if isinstance(channel, Scenario)
        else {"chips": channel.chips},
        "limits": asdict(design.limits),
        "par_weight": design.penalty.par_weight,
        "spectrum_weight": design.penalty.spectrum_weight,
        "simulator": simulator,
        "transmissions": design.transmissions,
        "waveform_dropped": design.waveform_dropped,
        "chip_rate": design.chip_rate,
    }


def model_bytes(design: Design) -> bytes:
    """The contents of model.npz, in the oldest version that can hold the design."""
    record = describe(design)
    record |= {"pfa": design.pfa, "threshold": design.threshold}
    version = 2 if record["simulator"] or design.limits.max_sidelobe_db is not None else 1
    if version == 1:
        del record["limits"]["max_sidelobe_db"]
    record = {key: value for key, value in record.items() if value is not OPTIONAL.get(key, ...)}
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
    if type(design.scenario) is MeasuredScenario:
        arrays["clutter"] = design.scenario.clutter
    text = json.dumps(record, default=lambda number: number.item())
    return npz_bytes(arrays | {"format_version": version, "record": text})


def read_model(path: Path) -> Design:
    """The design in a model.npz of any version."""
    with reading(path):
        arrays = read_arrays(path, 3 * MAX_VALUES)  # room for the largest clutter, and the losses
        if "format_version" not in arrays or "record" not in arrays:
            raise InputError("it is not a saved npradar design")
        if arrays["format_version"] not in range(1, FORMAT_VERSION + 1):
            raise InputError(
                f"it has format version {arrays['format_version']}, and this npradar reads up to "
                f"version {FORMAT_VERSION}; upgrade npradar"
            )
        design = _design(OPTIONAL | json.loads(arrays["record"].item()), arrays)
        probe = design.score(design.waveform[None])  # fails unless the parts fit together
        if len(design.waveform) != design.scenario.chips:
            raise InputError("its waveform and its scenario differ in length")
        if not np.isfinite([*probe, design.threshold]).all():
            raise InputError("its detector holds values that are not finite")
        return design


def _design(record: dict[str, Any], arrays: dict[str, Array]) -> Design:
    scenario: Setting = Scenario(**record["scenario"])
    if record["simulator"]:
        scenario = Simulator(str(record["simulator"]), scenario.chips)
    elif "clutter" in arrays:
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
        transmissions=record["transmissions"],
        waveform_dropped=record["waveform_dropped"],
        chip_rate=record["chip_rate"],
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
