"""This paper's reference vectors, and the grading of answers to them."""

from npradar.vectors.checking import check_answers
from npradar.vectors.course import check_course
from npradar.vectors.report import AnswersReport, StageResult
from npradar.vectors.suite import reference_vectors, write_vectors

__all__ = [
    "AnswersReport",
    "StageResult",
    "check_answers",
    "check_course",
    "reference_vectors",
    "write_vectors",
]
