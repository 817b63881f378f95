"""This paper's reference vectors, and the grading of answers to them."""

from npradar.vectors.checking import check_answers
from npradar.vectors.course import check_course
from npradar.vectors.report import AnswersReport, StageResult
from npradar.vectors.step.checking import check_step
from npradar.vectors.step.report import StepReport
from npradar.vectors.suite import reference_vectors, write_vectors

__all__ = [
    "AnswersReport",
    "StageResult",
    "StepReport",
    "check_answers",
    "check_course",
    "check_step",
    "reference_vectors",
    "write_vectors",
]
