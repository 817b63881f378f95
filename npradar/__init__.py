"""End-to-end learning of a radar waveform and its detector, by hand in NumPy.

The paper is three packages, to be read in this order:

    nn           layers, the network, the loss and the optimisers
    radar        waveforms, their penalties and the channel
    learn        the transmitter, the receiver, the policy, and Algorithms 1 and 2

The rest are tools, which the paper's three never import:

    analysis     ROCs, classical detectors, exact optima and bounds
    experiments  repeated trials and their figures
    check        checkers for any gradient
    vectors      this paper's reference vectors, and the grading of answers
    design       designs for your own radar: training, reports, saving and scanning
    files        reading waveforms and recordings
    cli          the ``npradar`` command

The public names are those in these packages' ``__all__``.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from npradar.errors import DivergenceError, InputError

if TYPE_CHECKING:
    from npradar.check import check_backward, check_estimator, check_gradient
    from npradar.design import load

__version__ = "0.2.0"
__all__ = [
    "DivergenceError",
    "InputError",
    "check_backward",
    "check_estimator",
    "check_gradient",
    "load",
]

_TOOLS = {
    "check_backward": "check",
    "check_estimator": "check",
    "check_gradient": "check",
    "load": "design",
}


def __getattr__(name: str) -> Any:
    """Load a tool when it is first used, so that importing the core imports no tool."""
    if name not in _TOOLS:
        raise AttributeError(f"module 'npradar' has no attribute {name!r}")
    return getattr(import_module(f"npradar.{_TOOLS[name]}"), name)
