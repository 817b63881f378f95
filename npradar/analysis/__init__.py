"""Judging a design: the ROC, square-law theory, the model-based optimum and the bound."""

from npradar.analysis.bound import detection_bound
from npradar.analysis.limits import InfeasibleError, Limits
from npradar.analysis.metrics import autocorrelation, decibels, energy_spectrum
from npradar.analysis.optimum import optimal_waveform
from npradar.analysis.roc import PAPER_PFA, OperatingPoint, Roc, simulate_roc
from npradar.analysis.theory import covariance, sinr, square_law, square_law_pd

__all__ = [
    "PAPER_PFA",
    "InfeasibleError",
    "Limits",
    "OperatingPoint",
    "Roc",
    "autocorrelation",
    "covariance",
    "decibels",
    "detection_bound",
    "energy_spectrum",
    "optimal_waveform",
    "simulate_roc",
    "sinr",
    "square_law",
    "square_law_pd",
]
