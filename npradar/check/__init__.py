"""Checking any gradient or estimator, and naming the mistake. Knows nothing of radar.

``gradient.judge`` is the whole way from x to a report. A new cause goes in ``causes``.
"""

from npradar.check.backward import check_backward
from npradar.check.estimator import check_estimator
from npradar.check.gradient import check_gradient
from npradar.check.report import Report

__all__ = ["Report", "check_backward", "check_estimator", "check_gradient"]
