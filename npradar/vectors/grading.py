"""Comparing each stage's answers with the right ones, and naming the mistake.

An output's error is its largest absolute difference over its largest expected modulus: that of the
whole theta for a layer, and 1 for an output that is zero. ``_tolerance`` says how large it may be.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from npradar.arrays import Array
from npradar.check.diagnosis import UNEXPLAINED, Diagnosis, Evidence, diagnose
from npradar.files.formats.contents import is_numeric, join_parts
from npradar.vectors.answers import Readings
from npradar.vectors.edition import LAYOUTS, PARTS, Edition, as_complex, has_shape, split
from npradar.vectors.inputs import Inputs, make_inputs
from npradar.vectors.mistakes import MISTAKES, Mistake, factors
from npradar.vectors.report import StageResult
from npradar.vectors.stages import STAGES, USES, built_on, first_step
from npradar.vectors.suite import Expected, catalogue, expect, network_of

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
        results: list[StageResult] = []
        for stage in STAGES:
            earlier = {cause for result in results for cause in result.causes}
            results.append(_grade(self.inputs, stage, self.compared, earlier))
        return tuple(results)


def _compare(
    i: Inputs, stage: str, answers: dict[str, Readings], tolerance: float | None
) -> Iterator[Comparison]:
    expected = expect(i, stage)
    for name, right in expected.items():
        if name not in answers:
            continue
        if not is_numeric(raw := answers[name][0]):
            yield Comparison(name, raw, right, tolerance or FULL_TOLERANCE)
            continue
        readings = [_as_saved(reading, right.value, i.layouts[0]) for reading in answers[name]]
        got = next((got for got in readings if got.shape == right.value.shape), readings[0])
        yield _against(i, expected, name, got, tolerance or _tolerance(got, right.size))


def _against(
    i: Inputs, expected: dict[str, Expected], name: str, got: Array, tolerance: float
) -> Comparison:
    if not expected[name].output.endswith(("_theta_r", "_theta_t")):
        return Comparison(name, got, expected[name], tolerance)
    # Adam's first step is about rate * sign(g), so near g = 0 it magnifies g's rounding.
    g, size, _ = expected[name.replace("_theta_", "_dtheta_")]
    rounding = min(tolerance, SHORT_TOLERANCE) / 100 * size
    leeway = first_step(i, g - rounding) - first_step(i, g + rounding)
    return Comparison(name, got, expected[name], tolerance, leeway)


def _as_saved(raw: Array, right: Array, layout: str) -> Array:
    """Axes of length 1 do not count, and complex numbers may be two columns, or 2K reals."""
    got = raw.astype(np.result_type(raw, float))
    if right.dtype.kind == "c" and got.dtype.kind != "c":
        if has_shape(got, (*right.shape, 2)):
            got = join_parts(got.squeeze()[..., 0], got.squeeze()[..., 1])
        elif has_shape(got, (*right.shape[:-1], 2 * right.shape[-1])):
            got = as_complex(got.squeeze(), layout)
    return got.reshape(right.shape) if has_shape(got, right.shape) else got.squeeze()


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


def _grade(
    i: Inputs, stage: str, stages: dict[str, list[Comparison]], earlier: set[str]
) -> StageResult:
    compared = stages[stage]
    missing = _missing(stage, {c.name for c in compared})
    if not compared:
        return StageResult(stage, "not checked", None, None, missing)
    worst = max(compared, key=lambda c: c.error / c.tolerance)
    numbers = worst.error if math.isfinite(worst.error) else None, worst.tolerance
    if worst.agrees:
        return StageResult(stage, "ok", *numbers, missing)
    # A lone number can fit a mistake by chance, and Adam's step keeps little but signs.
    clear = [c for c in compared if not c.is_close]
    wrong = min(clear, key=lambda c: (c.right.value.size == 1, "_theta_" in c.name), default=worst)
    if not is_numeric(wrong.got):
        problem = f"  {wrong.name} is not an array of numbers"
        return StageResult(stage, "failed", None, None, missing, ("shape",), problem)
    with np.errstate(all="ignore"):
        suspects = [m for m in MISTAKES if built_on(stage) & set(m.stages)]
        inherited = [m for m in suspects if m.code in earlier]  # the likeliest, so tried first
        mistakes = _fitting(inherited, i, stage, wrong, compared)
        mistakes = mistakes or _fitting(suspects, i, stage, wrong, compared)
        diagnosis = _diagnose(i, wrong, mistakes)
        lines = [_locate(i, stage, wrong), f"likely cause: {diagnosis.text}"]
    lines += _advice(stage, mistakes, stages)
    other = LAYOUTS[1 - LAYOUTS.index(i.layouts[0])]
    text = "\n".join(f"  {line}" for line in lines).format(layout=i.layouts[0], other=other)
    return StageResult(stage, "failed", *numbers, missing, diagnosis.causes, text)


def _missing(stage: str, given: set[str]) -> tuple[str, ...]:
    """The outputs with no answer, and the other layers of those with only some."""
    names, missing = catalogue()[stage], []
    for output in dict.fromkeys(right.output for right in names.values()):
        others = [name for name in names if names[name].output == output != name]
        if output not in given:
            missing += [n for n in others if n not in given] if given & {*others} else [output]
    return tuple(missing)


def _fitting(
    suspects: list[Mistake], i: Inputs, stage: str, wrong: Comparison, compared: list[Comparison]
) -> list[Mistake]:
    """Of the mistakes that give the wrong output, those that give most of the stage's answers."""

    def gives(made: dict[str, Expected], c: Comparison) -> bool:
        return _against(i, made, c.name, c.got, c.tolerance).agrees

    layers = [c for c in compared if c.name.startswith(wrong.right.output)]
    counts: dict[Mistake, int] = {}
    for mistake in [] if wrong.is_close else suspects:
        for made in (expect(variant, stage) for variant in mistake.variants(i)):
            if all(gives(made, c) for c in (wrong, *layers)):
                counts[mistake] = max(counts.get(mistake, 0), sum(gives(made, c) for c in compared))
    return [mistake for mistake, count in counts.items() if count == max(counts.values())]


def _diagnose(i: Inputs, wrong: Comparison, mistakes: list[Mistake]) -> Diagnosis:
    if wrong.is_close:
        return MAYBE_ROUNDING
    right, size, _ = wrong.right
    target = _parts(right)
    evidence = Evidence(_parts, target, np.full(len(target), wrong.tolerance * size), right.shape)
    u = i.u if wrong.name.endswith("_du") else None
    general = diagnose(wrong.got, evidence, u, factors(len(i.labels)))
    if mistakes:
        causes = [m.code for m in mistakes] + [c for c in general.causes if c != "unexplained"]
        return Diagnosis(tuple(dict.fromkeys(causes)), "; or ".join(m.text for m in mistakes))
    return MAYBE_ROUNDING if general is UNEXPLAINED and wrong.error < 1e-3 else general


def _advice(stage: str, mistakes: list[Mistake], stages: dict[str, list[Comparison]]) -> list[str]:
    """What to try next: the smaller stages where the mistake lies, or may lie."""
    showing = [s for mistake in mistakes for s in mistake.stages if s in built_on(stage)]
    smaller = [s for s in dict.fromkeys(showing or USES[stage]) if not stages[s]]
    advice = [mistake.advice for mistake in mistakes if mistake.advice]
    if smaller:
        advice.append(f"to narrow it down, answer a smaller stage: {', '.join(smaller)}")
    return [f"next: {line}" for line in advice]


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
