"""Designing for your own scenario: hard limits, simulators, measured clutter, saved designs."""

from npradar.design.channels import MeasuredScenario
from npradar.design.design import Design
from npradar.design.detectors import PhaseBlindReceiver, SquareLaw
from npradar.design.report import Evaluation, evaluate
from npradar.design.scan import Detection, Scan
from npradar.design.scan.picture import range_profile
from npradar.design.storage.folder import load, save
from npradar.design.training import train_design
from npradar.design.without_training import optimum_design, radar_design, square_law_design

__all__ = [
    "Design",
    "Detection",
    "Evaluation",
    "MeasuredScenario",
    "PhaseBlindReceiver",
    "Scan",
    "SquareLaw",
    "evaluate",
    "load",
    "optimum_design",
    "radar_design",
    "range_profile",
    "save",
    "square_law_design",
    "train_design",
]
