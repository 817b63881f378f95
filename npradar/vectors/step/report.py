"""What each part of a step was found to be, and the report on them all."""

import math
import textwrap
from dataclasses import asdict, dataclass
from typing import Any, Literal, NamedTuple

from npradar._support.console import table
from npradar.check.report import Report

# A step meets ten tests at most: one of the labels, three of the policy, four of the echoes and two
# of the claims. So right code fails once in 1,000 steps at most.
LEVEL = 1e-4
VISIBLE = 5.5  # a test at that level finds an error of this many standard errors 9 times in 10


class Figure(NamedTuple):
    """A quantity as the step shows it. ``error`` is infinite if the step does not determine it."""

    name: str
    value: float
    error: float  # one standard error
    expected: float
    unseen: float  # how far off it could be, with all else right, and pass one time in ten


@dataclass(frozen=True)
class Finding:
    """The verdict on one part."""

    part: str
    status: Literal["ok", "failed", "inconclusive", "not checked"]
    text: str
    causes: tuple[str, ...] = ()
    figures: tuple[Figure, ...] = ()


@dataclass(frozen=True, repr=False)
class StepReport(Report):
    """``resolution`` is the largest relative error that a gradient could have and pass."""

    findings: tuple[Finding, ...] = ()

    @property
    def figures(self) -> dict[str, Figure]:
        """What was measured, by name."""
        return {figure.name: figure for finding in self.findings for figure in finding.figures}

    def summary(self) -> dict[str, Any]:
        """What ``npradar check-step --json`` prints."""
        return {
            "format_version": 1,
            "status": self.status,
            "ok": self.ok,
            "causes": self.causes,
            "findings": [
                asdict(finding) | {"figures": list(map(_as_json, finding.figures))}
                for finding in self.findings
            ],
        }


def report_on(findings: list[Finding], resolution: float) -> StepReport:
    """The step is as good as the worst of its parts."""
    statuses = {finding.status for finding in findings}
    causes = tuple(dict.fromkeys(cause for finding in findings for cause in finding.causes))
    status: Literal["ok", "failed", "inconclusive"]
    if "failed" in statuses:
        status, headline = "failed", ", ".join(causes)
    elif "inconclusive" in statuses or "ok" not in statuses:
        status, headline = "inconclusive", "nothing wrong was found, but too little was shown."
    else:
        status, headline = "ok", "what was checked is right. No step shows the optimiser."

    paragraphs = [headline, "\n".join(map(_wrapped, findings))]
    if rows := [_row(figure) for finding in findings for figure in finding.figures]:
        paragraphs.append(table(["", "your step", "should be", "could go unseen"], rows))
    return StepReport(status, causes, "\n\n".join(paragraphs), resolution, tuple(findings))


def _as_json(figure: Figure) -> dict[str, Any]:
    """JSON has no infinity and no NaN, so those become null."""
    name, *numbers = figure
    values = [name, *(x if math.isfinite(x) else None for x in numbers)]
    return dict(zip(Figure._fields, values, strict=True))


def _wrapped(finding: Finding) -> str:
    status = "FAILED" if finding.status == "failed" else finding.status
    start = f"{finding.part:<10}{status:<14}"
    return textwrap.fill(finding.text, 100, initial_indent=start, subsequent_indent=" " * 24)


def _row(figure: Figure) -> list[str]:
    name, value, error, expected, unseen = figure
    shown = f"{value:.4g} +- {error:.2g}" if math.isfinite(error) else "not determined"
    should_be = "" if math.isnan(expected) else f"{expected:.4g}"  # NaN, if nothing was claimed
    return [name, shown, should_be, f"{unseen:.2g}" if math.isfinite(unseen) else "any error"]
