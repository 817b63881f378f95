"""End-to-end learning of a radar waveform and its detector, by hand in NumPy.

The method is in ``npradar.nn``, ``npradar.radar`` and ``npradar.learn``. The tools around it are
``npradar.analysis``, ``npradar.check``, ``npradar.design`` and ``npradar.files``. The public
names are those in these packages' ``__all__``.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from npradar.errors import DivergenceError, InputError

if TYPE_CHECKING:
    from npradar.check import check_backward, check_estimator, check_gradient
    from npradar.design import load

__version__ = "0.1.0"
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
