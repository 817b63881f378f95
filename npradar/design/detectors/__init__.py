"""The detectors that a design can hold, besides the paper's receiver and a user's own.

Each is a ``learn.Detector``, whose logit is the design's score. To be saved, a new one also needs
its lines in storage/model_file.py. docs/reports.md gives the formulas side by side.
"""

from npradar.design.detectors.coherent import CoherentDetector, with_reference
from npradar.design.detectors.mixture import Mixture, MixtureDetector
from npradar.design.detectors.monotone import MonotoneDetector
from npradar.design.detectors.phase_blind import PhaseBlindReceiver
from npradar.design.detectors.square_law import (
    SquareLaw,
    square_law_filter,
)

__all__ = [
    "CoherentDetector",
    "Mixture",
    "MixtureDetector",
    "MonotoneDetector",
    "PhaseBlindReceiver",
    "SquareLaw",
    "square_law_filter",
    "with_reference",
]
