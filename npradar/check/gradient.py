"""``check_gradient`` and ``check_backward``: hold a gradient against numerical slopes.

``subject`` turns the user's nest into a vector, ``slopes`` and ``probes`` measure one direction,
``survey`` chooses the directions and bounds each entry's error, and ``verdict`` reads the bounds.
"""

import math
import warnings
from collections.abc import Iterator, ValuesView
from typing import Any, Literal

import numpy as np

from npradar.arrays import Real
from npradar.check import frameworks, trees
from npradar.check.probes import TOLERANCE, Prober
from npradar.check.report import Report
from npradar.check.subject import Function, Nest, Subject
from npradar.check.survey import Survey, largest
from npradar.check.verdict import verdict
from npradar.errors import InputError, require_number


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

    OK means that no entry is off by more than 1% of the largest, and any smaller error that can be
    seen fails too, unless it is within ``rtol`` of the largest entry. With ``grad=True``, f
    returns the value and the gradient. x is an array or a nest of arrays, and is left unchanged.
    For complex entries the gradient is dL/dRe + j dL/dIm. ``seed`` fixes the random directions.
    """
    if not (callable(f) and (grad is True or callable(grad))):
        raise InputError("f and grad must both be functions of x, or grad True if f returns both")
    x, args = _settled(x, args)

    def part(x: Any, index: int) -> Any:
        result = f(x, *args)
        if not (isinstance(result, tuple | list) and len(result) == 2):
            raise InputError("with grad=True, f must return a pair: the value and the gradient")
        return result[index]

    if grad is True:
        return _check(lambda x: part(x, 0), lambda x: part(x, 1), x, rtol, seed)
    return _check(lambda x: f(x, *args), lambda x: grad(x, *args), x, rtol, seed)


def check_backward(
    f: Function, backward: Function, x: Any, *, args: Any = (), rtol: float = 0.0, seed: int = 0
) -> Report:
    """Does ``backward(x, dy, *args)`` carry dy back through ``y = f(x, *args)``?

    y is an array or a nest of arrays. This is ``check_gradient`` for the loss Re <dy, y>, with two
    random dy of opposite signs, so a backward pass that misuses dy cannot pass.
    """
    if not (callable(f) and callable(backward)):
        raise InputError("f and backward must both be functions")
    x, args = _settled(x, args)

    def check(sign: int) -> Report:
        dy, live = np.zeros(0), np.zeros(0, bool)

        def forward(x: Any) -> tuple[Nest, Real]:
            nonlocal dy, live
            y = Nest(f(x, *args))
            if not y.leaves:
                raise InputError("f must return floating-point numbers")
            values = y.vector([leaf.array for leaf in y.leaves])
            if not dy.size:  # multiples of 1/128, which every dtype holds exactly
                dy = sign * np.random.default_rng([seed, 0]).choice([-1, 1], len(values))
                dy = dy * np.random.default_rng([seed, 2 + sign]).integers(32, 256, len(dy)) / 128
                live = ~np.isinf(values)  # a mask's -inf is a constant
            return y, values

        def loss(x: Any) -> Any:
            values = forward(x)[1]
            return dy[live] @ values[live]

        def grad(x: Any) -> Any:
            found, build = trees.take_apart(x)  # f may work in place
            y, _ = forward(build(map(frameworks.duplicate, found.values())))
            return backward(x, y.build(dy), *args)

        return _check(loss, grad, x, rtol, seed)

    first = check(1)
    if first.status == "failed":
        return first
    return max(first, check(-1), key=lambda r: (r.status == "failed", not r.ok, r.resolution))


def _settled(x: Any, args: Any) -> tuple[Any, tuple[Any, ...]]:
    """x may be ``model.parameters()``, and a lone extra argument needs no tuple, as in SciPy."""
    x = list(x) if isinstance(x, Iterator | ValuesView) else x
    return x, args if isinstance(args, tuple) else (args,)


def _check(f: Function, grad: Function, x: Any, rtol: float, seed: int) -> Report:
    require_number("rtol", rtol, 0, 1, "[)")
    with np.errstate(all="ignore"):
        subject = Subject(f, grad, x)
        if np.isnan(subject.x).any():
            return Report("failed", ("nan",), "x holds NaN", math.inf)
        if np.isinf(subject.x).any():
            message = "x holds infinity, where no slope exists: use a finite x, or mask inside f"
            return Report("inconclusive", ("nan",), message, math.inf)
        if not math.isfinite(subject.f0):
            return Report("failed", ("nan",), f"f(x) is {subject.f0}", math.inf)
        for leaf, claim in zip(subject.nest.leaves, subject.claims, strict=True):
            if not np.isfinite(claim).all():
                message = f"grad(x) is NaN or infinite in {leaf.name}"
                return Report("failed", ("nan",), message, math.inf)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # they would be about our steps, not the user's x
            try:
                return _examine(subject, rtol, np.random.default_rng(seed))
            finally:  # a model that f or grad loads is left at x
                subject.gradient(subject.x)
                subject.value(subject.x)


def _examine(subject: Subject, rtol: float, rng: np.random.Generator) -> Report:
    """Judge the user's gradient, through float64 where that is sharper.

    Float64 only lends its slopes: every difference between the gradient there and the user's
    counts against the user's, and one that is more than rounding is examined in the user's dtype.
    """
    x, claim = subject.x, subject.nest.vector(subject.claims)
    jitter = _jitter(subject, subject.eps, rng)
    nearby = _size_nearby(subject, claim, jitter, rng)
    size = max(float(np.abs(claim).max()), nearby)
    rounding = _rounding(subject, claim, measured=bool(jitter.any())) + rtol * size
    jitter = jitter if jitter.any() else _blur(subject, rng)
    gap = np.zeros(len(x))

    def judge(subject: Subject, allowance: Real) -> Report:
        nonlocal nearby
        surveyed = subject.nest.vector(subject.claims)
        survey = Survey(Prober(subject, x, surveyed, allowance, TOLERANCE * size, rng))
        suspects = largest(gap - rounding - jitter, 4)
        survey.run(suspects[gap[suspects] > (rounding + jitter)[suspects]])
        if survey.largest > jitter.max():  # grad vanishes, but the true gradient does not
            nearby = 0.0
        return verdict(survey, np.abs(surveyed - claim), nearby)

    reports = []
    if subject.grad_eps > frameworks.EPS:
        with frameworks.double_precision():
            if wide := subject.widened():
                gap = np.abs(wide.nest.vector(wide.claims) - claim)
                fine = _jitter(wide, np.minimum(subject.eps, 2.0**-23), rng)
                report = judge(wide, rounding + gap + (fine if fine.any() else jitter))
                # Some functions change with the dtype, and then float64 can convict nobody.
                terms = abs(subject.f0) + float(np.abs(claim) @ np.abs(x))
                if report.ok or abs(wide.f0 - subject.f0) <= 16 * subject.f_eps * terms:
                    reports.append(report)
    if not reports or (reports[0].status != "failed" and np.any(gap > rounding + jitter)):
        reports.append(judge(subject, rounding + jitter))
    return min(reports, key=lambda report: ("failed", "ok", "inconclusive").index(report.status))


def _rounding(subject: Subject, claim: Real, measured: bool) -> Real:
    """The error that arithmetic in the user's dtype may leave in each entry of a right gradient.

    Small entries may be differences of large terms, which is allowed for if it was not measured.
    """
    eps, size = subject.grad_eps, np.abs(claim)
    share = min(math.sqrt(eps), max(4 * eps, 1e-3))
    terms = np.minimum(size.max(), (size * subject.scale).max() / subject.scale)
    return np.asarray(share * size + (min(share, 32 * eps) if measured else share) * terms)


def _blur(subject: Subject, rng: np.random.Generator) -> Real:
    """The jitter that f's curvature predicts, for a grad that returns a stored value."""
    ray = 0.01 * subject.x * rng.choice([-1, 1], len(subject.x))
    a, b, c = (subject.value(subject.x + k * ray) for k in (1, 2, 3))
    bend = float(np.nan_to_num(abs(a - 2 * b + c) / 0.01**2 / len(ray)))
    return 32 * min(subject.grad_eps, 2.0**-23) * bend / subject.scale


def _jitter(subject: Subject, eps: Real, rng: np.random.Generator) -> Real:
    """How much each entry of grad moves when x moves in its last digits.

    The points lie on a ray that leaves x out, so a fault or a tie at x itself does not count.
    """
    ray = eps * subject.x * rng.uniform(1, 3, len(eps)) * rng.choice([-1, 1], len(eps))
    a, b, c, d = (subject.gradient(subject.x + k * ray) for k in (1, 2, 3, 4))
    one, two, three = np.abs(b - a), np.abs(c - b), np.abs(d - c)
    median = np.clip(one, np.minimum(two, three), np.maximum(two, three))
    return np.where(np.isfinite(median), 8 * median, 0)


def _size_nearby(subject: Subject, claim: Real, jitter: Real, rng: np.random.Generator) -> float:
    """If the gradient is zero but for rounding, its largest entry where f first changes; else 0."""
    steepest = float(np.abs(claim).max())
    if steepest > jitter.max():
        return 0.0
    for distance in (0.1, 1, 4):
        step = distance * subject.size * rng.choice([-1, 1], len(claim))
        points = (subject.x + step, subject.x - step)
        moved = [point for point in points if abs(subject.value(point) - subject.f0) > 0]
        sizes = [float(np.abs(subject.gradient(point)).max()) for point in moved]
        if size := min((size for size in sizes if 0 < size < math.inf), default=0.0):
            return size if steepest < TOLERANCE * size else 0.0
    return 0.0
