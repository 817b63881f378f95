"""model.npz: a design as plain arrays and a JSON record. docs/reports.md gives the format."""

import json
import math
from pathlib import Path
from typing import Any, cast

import numpy as np

from npradar._support.atomic import npz_bytes
from npradar.analysis import Limits
from npradar.arrays import Array
from npradar.design.channels import restore
from npradar.design.design import Design, describe
from npradar.design.detectors import (
    CoherentDetector,
    Mixture,
    MixtureDetector,
    MonotoneDetector,
    PhaseBlindReceiver,
    SquareLaw,
)
from npradar.errors import InputError
from npradar.files.access import MAX_VALUES, reading
from npradar.files.named_arrays import read_arrays
from npradar.learn import Detector, Receiver
from npradar.nn import MLP
from npradar.nn.mlp import ACTIVATIONS
from npradar.radar import Band, Penalty

# Version 2 adds simulators and the sidelobe limit. Version 3 adds the mixture detector, the phase
# reference, and checkpoints, whose threshold is null. Version 4 adds a network's activation, and
# version 5 the guard for strong targets.
FORMAT_VERSION = 5
OPTIONAL = {  # what a record means by leaving these out
    "simulator": None,
    "gradient": None,
    "transmissions": None,
    "waveform_dropped": False,
    "chip_rate": None,
}
USUAL_ACTIVATION = {"paper": "sigmoid", "phase-blind": "elu"}  # for a record that names none


def model_bytes(design: Design) -> bytes:
    """The contents of model.npz, in the newest version."""
    _require_exactly(design.limits, Limits)
    _require_exactly(design.penalty, Penalty)
    detector_record, arrays = _detector_contents(design.detector)
    if not all(np.isfinite(array).all() for array in arrays.values()):
        raise InputError("cannot save the design: its detector holds values that are not finite")
    threshold = None if math.isnan(design.threshold) else design.threshold
    record = describe(design)
    record |= {"pfa": design.pfa, "threshold": threshold} | detector_record
    arrays = {"waveform": design.waveform, "losses": design.losses} | arrays
    arrays |= design.channel.arrays
    text = json.dumps(record, default=lambda number: number.item())
    return npz_bytes(arrays | {"format_version": FORMAT_VERSION, "record": text})


def _require_exactly(part: object, *classes: type) -> None:
    """Refuse a subclass too, since it would come back as its base class."""
    if type(part) not in classes:
        raise InputError(
            f"cannot save the design's {type(part).__name__}: model.npz holds numbers and no code, "
            f"so that part must be a plain {' or '.join(each.__name__ for each in classes)}"
        )


def _detector_contents(detector: Detector) -> tuple[dict[str, Any], dict[str, Any]]:
    """The detector's fields of the record, and its arrays."""
    record: dict[str, Any] = {}
    arrays: dict[str, Any] = {}
    if type(detector) is MonotoneDetector:
        record["monotone"] = {"step": detector.step, "rise": detector.rise}
        arrays["strength_filters"] = detector.filters
        arrays["centre"] = detector.centre
        detector = detector.inner
    if type(detector) is CoherentDetector:
        record["phase_reference"] = detector.level
        detector = detector.inner
    inner_record, inner_arrays = _inner_contents(detector)
    return inner_record | record, inner_arrays | arrays


def _inner_contents(detector: Detector) -> tuple[dict[str, Any], dict[str, Any]]:
    _require_exactly(detector, Receiver, PhaseBlindReceiver, SquareLaw, MixtureDetector)
    if isinstance(detector, SquareLaw):
        return {"detector": detector.kind}, {"filters": detector.w}
    if isinstance(detector, MixtureDetector):
        p0, p1 = detector.absent, detector.present
        for mixture in (p0, p1):
            _require_exactly(mixture, Mixture)
        if len(p0.weights) != len(p1.weights):
            raise InputError("cannot save two mixtures with different numbers of components")
        return {"detector": detector.kind}, {
            "whitening": detector.whitening,
            "weights": np.stack([p0.weights, p1.weights]),
            "covariances": np.stack([p0.covariances, p1.covariances]),
        }

    mlp = cast(Receiver | PhaseBlindReceiver, detector).mlp
    _require_exactly(mlp, MLP)
    if mlp.activation not in list(ACTIVATIONS):
        raise InputError(
            "cannot save an activation of your own: model.npz holds numbers and no code, so it "
            f"must be named, as one of {', '.join(ACTIVATIONS)}"
        )
    kind, arrays = "paper", {}
    if isinstance(detector, PhaseBlindReceiver):
        kind, arrays = detector.kind, {"filters": detector.filters}
    record = {"detector": kind, "sizes": mlp.sizes, "activation": mlp.activation}
    return record, {"theta": mlp.theta} | arrays


def _detector(record: dict[str, Any], arrays: dict[str, Array]) -> Detector:
    """The inverse of ``_detector_contents``."""
    detector = _inner_detector(record, arrays)
    if "phase_reference" in record:
        detector = CoherentDetector(detector, float(record["phase_reference"]))
    if "monotone" in record:
        filters, centre = arrays["strength_filters"], arrays["centre"]
        detector = MonotoneDetector(detector, filters, centre, **record["monotone"])
    return detector


def _inner_detector(record: dict[str, Any], arrays: dict[str, Array]) -> Detector:
    kind = record["detector"]
    if kind == SquareLaw.kind:
        return SquareLaw(arrays["filters"])
    if kind == MixtureDetector.kind:
        absent, present = map(Mixture, arrays["weights"], arrays["covariances"])
        return MixtureDetector(arrays["whitening"], absent, present)
    if kind not in USUAL_ACTIVATION:
        raise InputError(f"it has a detector of the unknown kind {kind!r}")
    activation = record.get("activation", USUAL_ACTIVATION[kind])
    mlp = MLP(tuple(record["sizes"]), activation, arrays["theta"])
    return Receiver(mlp) if kind == "paper" else PhaseBlindReceiver(arrays["filters"], mlp)


def read_model(path: Path, needs_threshold: bool = True) -> Design:
    """The design in a model.npz of any version. A checkpoint's threshold is NaN."""
    with reading(path):
        arrays = read_arrays(path, 3 * MAX_VALUES)  # room for the largest clutter, and the losses
        if "format_version" not in arrays or "record" not in arrays:
            raise InputError("it is not a saved npradar design")
        if arrays["format_version"] not in range(1, FORMAT_VERSION + 1):
            raise InputError(
                f"it has format version {arrays['format_version']}, and this npradar reads up to "
                f"version {FORMAT_VERSION}; upgrade npradar"
            )
        record = OPTIONAL | json.loads(arrays["record"].item())
        if record["threshold"] is None and needs_threshold:
            raise InputError("it has no threshold yet; finish its training with --resume")
        design = _design(record, arrays)
        probe = design.score(design.waveform[None])  # fails unless the parts fit together
        if not np.isfinite([*probe, record["threshold"] or 0]).all():
            raise InputError("its detector holds values that are not finite")
        return design


def _design(record: dict[str, Any], arrays: dict[str, Array]) -> Design:
    bands = tuple(Band(**band) for band in record["limits"]["bands"])
    return Design(
        waveform=arrays["waveform"],
        detector=_detector(record, arrays),
        threshold=math.nan if record["threshold"] is None else float(record["threshold"]),
        pfa=float(record["pfa"]),
        scenario=restore(record, arrays),
        limits=Limits(**record["limits"] | {"bands": bands}),
        seed=record["seed"],
        recipe=record["recipe"],
        method=record["method"],
        penalty=Penalty(record["par_weight"], record["spectrum_weight"], bands),
        losses=arrays["losses"],
        transmissions=record["transmissions"],
        waveform_dropped=record["waveform_dropped"],
        chip_rate=record["chip_rate"],
        gradient=record["gradient"],
    )
