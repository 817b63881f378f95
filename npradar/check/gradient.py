"""``check_gradient``, and the whole way from x to a verdict."""

import math
from typing import Any, Literal

import numpy as np

from npradar.arrays import Real
from npradar.check.numeric.problem import TOLERANCE
from npradar.check.numeric.slopes import Prober
from npradar.check.numeric.survey import Survey
from npradar.check.numeric.tolerances import find_tolerances
from npradar.check.report import Report
from npradar.check.subject import Function, Loss, Subject, checking, read_loss
from npradar.check.verdict import verdict
from npradar.check.widening import widest
from npradar.errors import InputError


def check_gradient(
    f: Function,
    grad: Function | Literal[True],
    x: Any,
    *,
    args: Any = (),
    rtol: float = 0.0,
    seed: int = 0,
) -> Report:
    """Is ``grad(x, *args)`` the gradient of the real scalar ``f(x, *args)``?

    OK means that each entry is right to within 1% of its size, or of a floor if it is small. Any
    smaller error that can be seen fails too, unless it is within ``rtol`` of the array's largest
    entry. With ``grad=True``, f returns the value and the gradient. x is an array or a nest of
    arrays, and is left unchanged. For complex entries the gradient is dL/dRe + j dL/dIm.
    """
    if not (callable(f) and (grad is True or callable(grad))):
        raise InputError("f and grad must both be functions of x, or grad True if f returns both")
    with checking(x, args, rtol) as (x, args, counter):

        def pair(x: Any) -> Any:
            result = f(x, *args)
            if not (isinstance(result, tuple | list) and len(result) == 2):
                raise InputError("with grad=True, f must return a pair: the value and the gradient")
            return result

        def value(x: Any) -> Loss:
            return read_loss(pair(x)[0] if grad is True else f(x, *args))

        def gradient(x: Any) -> Any:
            return pair(x)[1] if grad is True else grad(x, *args)

        return judge(Subject(value, gradient, x, counter), rtol, seed)[0]


def judge(subject: Subject, rtol: float, seed: int) -> tuple[Report, Real]:
    """The report, and for each entry a change in the gradient that is too large to overlook."""
    if (refusal := _not_finite(subject)) is not None:
        return refusal, np.zeros(0)
    with subject.away_from_x():
        # 1. Slopes are sharper in float64, so measure there if f is the same function there.
        own, rng = subject.problem(), np.random.default_rng(seed)
        measured, prober = widest(subject, rng)

        # 2. Give each entry a scale, and an allowance for its rounding.
        tolerances = find_tolerances(own, prober, max(subject.grad_eps, prober.problem.f_eps), rtol)
        margin = TOLERANCE * tolerances.scale + 4 * tolerances.rounding

        # 3. Where the user's gradient differs from the one in float64, that counts against it.
        gap = np.abs(prober.problem.gradient - own.gradient)
        suspects = np.flatnonzero(gap > tolerances.rounding)
        suspects = suspects[np.argsort((gap / tolerances.scale)[suspects])[-4:]]

        # 4. Measure slopes until every entry's error is bounded, or a slope refutes the gradient.
        survey = Survey(prober, tolerances.scale, tolerances.wide_rounding + gap)
        survey.run(suspects, subject.wrong_shapes)
        first = verdict(measured, survey, tolerances, gap)

        # 5. Float64 cannot judge an f that rounds inside, or a fault of the user's dtype only.
        still_rounds = survey.met_rounding and first.status == "inconclusive"
        has_suspects = suspects.size > 0 and first.status != "failed"
        if measured is subject or not (still_rounds or has_suspects):
            return first, margin
        survey = Survey(Prober(own, rng), tolerances.scale, tolerances.rounding)
        survey.run(suspects, subject.wrong_shapes)
        second = verdict(subject, survey, tolerances, 0 * gap)

        # The user's dtype can refute a gradient. It is too blunt to pass one, except at a kink.
        overrules = second.status == "failed" or (second.ok and "kink" in second.causes)
        return second if still_rounds or overrules else first, margin


def _not_finite(subject: Subject) -> Report | None:
    if np.isinf(subject.x).any():
        message = "x holds infinity, where no slope exists: use a finite x, or mask inside f"
        return Report("inconclusive", ("nan",), message, math.inf)
    names = ["x", "f(x)", *(f"the gradient of {leaf.name}" for leaf in subject.nest.leaves)]
    values: list[Any] = [subject.x, subject.f0, *subject.gradients]
    for name, value in zip(names, values, strict=True):
        if not np.isfinite(value).all():
            return Report("failed", ("nan",), f"{name} is NaN or infinite", math.inf)
    return None
