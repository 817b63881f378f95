"""``check_answers``: compare a user's answers with the reference outputs, stage by stage."""

import math
from dataclasses import asdict, dataclass
from difflib import get_close_matches
from itertools import pairwise
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from npradar.arrays import Array
from npradar.check import trees
from npradar.check.diagnosis import UNEXPLAINED, Diagnosis, Evidence, diagnose
from npradar.console import table
from npradar.errors import require_number
from npradar.files.containers import is_numeric, join_parts
from npradar.vectors.answers import read_answers
from npradar.vectors.inputs import RECEIVER_SIZES, SUITE_VERSION, TRANSMITTER_SIZES, make_inputs
from npradar.vectors.mistakes import MISTAKES
from npradar.vectors.suite import expected_outputs

FULL_TOLERANCE, SHORT_TOLERANCE = 1e-9, 1e-4  # relative to an output's largest entry
MAYBE_ROUNDING = Diagnosis(
    ("unexplained",),
    "unexplained; so small an error may be rounding (save all digits, or set --tolerance)",
)


@dataclass(frozen=True)
class StageResult:
    """How one stage went."""

    stage: str
    status: str  # "ok", "failed" or "not checked"
    error: float | None  # relative, of its worst output; None if that could not be compared
    tolerance: float | None
    missing: tuple[str, ...]
    causes: tuple[str, ...] = ()
    message: str = ""


@dataclass(frozen=True)
class AnswersReport:
    """``print`` it for the table. ``ok`` means that something was answered and nothing is wrong."""

    stages: tuple[StageResult, ...]
    notes: tuple[str, ...]

    @property
    def first_failure(self) -> StageResult | None:
        """The earliest stage that is wrong. Later ones often only inherit its mistake."""
        return next((stage for stage in self.stages if stage.status == "failed"), None)

    @property
    def ok(self) -> bool:
        return not self.first_failure and any(stage.status == "ok" for stage in self.stages)

    def __bool__(self) -> bool:
        return self.ok

    def summary(self) -> dict[str, Any]:
        """What ``npradar check --json`` prints."""
        first = self.first_failure
        return {
            "suite_version": SUITE_VERSION,
            "ok": self.ok,
            "first_failure": first and first.stage,
            "causes": first.causes if first else (),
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
        verdict = f"OK: {passed} of {len(self.stages)} stages were checked, and agree."
        if first := self.first_failure:
            verdict = f"FAILED: the first stage that goes wrong is {first.stage}.\n{first.message}"
        elif not passed:
            verdict = "FAILED: no answers were found. Name them STAGE_OUTPUT, such as dense_y."
        header = ["stage", "result", "error", "tolerance", "remarks"]
        return "\n".join([table(header, rows), "", *self.notes, verdict])


def check_answers(path: str | PathLike[str], tolerance: float | None = None) -> AnswersReport:
    """Check the answers in an .npz, .mat or .json file, or in a folder of CSV files."""
    if tolerance is not None:
        require_number("tolerance", tolerance, 0, 1, "()")
    outputs = expected_outputs()
    expected = {f"{stage}_{name}": a for stage in outputs for name, a in outputs[stage].items()}
    answers, others = read_answers(Path(path), expected)
    results = tuple(_grade(stage, outputs[stage], answers, tolerance) for stage in outputs)

    notes = []
    for name in others[:10]:
        guess = get_close_matches(name, expected.keys() - answers.keys(), 1, 0.8)
        notes.append(f"Ignored {name[:60]!r}" + (f": did you mean {guess[0]}?" if guess else "."))
    if len(others) > 10:
        notes.append(f"Ignored {len(others) - 10} more names.")
    if any(r.error == 0 and r.stage in ("simultaneous", "alternating") for r in results):
        notes.append("A whole iteration matches to the last bit: are these the reference outputs?")
    return AnswersReport(results, tuple(notes))


def _grade(
    stage: str, outputs: dict[str, Array], answers: dict[str, Array], tolerance: float | None
) -> StageResult:
    given = {name: answers[f"{stage}_{name}"] for name in outputs if f"{stage}_{name}" in answers}
    missing = tuple(f"{stage}_{name}" for name in outputs if name not in given)
    if not given:
        return StageResult(stage, "not checked", None, None, missing)

    errors, allowances, failures = [], [], []
    for name, raw in given.items():
        if not is_numeric(raw):
            problem = f"  {stage}_{name} is not an array of numbers"
            return StageResult(stage, "failed", None, None, missing, ("shape",), problem)
        right = outputs[name]
        got, allowed = _as_saved(raw, right), tolerance or _tolerance(raw, right)
        errors.append(_error(got, right))
        allowances.append(allowed)
        if not errors[-1] <= allowed:
            diagnosis = _diagnose(stage, name, got, right, allowed)
            text = f"  {_locate(f'{stage}_{name}', got, right)}\n  likely cause: {diagnosis.text}"
            failures.append((diagnosis.causes, text))
    worst = int(np.argmax(np.divide(errors, allowances)))
    numbers = errors[worst] if math.isfinite(errors[worst]) else None, allowances[worst]
    if failures:
        return StageResult(stage, "failed", *numbers, missing, *failures[0])
    return StageResult(stage, "ok", *numbers, missing)


def _as_saved(raw: Array, right: Array) -> Array:
    """Rows, columns and 1x1 matrices stand for vectors and scalars; two columns for complex."""
    got = raw.squeeze().astype(np.result_type(raw, float))
    if right.dtype.kind == "c" and got.dtype.kind != "c" and got.shape == (*right.shape, 2):
        return join_parts(got[..., 0], got[..., 1])
    return got


def _tolerance(raw: Array, right: Array) -> float:
    """Values that are float32, or were written with few digits, cannot be held to 1e-9."""
    values = trees.flatten(raw, True)
    with np.errstate(all="ignore"):
        if np.array_equal(values.round(4), values):  # four decimals, as MATLAB displays them
            return max(SHORT_TOLERANCE, 0.71e-4 / float(np.abs(right).max()))
        single = np.allclose(values.astype(np.float32), values, rtol=1e-9, atol=0)
    short = all(float(f"{value:.9g}") == value for value in values[:1000])
    return SHORT_TOLERANCE if single or short else FULL_TOLERANCE


def _error(got: Array, right: Array) -> float:
    if got.shape != right.shape or not np.isfinite(got).all():
        return math.inf
    with np.errstate(over="ignore"):
        return float(np.abs(got - right).max() / np.abs(right).max())


def _diagnose(stage: str, name: str, got: Array, right: Array, tolerance: float) -> Diagnosis:
    inputs, size = make_inputs(), np.abs(right).max()
    if _error(got, right) < 10 * tolerance:  # so close that almost any story would fit
        return MAYBE_ROUNDING
    target = trees.flatten(right, True)
    slack = np.full(len(target), tolerance * size)
    evidence = Evidence(lambda g: trees.flatten(g, True), target, slack, right.shape)
    with np.errstate(all="ignore"):
        general = diagnose(got, evidence, inputs.u if name == "du" else None)

    for mistake in MISTAKES:
        if stage in mistake.stages and got.shape == right.shape:
            wrong = [
                outputs[name] for outputs in mistake.variants(inputs, stage) if name in outputs
            ]
            if any(np.abs(got - w).max() <= tolerance * max(size, np.abs(w).max()) for w in wrong):
                also = [cause for cause in general.causes if cause != "unexplained"]
                return Diagnosis((mistake.code, *also), mistake.text)
    return MAYBE_ROUNDING if general is UNEXPLAINED and _error(got, right) < 1e-3 else general


def _locate(name: str, got: Array, right: Array) -> str:
    if got.shape != right.shape:
        return f"{name} has shape {got.shape}, and should have {right.shape}"
    with np.errstate(all="ignore"):
        at = np.unravel_index(np.argmax(np.abs(got - right)), right.shape)
    where = f"{name}{[int(i) for i in at]} (counting from 0)" if at else name
    if name.endswith(("theta", "theta_r", "theta_t")) and right.ndim == 1:
        where += f", in {_parameter(int(at[0]), len(right))},"
    return f"{where} is {got[at]:.10g}, and should be {right[at]:.10g}"


def _parameter(index: int, length: int) -> str:
    """Where an index falls in the theta of that length."""
    for sizes in (TRANSMITTER_SIZES, RECEIVER_SIZES):
        names = []
        for layer, (inputs, outputs) in enumerate(pairwise(sizes), 1):
            names += [f"W of layer {layer}"] * inputs * outputs + [f"b of layer {layer}"] * outputs
        if len(names) == length:
            break
    return names[index]
