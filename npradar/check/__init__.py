"""Checking any gradient or estimator, and naming the mistake. Knows nothing of radar."""

from importlib import import_module
from typing import Any

from npradar.check.estimator import check_estimator
from npradar.check.gradient import check_backward, check_gradient
from npradar.check.report import Report

__all__ = ["Report", "check_backward", "check_estimator", "check_gradient"]
__all__ += ["AnswersReport", "StageResult", "check_answers", "reference_vectors", "write_vectors"]


def __getattr__(name: str) -> Any:
    """The names of ``npradar.vectors`` can be imported from here too."""
    if name not in __all__:
        raise AttributeError(f"module 'npradar.check' has no attribute {name!r}")
    return getattr(import_module("npradar.vectors"), name)
