"""Core: waveforms, their penalties and the channel. Knows nothing of learning."""

from npradar.radar.channel import MAX_CHIPS, Scenario, echo, echo_backward
from npradar.radar.sampling import gaussian, generator, weibull, weibull_modulus
from npradar.radar.waveform import (
    PAPER_BANDS,
    Band,
    Penalty,
    chirp,
    interference,
    interference_gradient,
    interference_matrix,
    par,
    par_gradient,
)

__all__ = [
    "MAX_CHIPS",
    "PAPER_BANDS",
    "Band",
    "Penalty",
    "Scenario",
    "chirp",
    "echo",
    "echo_backward",
    "gaussian",
    "generator",
    "interference",
    "interference_gradient",
    "interference_matrix",
    "par",
    "par_gradient",
    "weibull",
    "weibull_modulus",
]
