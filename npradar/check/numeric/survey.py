"""Choosing what to probe, and keeping a bound on the error of every entry."""

import math
from itertools import islice

import numpy as np

from npradar.arrays import Array, Real
from npradar.check.numeric import ties
from npradar.check.numeric.problem import DOUBLE, TOLERANCE
from npradar.check.numeric.slopes import CLOSE, QUICK, Probe, Prober

ALONE = 4  # up to this many entries cost no more alone than along random directions
CHANCE = 1e-4  # that errors in several entries cancel along all of a group's directions


class Survey:
    """``bounds`` is how wrong each entry of the gradient can be: infinite until a probe says less.

    ``wrong`` holds the probes that contradict the gradient.
    """

    def __init__(self, prober: Prober, scale: Real, allowance: Real, is_nearby: bool = False):
        self.prober, self.problem, self.n = prober, prober.problem, len(scale)
        self.scale, prober.allowance = np.maximum(scale, 1e-300), allowance
        self.bounds: Real = np.full(self.n, math.inf)
        self.probes: list[Probe] = []
        self.wrong: list[Probe] = []
        self.singles: dict[int, Probe] = {}
        self.is_nearby = is_nearby  # x is a point near the user's, where no kinks are expected
        self.budget = min(max(4 * 10**7 // self.n, 40), 3000)  # probes, for seconds to a minute

    @property
    def met_rounding(self) -> bool:
        return any(probe.confounder == "rounding" for probe in self.probes)

    def run(self, suspects: Array, wrong_shapes: list[int]) -> None:
        """Probe until every entry is bounded, the gradient is refuted, or nothing more helps."""
        everything = np.arange(self.n)
        self._alone(suspects)
        self._cover(everything)
        if self.n > 1 and not self.wrong:
            # Weights that undo the entries' sizes show errors in those below the floor too.
            sizes = np.maximum(np.abs(self.problem.gradient), 1e-6 * self.scale)
            weights = self.prober.random_weights(everything) * (sizes.min() / sizes)
            self._trace(self.prober.probe(everything, weights, float(sizes.min()), QUICK))
        if not self.wrong:
            # In low precision, an error may stand out from rounding only in the largest entries.
            unbounded = everything[self._is_unbounded(everything)]
            clarity = np.abs(self.problem.gradient) / (self.prober.allowance + 1e-300)
            self._alone(unbounded[np.argsort(clarity[unbounded])[-2:]])
        confounders = {"kink" if probe.is_kink else probe.confounder for probe in self.probes}
        if confounders - {""} == {"kink"}:
            self._move_ties_together()
        if self.wrong or wrong_shapes:
            self._find_wrong_arrays(wrong_shapes)

    def _cover(self, indices: Array) -> None:
        """Bound a group by random directions, and halve it until they do."""
        groups, tried_nearby = [indices], self.is_nearby
        unresolved: Array = np.zeros(self.n, bool)
        while groups and not self.wrong and len(self.probes) < self.budget:
            group = groups.pop()
            group = group[self._is_unbounded(group) & ~unresolved[group]]
            if len(group) <= ALONE:
                self._alone(group)
                unresolved[group] = self._is_unbounded(group)  # and so is the rest of such an array
                unresolved = self.problem.array_max(unresolved)
            elif self._settle(group) == "kink" and not tried_nearby:
                self._bound_from_nearby(group, points=4)
                groups, tried_nearby = [*groups, group], True
            else:  # entries go together that need steps of a like length
                order = np.argsort(self.problem.magnitude[group] * self.scale[group], kind="stable")
                groups += np.array_split(group[order], 2)

    def _is_unbounded(self, group: Array) -> Array:
        return self.bounds[group] > 0.9 * TOLERANCE * self.scale[group]  # a tenth is kept in hand

    def _settle(self, group: Array) -> str:
        """Bound the group if enough directions agree. If not, give the last one's confounder."""
        # An error at the tolerance hides in one direction with a chance of about its error bar
        # over twice the tolerance. The floor on that chance asks for at least two directions.
        chance, worst = 1.0, 0.0
        while chance > CHANCE:
            probe = self._along(group)
            share = probe.bound / probe.size
            # A slight miss that no single entry showed is not worth halving the group for.
            is_open = probe.confounder and (probe.is_kink or share > 1e-4)
            if self.wrong or is_open or not share <= 0.6 * TOLERANCE:
                return probe.confounder
            chance, worst = chance * max(share / TOLERANCE / 2, CHANCE**0.6), max(worst, share)
        self.bounds[group] = worst * self.scale[group]
        return ""

    def _along(self, group: Array) -> Probe:
        """A random direction in which each entry counts in proportion to its scale."""
        size = float(self.scale[group].min())
        weights = self.prober.random_weights(group) * (size / self.scale[group])
        self._trace(probe := self.prober.probe(group, weights, size))
        # Only one entry can prove the gradient wrong: a direction may break ties, as in a median.
        if probe.is_kink or (probe.is_wrong and not self.wrong):
            probe = probe._replace(confounder="kink")
        return self._keep(probe)

    def _alone(self, indices: Array, *ratios: int) -> None:
        for i in (i for i in map(int, indices) if ratios or i not in self.singles):
            probe = self.prober.probe(np.array([i]), np.ones(1), float(self.scale[i]), *ratios)
            x, left, right = self.problem.x[i], probe.left, probe.right
            self.bounds[i] = probe.bound
            # A kink within a step of a tiny entry most likely lies at zero, so one side counts.
            if probe.is_kink and 0 < abs(x) < min(left.step, right.step):
                side = right if x > 0 else left
                self.bounds[i] = abs(probe.predicted - side.value) + side.error
            self.singles[i] = self._keep(probe)
            if self.singles[i].confounder == "kink":
                self._bound_from_nearby(probe.indices, 64, *probe.slopes)

    def _keep(self, probe: Probe) -> Probe:
        """Record a probe. The first wrong one of an array must have no other explanation."""
        array = next(array for array in self.problem.arrays if probe.indices[0] < array.stop)
        if probe.is_wrong and not (self.is_nearby or any(p.within(array) for p in self.wrong)):
            is_tie = ties.tie_explains(self.prober, probe)
            probe = probe._replace(confounder="kink" if is_tie else self.prober.confounder(probe))
        self.probes.append(probe)
        if probe.is_wrong:
            self.wrong.append(probe)
        return probe

    def _trace(self, probe: Probe) -> None:
        """If a direction misses by more than one entry's rounding, halve it down to an entry."""
        indices, weights, (slope, error, t) = probe.indices, probe.weights, probe.sharper
        miss = slope - probe.predicted
        rounding = np.abs(self.prober.allowance[indices] * weights).max()
        if probe.is_kink or not abs(miss) > 2 * error + rounding:
            return
        while (half := len(indices) // 2) > 0:
            line = self.prober.line(indices[:half], weights[:half])
            part = (line(t) - line(-t)) / (2 * t)
            part -= float(self.problem.gradient[indices[:half]] @ weights[:half])
            keep = slice(half) if abs(part) > abs(miss - part) else slice(half, None)
            indices, weights, miss = indices[keep], weights[keep], max(part, miss - part, key=abs)
        self._alone(indices, *CLOSE)

    def _bound_from_nearby(self, group: Array, points: int, *slopes: float) -> None:
        """At a kink, an entry may be anywhere between the values that it has very near x.

        So check grad there, where f is smooth.
        """
        problem, gradient = self.problem, self.problem.gradient[group]
        low = np.full(len(group), min(slopes, default=math.inf))
        high = np.full(len(group), max(slopes, default=-math.inf))
        error, outside = np.zeros(len(group)), np.full(len(group), math.inf)
        for count, step in enumerate(islice(ties.tie_breaking_steps(self.prober), points)):
            prober = self.prober.at(problem.x + step, problem.grad(problem.x + step))
            limit = problem.grad(problem.x + step / 64)[group]  # nearly that from this side
            if not (np.isfinite(prober.problem.gradient).all() and np.isfinite(limit).all()):
                continue
            # An entry's share of a tie understates its size.
            is_tied = np.abs(limit - gradient) > TOLERANCE * self.scale[group]
            scale = self.scale.copy()
            scale[group[is_tied]] = np.maximum(scale, prober.problem.large_slope)[group[is_tied]]
            there = Survey(prober, scale, self.prober.allowance, is_nearby=True)
            extends = (np.maximum(limit, gradient) < low) | (np.minimum(limit, gradient) > high)
            there._cover(group[extends | (count < 2)])
            if there.wrong:
                return
            found = there.bounds[group] + np.abs(there.problem.gradient[group] - limit)
            sound = found <= 0.9 * TOLERANCE * scale[group]
            self.scale[group[sound]] = scale[group[sound]]
            low[sound], high[sound] = np.minimum(low, limit)[sound], np.maximum(high, limit)[sound]
            error[sound] = np.maximum(error, found)[sound]
            outside = np.maximum(np.maximum(low - gradient, gradient - high), 0)
            if count and np.all(outside <= error + self.prober.allowance[group]):
                break
        self.bounds[group] = np.minimum(self.bounds[group], error + outside)

    def _move_ties_together(self) -> None:
        """A tie may be shared, but not dropped or counted twice."""

        def along(direction: Real) -> Probe:
            moved, size = np.flatnonzero(direction), float(np.abs(direction * self.scale).max())
            return self.prober.probe(moved, direction[moved], size)

        for probe in map(along, ties.tie_keeping_directions(self.problem.x, self.prober.rng)):
            if not probe.is_kink and self._keep(probe).confounder not in ("", "kink"):
                self.bounds[probe.indices] = math.inf
        # These may break a tie, so they can withhold an ok, but prove nothing.
        suspects = [] if self.wrong else ties.suspect_directions(self.prober, self.scale)
        probes = [probe for probe in map(along, filter(np.any, suspects)) if not probe.is_kink]
        # Kinks that all bend the same way, as in a norm at 0, enclose the gradient together too.
        kinks = {i: p for i, p in self.singles.items() if p.is_kink and not p.confounder}
        if len(kinks) > 1 and len({p.right.value > p.left.value for p in kinks.values()}) == 1:
            signs = np.zeros(self.n)
            for i, probe in kinks.items():
                signs[i] = np.copysign(1, probe.predicted - np.mean(probe.slopes))
            probes.append(along(signs))
        for probe in (probe for probe in probes if probe.is_wrong):
            self.bounds[probe.indices] = math.inf
            self._keep(probe._replace(confounder="kink"))

    def _find_wrong_arrays(self, wrong_shapes: list[int], most: int = 5) -> None:
        """Probe each of the first few enough to tell the usual mistakes apart."""
        for i, array in enumerate(self.problem.arrays):
            indices = np.arange(array.start, array.stop)
            if not any(probe.within(array) for probe in self.wrong):
                self._along(indices)
            if i in wrong_shapes or any(probe.within(array) for probe in self.wrong):
                largest = indices[np.argsort(np.abs(self.problem.gradient[array]))[-4:]]
                entries = np.union1d(largest, self.prober.rng.choice(indices, 4))
                ratio = QUICK if self.problem.f_eps < DOUBLE else 2
                for group in (*entries[:, None], indices):
                    weights = self.prober.random_weights(group) if group is indices else np.ones(1)
                    size = float(self.scale[group].min())
                    weights = weights * size / self.scale[group]
                    probe = self.prober.probe(group, weights, size, ratio)
                    self._keep(probe._replace(confounder="kink") if probe.is_kink else probe)
                if (most := most - 1) == 0:
                    break
