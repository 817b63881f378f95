"""The report on a design.

A new number in report.json goes in evaluation.py, a new rival in baselines.py, and a new panel of
report.png in picture.py. assemble.py puts them together.
"""

from npradar.design.report.assemble import REPORT_VERSION, make_report, report_pulses
from npradar.design.report.evaluation import Evaluation, evaluate

__all__ = ["REPORT_VERSION", "Evaluation", "evaluate", "make_report", "report_pulses"]
