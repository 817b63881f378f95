"""The kinds of detector that a design can hold, behind the interface ``Scorer``.

``Design.detector`` holds the filter or the receiver itself. Only this file asks which kind that is.
"""

from typing import Any, cast

import numpy as np

from npradar.arrays import Array, Complex
from npradar.design.detectors.coherent import CoherentDetector
from npradar.design.detectors.interface import Scorer
from npradar.design.detectors.mixture import MixtureDetector
from npradar.design.detectors.paper import PaperNetwork
from npradar.design.detectors.phase_blind import PhaseBlindReceiver
from npradar.design.detectors.square_law import SquareLaw
from npradar.errors import InputError
from npradar.learn import Detector, Receiver
from npradar.nn import MLP

AnyDetector = Scorer | Detector | Complex  # the last two are a receiver and a square law's filter


def scorer_of(detector: AnyDetector) -> Scorer:
    """The detector behind the interface."""
    if isinstance(detector, np.ndarray):
        return SquareLaw(detector)
    if isinstance(detector, PhaseBlindReceiver | MixtureDetector | CoherentDetector):
        return detector
    return PaperNetwork(cast(Detector, detector))


def restore_detector(record: dict[str, Any], arrays: dict[str, Array]) -> AnyDetector:
    """The detector that ``Scorer.saved`` describes."""
    if level := record.get("phase_reference"):
        inner = restore_detector(record | {"phase_reference": None}, arrays)
        return CoherentDetector(scorer_of(inner), float(level))
    match record["detector"]:
        case "square-law":
            return arrays["filters"]
        case "paper":
            return Receiver(MLP(tuple(record["sizes"]), "sigmoid", arrays["theta"]))
        case "phase-blind":
            mlp = MLP(tuple(record["sizes"]), "elu", arrays["theta"])
            return PhaseBlindReceiver(arrays["filters"], mlp)
        case "mixture":
            return MixtureDetector.restore(arrays)
    raise InputError(f"it has a detector of the unknown kind {record['detector']!r}")
