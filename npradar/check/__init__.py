"""Checking any implementation's gradients, and naming the mistake."""

from npradar.check.estimator import check_estimator
from npradar.check.gradient import check_gradient
from npradar.check.grading import AnswersReport, StageResult, check_answers
from npradar.check.report import Report
from npradar.check.vectors import reference_vectors, write_vectors

__all__ = [
    "AnswersReport",
    "Report",
    "StageResult",
    "check_answers",
    "check_estimator",
    "check_gradient",
    "reference_vectors",
    "write_vectors",
]
