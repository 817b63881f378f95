"""Comparing one stage's answers with the right ones, and naming the mistake."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from npradar.arrays import Array
from npradar.check.diagnosis import UNEXPLAINED, Diagnosis, Evidence, diagnose
from npradar.files.formats.contents import is_numeric, join_parts
from npradar.vectors.answers import Readings
from npradar.vectors.edition import Edition, other_layout
from npradar.vectors.expected import Expected, by_name, catalogue, expect, network_of
from npradar.vectors.inputs import Inputs, make_inputs
from npradar.vectors.mistakes import MISTAKES
from npradar.vectors.networks import PARTS, split, unstack
from npradar.vectors.report import StageResult
from npradar.vectors.stages import STAGES, first_step

FULL_TOLERANCE, SHORT_TOLERANCE = 1e-9, 1e-4  # relative to an output's largest entry
MAYBE_ROUNDING = Diagnosis(
    ("unexplained",),
    "unexplained; so small an error may be rounding (save all digits, or set --tolerance)",
)


@dataclass(frozen=True)
class Comparison:
    """One answer beside the right one."""

    name: str
    got: Array
    right: Expected
    tolerance: float
    leeway: Array | float = 0.0  # for each entry, a difference that does not count

    @cached_property
    def error(self) -> float:
        """The largest difference, relative to the output's size."""
        got, right = self.got, self.right
        if not is_numeric(got) or got.shape != right.value.shape or not np.isfinite(got).all():
            return math.inf
        with np.errstate(over="ignore"):
            return float(self.differences.max() / right.size)

    @property
    def differences(self) -> Array:
        return np.asarray(np.maximum(np.abs(self.got - self.right.value) - self.leeway, 0))

    @property
    def agrees(self) -> bool:
        return self.error <= self.tolerance

    @property
    def is_close(self) -> bool:
        """Whether it is so nearly right that almost any story of a mistake would fit."""
        return self.error < 10 * self.tolerance


class Grading:
    """Answers held against one edition. Mistakes are looked for only when results are asked for."""

    def __init__(self, answers: dict[str, Readings], edition: Edition, tolerance: float | None):
        self.edition, self.inputs = edition, make_inputs(edition)
        self.compared: dict[str, list[Comparison]] = {stage: [] for stage in STAGES}
        for stage, names in catalogue().items():
            if names.keys() & answers.keys():
                self.compared[stage] = list(_compare(self.inputs, stage, answers, tolerance))
        self.agreeing = sum(c.agrees for stage in self.compared.values() for c in stage)

    @cached_property
    def results(self) -> tuple[StageResult, ...]:
        """How each stage went."""
        return tuple(_grade(self.inputs, *item) for item in self.compared.items())


def _compare(
    i: Inputs, stage: str, answers: dict[str, Readings], tolerance: float | None
) -> Iterator[Comparison]:
    expected = expect(i, stage)
    for name, right in expected.items():
        if name not in answers:
            continue
        raw, leeway = answers[name][0], np.zeros(())
        if not is_numeric(raw):
            yield Comparison(name, raw, right, tolerance or FULL_TOLERANCE)
            continue
        readings = [_as_saved(reading, right.value, i.layouts[0]) for reading in answers[name]]
        got = next((got for got in readings if got.shape == right.value.shape), readings[0])
        allowed = tolerance or _tolerance(got, right.size)
        if right.output.endswith(("_theta_r", "_theta_t")):
            # Adam's first step is about rate * sign(g), so near g = 0 it magnifies g's rounding.
            g, size, _ = expected[name.replace("_theta_", "_dtheta_")]
            rounding = min(allowed, SHORT_TOLERANCE) / 100 * size
            leeway = first_step(i, g - rounding) - first_step(i, g + rounding)
        yield Comparison(name, got, right, allowed, leeway)


def _as_saved(raw: Array, right: Array, layout: str) -> Array:
    """Axes of length 1 do not count, and complex numbers may be two columns, or 2K reals."""
    got = raw.astype(np.result_type(raw, float))

    def has_shape(*shape: int) -> bool:
        return got.squeeze().shape == tuple(length for length in shape if length != 1)

    if right.dtype.kind == "c" and got.dtype.kind != "c":
        if has_shape(*right.shape, 2):
            got = join_parts(got.squeeze()[..., 0], got.squeeze()[..., 1])
        elif has_shape(*right.shape[:-1], 2 * right.shape[-1]):
            got = unstack(got.squeeze(), layout)
    return got.reshape(right.shape) if has_shape(*right.shape) else got.squeeze()


def _parts(array: Array) -> Array:
    """All real parts, then all imaginary parts."""
    return np.concatenate([array.real.ravel(), array.imag.ravel()])


def _tolerance(got: Array, size: float) -> float:
    """Values that are float32, or were written with few digits, cannot be held to 1e-9."""
    values = _parts(got)
    with np.errstate(all="ignore"):
        if np.array_equal(values.round(4), values):  # four decimals, as MATLAB displays them
            return max(SHORT_TOLERANCE, 0.71e-4 / size)
        single = np.allclose(values.astype(np.float32), values, rtol=1e-9, atol=0)
    short = all(float(f"{value:.9g}") == value for value in values[:1000])
    return SHORT_TOLERANCE if single or short else FULL_TOLERANCE


def _grade(i: Inputs, stage: str, compared: list[Comparison]) -> StageResult:
    missing = _missing(stage, {c.name for c in compared})
    if not compared:
        return StageResult(stage, "not checked", None, None, missing)
    worst = max(compared, key=lambda c: c.error / c.tolerance)
    numbers = worst.error if math.isfinite(worst.error) else None, worst.tolerance
    if worst.agrees:
        return StageResult(stage, "ok", *numbers, missing)
    # A lone number can fit a mistake by chance, so an array is the better witness.
    clear = [c for c in compared if not c.is_close]
    wrong = min(clear, key=lambda c: c.right.value.size == 1, default=worst)
    if not is_numeric(wrong.got):
        problem = f"  {wrong.name} is not an array of numbers"
        return StageResult(stage, "failed", None, None, missing, ("shape",), problem)
    with np.errstate(all="ignore"):
        diagnosis = _diagnose(i, stage, wrong)
        text = f"  {_locate(i, stage, wrong)}\n  likely cause: {diagnosis.text}"
    return StageResult(stage, "failed", *numbers, missing, diagnosis.causes, text)


def _missing(stage: str, given: set[str]) -> tuple[str, ...]:
    """The outputs with no answer, and the other layers of those with only some."""
    names, missing = catalogue()[stage], []
    for output in dict.fromkeys(right.output for right in names.values()):
        others = [name for name in names if names[name].output == output != name]
        if output not in given:
            missing += [n for n in others if n not in given] if given & {*others} else [output]
    return tuple(missing)


def _diagnose(i: Inputs, stage: str, wrong: Comparison) -> Diagnosis:
    got, (right, size, _), tolerance = wrong.got, wrong.right, wrong.tolerance
    if wrong.is_close:
        return MAYBE_ROUNDING
    target = _parts(right)
    slack = np.full(len(target), tolerance * size)
    evidence = Evidence(_parts, target, slack, right.shape)
    general = diagnose(got, evidence, i.u if wrong.name.endswith("_du") else None)

    def fits(made: Expected | None) -> bool:
        return bool(made and np.abs(got - made.value).max() <= tolerance * max(size, made.size))

    for mistake in MISTAKES:
        if stage in mistake.stages and got.shape == right.shape:
            variants = (by_name(i, stage, outputs) for outputs in mistake.variants(i, stage))
            if any(fits(variant.get(wrong.name)) for variant in variants):
                also = [c for c in general.causes if c not in ("unexplained", mistake.code)]
                text = mistake.text.format(layout=i.layouts[0], other=other_layout(i.layouts[0]))
                return Diagnosis((mistake.code, *also), text)
    return MAYBE_ROUNDING if general is UNEXPLAINED and wrong.error < 1e-3 else general


def _locate(i: Inputs, stage: str, wrong: Comparison) -> str:
    name, got, right = wrong.name, wrong.got, wrong.right.value
    if got.shape != right.shape:
        return f"{name} has shape {got.shape}, and should have {right.shape}"
    at = np.unravel_index(np.argmax(wrong.differences), right.shape)
    where = f"{name}{[int(index) for index in at]} (counting from 0)" if at else name
    if network := network_of(stage, name.removeprefix(f"{stage}_")):
        ends = np.cumsum([part.size for part in split(right, i.sizes[network]).values()])
        part = PARTS[np.searchsorted(ends, at[0], "right")]
        where += f", in {part[0]} of layer {part[1]},"
    return f"{where} is {got[at]:.10g}, and should be {right[at]:.10g}"
