"""``check_estimator``: is a noisy gradient unbiased?"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri, stdtrit

from npradar.arrays import Array, Real
from npradar.check import trees
from npradar.check.diagnosis import Evidence, diagnose
from npradar.check.report import Report
from npradar.errors import InputError, require_count, require_number

Sampler = Callable[[np.random.Generator], Any]
POWER = 0.9  # the chance of catching a bias as large as the report's resolution
PILOT_DRAWS, MIN_DRAWS, MAX_DRAWS = 200, 1000, 200_000


def check_estimator(
    sample: Sampler,
    expected: Any,
    *,
    draws: int | None = None,
    false_alarm: float = 1e-3,
    rtol: float = 0.05,
    atol: float | None = None,
    seed: int = 0,
) -> Report:
    """Is the mean of ``sample(rng)`` equal to ``expected``?

    ``expected`` is an array or a nest of arrays, or a second sampler if it is noisy itself. An
    unbiased estimator fails with probability at most ``false_alarm``, over all coordinates
    together. To pass, the check must also be able to see a bias of ``atol``, by default ``rtol``
    times the largest expected entry. ``draws`` is by default as many as that takes.
    """
    if not callable(sample):
        raise InputError("sample must be a function of a numpy.random.Generator")
    require_number("false_alarm", false_alarm, 0, 1, "()")
    require_number("rtol", rtol, 0, math.inf, "()")
    if atol is not None:
        require_number("atol", atol, 0, math.inf, "()")
    if draws is not None:
        require_count("draws", draws, 10, 10**9)
    rng = np.random.default_rng(seed)

    got = trees.leaves(sample(rng))
    reference = expected(rng) if callable(expected) else expected
    wanted = {path: trees.pick(reference, path, "expected") for path in got}
    sizes = [sum(a.size for a in tree.values()) for tree in (got, trees.leaves(reference))]
    if sizes[0] != sizes[1]:
        message = f"the estimate has size {sizes[0]}, and expected has size {sizes[1]}"
        return Report("failed", ("shape",), message, math.inf)
    layout = _Layout({p: a.astype(np.result_type(a, got[p], float)) for p, a in wanted.items()})
    if not layout.size:
        raise InputError("the estimate holds no numbers")
    for path, leaf in got.items():
        if leaf.squeeze().shape != wanted[path].squeeze().shape:
            message = f"the estimate has shape {leaf.shape}, and expected {wanted[path].shape}"
            cause = "transposed" if leaf.T.shape == wanted[path].shape else "shape"
            return Report("failed", (cause,), message, math.inf)
    eps = max(float(np.finfo(leaf.dtype).eps) for leaf in (*got.values(), *wanted.values()))

    def compare(n: int) -> _Comparison:
        ours = _Moments.of(lambda: layout.flatten(sample(rng)), n)
        if callable(expected):
            theirs = _Moments.of(lambda: layout.flatten(expected(rng)), n)
        else:
            theirs = _Moments(layout.flatten(expected), 0 * ours.mean, 0 * ours.mean)
        return _Comparison.of(ours, theirs, n, false_alarm, eps, rtol, atol)

    with np.errstate(all="ignore"):
        if draws is None:
            draws = _planned_draws(compare(PILOT_DRAWS))
        return _verdict(compare(draws), layout, false_alarm)


@dataclass(frozen=True)
class _Layout:
    """Between a nest of arrays and one real vector."""

    like: dict[trees.Path, Array]

    @property
    def size(self) -> int:
        return sum(leaf.size for leaf in self.like.values())

    def flatten(self, tree: Any) -> Real:
        parts = []
        for path, like in self.like.items():
            leaf = trees.pick(tree, path, "an estimate")
            if leaf.size != like.size:
                raise InputError(f"an estimate changed its shape from {like.shape} to {leaf.shape}")
            parts.append(trees.flatten(leaf, like.dtype.kind == "c"))
        return np.concatenate(parts)

    def slices(self) -> dict[trees.Path, slice]:
        sizes = [leaf.size * (2 if leaf.dtype.kind == "c" else 1) for leaf in self.like.values()]
        ends = np.cumsum(sizes)
        return {p: slice(e - n, e) for p, n, e in zip(self.like, sizes, ends, strict=True)}


@dataclass(frozen=True)
class _Moments:
    """The mean, and the second and third central moments, of each coordinate."""

    mean: Real
    variance: Real
    third: Real

    @staticmethod
    def of(draw: Callable[[], Real], n: int) -> "_Moments":
        first = draw()  # sums are taken about it, so that a large mean costs no precision
        sums, rows = np.zeros((3, len(first))), max(2**18 // len(first), 1)
        for start in range(1, n, rows):
            block = np.array([draw() for _ in range(min(rows, n - start))]) - first
            sums += [block.sum(axis=0), (block**2).sum(axis=0), (block**3).sum(axis=0)]
        m1, m2, m3 = sums / n
        variance = np.maximum(m2 - m1**2, 0) * n / (n - 1)
        return _Moments(first + m1, variance, m3 - 3 * m1 * m2 + 2 * m1**3)


@dataclass(frozen=True)
class _Comparison:
    """A t test on each coordinate, with Bonferroni's correction for their number."""

    n: int
    mean: Real
    expected: Real
    error: Real  # the standard error of their difference
    slack: Real  # a larger difference is a bias
    resolution: float
    tolerance: float

    @staticmethod
    def of(
        ours: _Moments,
        theirs: _Moments,
        n: int,
        false_alarm: float,
        eps: float,
        rtol: float,
        atol: float | None,
    ) -> "_Comparison":
        spread = np.sqrt(ours.variance + theirs.variance)
        error, size = spread / math.sqrt(n), float(np.abs(theirs.mean).max())
        t = -stdtrit(n - 1, false_alarm / (2 * len(error)))
        # Skewed draws stretch one tail of the t statistic, by this much to first order in n.
        skew = np.nan_to_num(np.abs(ours.third - theirs.third) / spread**3, posinf=0)
        slack = (t + skew * (2 * t**2 + 1) / (6 * math.sqrt(n))) * error + 64 * eps * size
        resolution = float(np.max(slack + ndtri(POWER) * error))
        # An expected value of exactly zero has no size, so the spread of one draw stands in.
        tolerance = atol or rtol * (size or float(spread.max()))
        return _Comparison(n, ours.mean, theirs.mean, error, slack, resolution, tolerance)

    @property
    def draws_needed(self) -> float:
        return self.n * float(np.divide(self.resolution, self.tolerance + 1e-300) ** 2)


def _planned_draws(pilot: _Comparison) -> int:
    """The pilot's draws are not reused, so choosing the count leaves the false-alarm rate alone."""
    if np.any((pilot.error == 0) & (np.abs(pilot.mean - pilot.expected) > pilot.slack)):
        return 20 * MIN_DRAWS  # wrong, or waiting for a rare event
    if not pilot.draws_needed < 2 * MAX_DRAWS:
        return 2 * MIN_DRAWS  # no affordable count would do, but these catch a gross bias
    return int(min(max(1.5 * pilot.draws_needed, MIN_DRAWS), MAX_DRAWS))


def _verdict(test: _Comparison, layout: _Layout, false_alarm: float) -> Report:
    if not np.isfinite([test.mean, test.expected, test.error]).all():
        return Report("failed", ("nan",), "an estimate or expected is NaN or infinite", math.inf)
    method = (
        f"  {test.n:,} draws of size {len(test.mean)}, false-alarm rate {false_alarm:g}; "
        f"the smallest bias detectable with {POWER:.0%} probability is {test.resolution:.3g}"
    )
    lines: list[str] = []
    causes: list[str] = []
    for path, part in layout.slices().items():
        like, mean, expected = layout.like[path], test.mean[part], test.expected[part]
        excess = np.abs(mean - expected) - test.slack[part]
        if np.any(excess > 0):
            i = int(np.argmax(excess))
            diagnosis = diagnose(trees.unflatten(mean, like), _evidence(like, test, part))
            causes += diagnosis.causes
            where = trees.coordinate_name(trees.path_name(path), like, i)
            lines += [
                f"  {where} has mean {mean[i]:.6g}, "
                f"not {expected[i]:.6g} (standard error {test.error[part][i]:.2g})",
                f"    likely cause: {diagnosis.text}",
            ]
            if test.error[part][i] == 0:
                lines.append("    it never varied: a fixed seed, or an event too rare to be drawn?")
    if lines:
        message = "\n".join(["the estimator is biased", *lines, method])
        return Report("failed", tuple(dict.fromkeys(causes)), message, test.resolution)
    if test.resolution > test.tolerance:
        message = (
            f"too noisy to see a bias of {test.tolerance:.3g}; that needs about "
            f"{1.2 * test.draws_needed:.2g} draws, or a larger batch in each. If the expected "
            f"value is near zero, say what bias matters with atol\n{method}"
        )
        return Report("inconclusive", (), message, test.resolution)
    return Report("ok", (), f"no bias was found\n{method}", test.resolution)


def _evidence(like: Array, test: _Comparison, part: slice) -> Evidence:
    # Undoing a mistake moves and rescales the noise, so allow each entry the largest slack.
    slack = np.full(part.stop - part.start, test.slack[part].max())
    is_complex = like.dtype.kind == "c"
    return Evidence(lambda g: trees.flatten(g, is_complex), test.expected[part], slack, like.shape)
