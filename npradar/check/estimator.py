"""``check_estimator``: is a noisy gradient unbiased?

The test is Student's t on each entry and on each array's overall factor, corrected for their number
(Bonferroni) and for skew. The standard error knows only the draws that were made, so the test also
allows for draws too rare to have come up. Where the tail is heavy, those may have any size.
"""

import math
from collections.abc import Callable
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from npradar.arrays import Array, Real
from npradar.check import frameworks, trees
from npradar.check.causes import own_baseline
from npradar.check.diagnosis import UNEXPLAINED, Diagnosis, Evidence, diagnose
from npradar.check.numeric.problem import EPS
from npradar.check.progress import CallCounter
from npradar.check.report import Report, Status
from npradar.errors import InputError, require_count, require_number

Rows = Callable[[int], Real]  # gives that many draws, one a row, or one row if they never vary
POWER = 0.9  # the chance of catching a bias as large as the resolution
PILOT_DRAWS, MIN_DRAWS, MAX_DRAWS = 200, 1000, 200_000  # the pilot gives variances to about 10%
FINER, FINER_DRAWS = 5, 50_000  # a bias this much below the tolerance is sought, with up to these
TAIL_DRAWS, HEAVY = 40, 0.7  # Pareto-smoothed importance sampling trusts no mean beyond this shape


def check_estimator(
    sample: Callable[[np.random.Generator], Any],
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
    times the largest expected entry of each array. ``draws`` is by default as many as that takes,
    and up to 50,000 to see a fifth of that bias.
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

    first, reference = sample(rng), expected(rng) if callable(expected) else expected
    nest = _shared_nest(first, reference)
    if not nest.leaves:
        raise InputError("the estimate holds no numbers")
    wanted, eps = nest.read(reference, "expected")
    eps = max(eps, nest.read(first, "an estimate")[1])
    for leaf, array in zip(nest.leaves, wanted, strict=True):
        if array.shape != leaf.array.shape:
            message = f"the estimate has shape {leaf.array.shape}, and expected {array.shape}"
            cause = "transposed" if leaf.array.T.shape == array.shape else "shape"
            return Report("failed", (cause,), message, math.inf)
    if sum(a.array.size for a in _shared_nest(reference).leaves) > sum(a.size for a in wanted):
        return Report("failed", ("shape",), "the estimate lacks an expected array", math.inf)

    with np.errstate(all="ignore"), CallCounter(PILOT_DRAWS) as counter:
        rows = partial(_rows, nest, rng)
        centre = rows(nest.vector(), expected, 20).mean(axis=0)[: -len(nest.leaves)]

        def counted(rng: np.random.Generator) -> Any:
            counter.count()
            return sample(rng)

        def run(n: int) -> _Outcome:
            counter.expect(n)
            ours, theirs = (_summarize(partial(rows, centre, s), n) for s in (counted, expected))
            test = _TTest(ours, theirs, n, false_alarm, nest.leaves)
            return _Outcome(test, nest, eps, rtol, atol)

        if draws is None:  # The pilot's draws are not reused, so the false-alarm rate holds.
            draws = run(PILOT_DRAWS).planned_draws()
        return run(draws).report(false_alarm)


def _shared_nest(estimate: Any, expected: Any = None) -> trees.Nest:
    """The estimate's arrays, complex where either is. For a None, it takes what is expected."""

    def shared(path: trees.Path, value: Any) -> Any:
        wanted = trees.find(expected, path, "expected")
        if value is None:
            return wanted
        both = [frameworks.as_array(a, "an estimate") for a in (value, wanted) if a is not None]
        return both[0].astype(np.result_type(*both))

    return trees.Nest(trees.apply(shared, estimate))


def _rows(nest: trees.Nest, rng: np.random.Generator, centre: Real, source: Any, n: int) -> Real:
    """n draws of a sampler, or the one row of an exact value.

    Each row ends with each array's part along ``centre``, where a wrong factor shows soonest.
    """
    rows, starts = [], [leaf.span.start for leaf in nest.leaves]
    for _ in range(n if callable(source) else 1):
        arrays = nest.read(source(rng) if callable(source) else source, "an estimate")[0]
        if [a.size for a in arrays] != [leaf.array.size for leaf in nest.leaves]:
            raise InputError(f"an estimate changed its shape to {[a.shape for a in arrays]}")
        rows.append(nest.vector(arrays))
    weights = np.nan_to_num(np.hstack([a / np.abs(a).sum() for a in np.split(centre, starts[1:])]))
    return np.hstack([rows, np.add.reduceat(np.array(rows) * weights, starts, axis=1)])


class _Draws(NamedTuple):
    """What is kept of the draws: one number for each coordinate, and the first rows."""

    mean: Real
    variance: Real
    third: Real  # central moment
    reach: Real  # how far the farthest draw is from the mean
    is_heavy: Array  # whether a few draws carry the mean
    first_rows: Real


def _summarize(draw: Rows, n: int) -> _Draws:
    first_rows = draw(min(n, 20))
    median = np.median(first_rows, axis=0)  # sums about it lose no precision to a large mean
    sums, rows = np.zeros((3, len(median))), max(2**18 // len(median), 32)
    low, high, tail = 0 * median, 0 * median, np.zeros((len(median), min(TAIL_DRAWS, n // 5) + 1))
    blocks = (draw(min(rows, n - start)) for start in range(20, n, rows))
    for block in (block - median for block in chain([first_rows], blocks)):
        sums += [block.sum(axis=0), (block**2).sum(axis=0), (block**2 * block).sum(axis=0)]
        low, high = np.minimum(low, block.min(axis=0)), np.maximum(high, block.max(axis=0))
        tail = np.sort(np.hstack([tail, np.abs(block.T)]))[:, len(block) :]
    m1, m2, m3 = sums / n
    variance, third = np.maximum(m2 - m1**2, 0) * n / (n - 1), m3 - 3 * m1 * m2 + 2 * m1**3
    # Hill's estimate of the Pareto shape, from the farthest draws. From 1 on, no mean exists.
    shape = np.log(np.maximum(tail[:, 1:], 1e-300) / np.maximum(tail[:, :1], 1e-300)).mean(axis=1)
    is_heavy = (shape > HEAVY) & (tail[:, -1] > 64 * EPS * np.abs(median))
    reach = np.maximum(high - m1, m1 - low)
    return _Draws(median + m1, variance, third, reach, is_heavy, first_rows[1:] - first_rows[0])


class _TTest:
    """A t test on each coordinate. ``rare_gap`` is the gap that rare draws could explain."""

    def __init__(
        self, a: _Draws, b: _Draws, n: int, false_alarm: float, leaves: list[trees.Leaf]
    ) -> None:
        self.n, self._variances = n, (a.variance, b.variance)
        self.mean, self.expected, self.gap = a.mean, b.mean, np.abs(a.mean - b.mean)
        self.spread = np.sqrt(a.variance + b.variance)
        self.error = self.spread / math.sqrt(n)
        chance = false_alarm / (2 * len(self.mean))  # for each side of each coordinate
        t = -stdtrit(n - 1, chance)
        # Skewed draws stretch one tail of the t statistic, by this much to first order in n.
        skew = np.nan_to_num(np.abs(a.third - b.third) / self.spread**3, posinf=0)
        self._t = t + skew * (2 * t**2 + 1) / (6 * math.sqrt(n))
        self.resolution = self.slack() + ndtri(POWER) * self.error
        self.is_heavy = a.is_heavy | b.is_heavy
        # An event of probability p is missed n times with a chance of exp(-p n).
        rare = self._rare_gap(a, b, -math.log(chance) / n, leaves)
        self.rare_gap = np.where(self.is_heavy, math.inf, rare)

    def slack(self, factor: float = 1) -> Real:
        """How far chance can put our mean from ``factor`` times theirs."""
        ours, theirs = self._variances
        return np.asarray(self._t * np.sqrt((ours + factor**2 * theirs) / self.n))

    def _rare_gap(self, a: _Draws, b: _Draws, rarity: float, leaves: list[trees.Leaf]) -> Real:
        """Draws of probability ``rarity`` move a mean by that times their size.

        They are taken to be twice as large as any that was seen in the same array. An entry that
        stays near zero, and far from its expected value, looks like that of an action that was
        never taken. Such a draw may be 5 times as large, and move the other entries too. It may
        have any size if the entry is minute but varies, like a minute probability times a reward.
        The factors were tuned on the random estimators of tests/check/test_policy_gradients.py.
        """
        # However few the draws, an event is not rare if its probability is several percent.
        share, rarity = min(2 * rarity, 0.03), min(rarity, 0.01)
        reach, rare, shift = np.maximum(a.reach, b.reach), np.zeros(len(self.gap)), 0.0
        for factor, leaf in enumerate(leaves, start=-len(leaves)):  # the last columns of a row
            gap, size, size_of_factor = self.gap[leaf.span], reach[leaf.span].max(), reach[factor]
            if _looks_saturated(a, leaf.span, 1e-6 * gap.max() + 64 * EPS, rarity):
                # It has shown nothing of the size of other draws, so take the other arrays', or 1.
                size = size_of_factor = max(reach.max(), 1)
            rare[leaf.span], rare[factor] = share * size, share * size_of_factor
            largest = np.abs(a.mean[leaf.span]) + reach[leaf.span]  # of each entry's draws
            is_minute = (reach[leaf.span] > 0) & (largest < rarity * size / 10)
            is_near_zero = largest < np.minimum(gap / 3, size / 10)
            is_untaken = is_near_zero & (is_minute | (gap < 5 * rarity * size))
            shift = max(shift, gap[is_untaken].max(initial=0))
        return np.asarray(np.maximum(rare, self.slack() + shift))


def _looks_saturated(draws: _Draws, span: slice, negligible: float, rarity: float) -> bool:
    """A policy that always took one action gives draws that are equal, or small and on one line."""
    reach = draws.reach[span].max()
    if not np.abs(draws.mean[span]).max() + reach < 10 * rarity:
        return bool(reach <= negligible)
    sizes = np.linalg.svd(draws.first_rows[:, span], compute_uv=False)
    return bool(np.all(sizes[1:] <= 1e-3 * sizes[0] + negligible))


class _Outcome:
    """A comparison read array by array, so ``size`` and the rest have one value for each array."""

    def __init__(self, test: _TTest, nest: trees.Nest, eps: float, rtol: float, atol: float | None):
        self.test, self.leaves = test, nest.leaves
        self.size = self._largest(np.abs(test.expected))
        whole = float(self.size.max())
        # An array that should be zero has no scale, and takes that of the whole.
        self.size[self.size <= 64 * EPS * whole] = whole or test.spread.max()
        self.tolerance = np.full_like(self.size, atol) if atol else rtol * self.size
        rounding = 64 * eps * self.size
        self.resolution = self._largest(test.resolution) + rounding
        # A difference within the rounding of the largest array is no bias, but no pass either.
        self.is_biased = self._excess(test.rare_gap) > 64 * eps * whole
        self.is_rounding = self._excess(test.rare_gap) > rounding
        # A gap that only rare draws explain is no bias either, and passes if it is small enough.
        self.needs_rare_draws = (self._excess(test.slack()) > rounding) & ~self.is_biased
        widest = self._largest(test.gap + ndtri(0.99) * test.error) + rounding
        self.resolution = np.maximum(self.resolution, np.where(self.needs_rare_draws, widest, 0))
        # A bias of the tolerance would have been seen, or lies outside the mean's error bar.
        is_resolved = np.minimum(self.resolution, widest) <= self.tolerance
        # One rare action leaves the other entries sound. Extreme weights spoil all that vary.
        has_sound_entry = self._largest(~test.is_heavy & (test.error > 0))
        self.is_heavy = self._largest(test.is_heavy) & ~has_sound_entry
        self.is_settled = is_resolved & ~self.is_rounding & ~self.is_heavy

    def _largest(self, values: Array) -> Array:
        return np.array([values[leaf.span].max() for leaf in self.leaves])

    def _excess(self, allowed: Real) -> Real:
        """By how much an entry of each array, or its overall factor, is farther off than that."""
        excess = self.test.gap - allowed
        return np.maximum(self._largest(excess), excess[-len(self.leaves) :])

    def planned_draws(self) -> int:
        """Enough for each array that can be resolved at all, and more to see a smaller bias."""
        test = self.test
        needed = 1.5 * test.n * (self._largest(test.resolution) / self.tolerance) ** 2
        count = min(needed[needed < 2 * MAX_DRAWS].max(initial=0), MAX_DRAWS)
        is_waiting = np.any(self.needs_rare_draws & ~self.is_settled)
        if is_waiting or np.any((test.error == 0) & (test.gap > self.tolerance.min())):
            return int(max(count, 20 * MIN_DRAWS))  # it is wrong, or waits for a rare event
        return int(max(count, min(FINER**2 * count, FINER_DRAWS), MIN_DRAWS))

    def report(self, false_alarm: float) -> Report:
        test, resolution = self.test, float(self.resolution.max())
        if not np.isfinite([test.mean, test.expected, test.error]).all():
            return Report("failed", ("nan",), "an estimate or expected is NaN or inf", math.inf)
        share = np.nan_to_num(self.resolution / self.size).max()
        unsettled = np.flatnonzero(~self.is_settled)
        causes, lines = self._explain()
        status: Status = "failed" if causes else "inconclusive" if unsettled.size else "ok"
        lines = lines or [self._obstacle(i) for i in unsettled[:8]] or ["no bias was found"]
        lines += [
            f"{test.n:,} draws, with a false-alarm rate of {false_alarm:g}",
            f"a bias of {resolution:.3g} ({share:.1%}) would be seen {POWER:.0%} of the time",
        ]
        return Report(status, causes, "\n  ".join(lines), resolution)

    def _obstacle(self, i: int) -> str:
        leaf, tolerance = self.leaves[i], self.tolerance[i]
        if self.is_rounding[i]:
            return f"{leaf.name} differs within the other arrays' rounding: check it alone"
        if self.is_heavy[i]:
            return f"a few draws carry the mean of {leaf.name}: use milder weights or rewards"
        noise = self._largest(self.test.resolution)[i]
        if self.needs_rare_draws[i] and noise <= tolerance:
            return (
                f"{self._finding(leaf, 'is off', self.test.slack())}, but draws too rare to have "
                "come up could explain that. Use more draws, or make every action likely"
            )
        draws = 1.2 * self.test.n * np.divide(noise, tolerance) ** 2
        return (
            f"{leaf.name} is too noisy to see a bias of {tolerance:.3g}; that needs about "
            f"{draws:.2g} draws, or a larger batch in each. If it is near zero, say what bias "
            "matters with atol"
        )

    def _finding(self, leaf: trees.Leaf, verb: str, allowed: Real) -> str:
        """The array's worst entry."""
        test = self.test
        i = leaf.span.start + int(np.argmax((test.gap - allowed)[leaf.span]))
        error = f"standard error {test.error[i]:.2g}" if test.error[i] else "it never varied"
        values = f"its mean is {test.mean[i]:.6g}, not {test.expected[i]:.6g}"
        return f"{leaf.entry_name(i)} {verb}: {values} ({error})"

    def _explain(self) -> tuple[tuple[str, ...], list[str]]:
        """The causes, and for each biased array its worst entry and what else is known."""
        causes, lines = list[str](), list[str]()
        for i in np.flatnonzero(self.is_biased):
            found, text = self._diagnose(self.leaves[i], int(i) - len(self.leaves))
            causes += found
            lines.append(self._finding(self.leaves[i], "is biased", self.test.rare_gap))
            lines += [f"  {text}"] if text else []
        return tuple(dict.fromkeys(causes)), lines

    def _diagnose(self, leaf: trees.Leaf, projection: int) -> Diagnosis:
        """A constant factor, or else one of the usual mistakes."""
        test, span = self.test, leaf.span
        mean, expected = test.mean[span], test.expected[span]
        factor = float(test.mean[projection] / test.expected[projection])
        rounding = 1e-6 * np.abs(mean).max()
        slack = test.slack(factor) + rounding
        margin = float(slack[projection] / abs(test.expected[projection]))
        fits = np.all(np.abs(mean - factor * expected) <= np.hypot(slack[span], margin * expected))
        if fits and abs(factor) > 2 * margin:
            causes = ["sign"] if factor < 0 else []
            if abs(factor + 1) > margin:
                causes.append("scale")
            text = f"it is {factor:.4g} +- {margin:.1g} times the expected value"
            return Diagnosis(tuple(causes), "\n    ".join([text, *own_baseline(factor, margin)]))
        # Undoing a mistake moves the noise, so allow each entry the largest slack.
        slack = test.slack()[span] + rounding
        evidence = Evidence(leaf.flatten, expected, 0 * slack + slack.max(), leaf.array.shape)
        general = diagnose(leaf.unflatten(test.mean), evidence)
        is_named = set(general.causes) - {"unexplained", "sign", "scale"}
        return general if is_named else Diagnosis(UNEXPLAINED.causes, "")
