"""The outcome of checking answers, as data and as a table."""

from dataclasses import asdict, dataclass
from typing import Any

from npradar._support.console import table
from npradar.check.report import Status
from npradar.vectors.edition import Edition


@dataclass(frozen=True)
class StageResult:
    """How one stage went."""

    stage: str
    status: str  # "ok", "failed" or "not checked"
    error: float | None  # relative, of its worst output; None if that could not be compared
    tolerance: float | None
    missing: tuple[str, ...]
    causes: tuple[str, ...] = ()
    message: str = ""  # a line for what is wrong, one for its likely cause, then what to try next


@dataclass(frozen=True)
class AnswersReport:
    """``print`` it for the table. ``ok`` means that something was answered and nothing is wrong."""

    stages: tuple[StageResult, ...]
    notes: tuple[str, ...]
    chips: int = 3  # these three say which vectors the answers were compared with
    width: int = 4
    layout: str = "stacked"
    is_vectors_file: bool = False  # the vectors file was given, and compared with itself

    @property
    def first_failure(self) -> StageResult | None:
        """The earliest stage that is wrong. Later ones often only inherit its mistake."""
        return next((stage for stage in self.stages if stage.status == "failed"), None)

    @property
    def ok(self) -> bool:
        return not self.first_failure and any(stage.status == "ok" for stage in self.stages)

    @property
    def status(self) -> Status:
        return "ok" if self.ok else "failed"

    @property
    def causes(self) -> tuple[str, ...]:
        """Those of the first failure."""
        return self.first_failure.causes if self.first_failure else ()

    def require(self) -> None:
        """Raise ``AssertionError`` with the whole report, unless the check passed."""
        __tracebackhide__ = True  # pytest then points at the caller
        if not self.ok:
            raise AssertionError(str(self))

    def __bool__(self) -> bool:
        return self.ok

    def summary(self) -> dict[str, Any]:
        """What ``npradar check --json`` prints."""
        first = self.first_failure
        return {
            "suite_version": Edition(self.chips, self.width, self.layout).version,
            "ok": self.ok,
            "first_failure": first and first.stage,
            "causes": self.causes,
        } | asdict(self)

    def __str__(self) -> str:
        rows = []
        for stage in self.stages:
            numbers = ["" if x is None else f"{x:.0e}" for x in (stage.error, stage.tolerance)]
            remarks = list(stage.causes)
            if stage.missing and stage.status != "not checked":
                remarks.append(f"not checked: {' '.join(stage.missing)}")
            rows.append([stage.stage, stage.status, *numbers, ", ".join(remarks)])
        passed = sum(stage.status == "ok" for stage in self.stages)
        verdict = (
            f"OK: {passed} of {len(self.stages)} stages were checked, and agree.\n"
            "The vectors do not check your random draws. `npradar check-step` does."
        )
        if first := self.first_failure:
            verdict = f"FAILED: the first stage that goes wrong is {first.stage}.\n{first.message}"
        elif self.is_vectors_file:
            verdict = (
                "NOTHING OF YOURS WAS GRADED: this cannot be told from the vectors file itself.\n"
                "Save your own answers in a new file, without the inputs, and check that."
            )
        elif not passed:
            verdict = "FAILED: no answers were found. Name them STAGE_OUTPUT, such as dense_y."
        header = ["stage", "result", "error", "tolerance", "remarks"]
        return "\n".join([table(header, rows), "", *self.notes, verdict])
