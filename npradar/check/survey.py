"""Choosing what to probe, and keeping the account of what is known about every entry."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from npradar.arrays import Array, Real
from npradar.check.probes import TOLERANCE, Probe, Prober
from npradar.check.slopes import Slope

ONE_BY_ONE = 256  # up to this many entries are each probed alone
DIRECTIONS = 3  # random directions that must all agree to vouch for a group of entries
EXPLAINED = 5  # wrong arrays after which the search of a large nest stops


class Survey:
    """``bounds`` is how wrong each entry of the gradient can be: infinite until a probe says less.

    ``wrong`` holds the probes that contradict the gradient.
    """

    def __init__(self, prober: Prober) -> None:
        self.prober, self.subject, self.n = prober, prober.subject, len(prober.x)
        self.bounds: Real = np.full(self.n, math.inf)
        self.probes: list[Probe] = []
        self.wrong: list[Probe] = []
        self.singles: dict[int, Probe] = {}
        # Once f has been called this often, groups are no longer split.
        self.budget = self.subject.calls + min(max(6 * 10**8 // self.n, 1000), 30_000)
        self.used_neighbours = False

    def run(self, suspects: Array) -> None:
        """Probe until every entry is bounded, the gradient is refuted, or nothing more helps."""
        everything = np.arange(self.n)
        if self.n <= ONE_BY_ONE:
            self._alone(everything)
        else:
            self._alone(np.concatenate([suspects, self._sample(everything, 2)]))
            self.prober.aim = max(self.prober.aim, TOLERANCE * self.largest)
            # Steps in proportion to each entry see the errors in entries of another scale.
            self._follow(self._along(everything, self.subject.scale * self._random(everything)))
            self._faint_arrays()
            has_room = self._room() < 0.1 * self.subject.scale.mean()
            if not (self.wrong or self._cover(everything, stop_at_kink=has_room)):
                self._cover_from_neighbours()
        if self.kinks and not self.wrong:
            self._ties()
            self._kinks_at_zero()
        if self.n > ONE_BY_ONE and (self.wrong or self.misfits):
            self._gather_evidence()

    @property
    def kinks(self) -> list[Probe]:
        return [probe for probe in self.probes if probe.is_kink]

    @property
    def misfits(self) -> list[int]:
        return [i for i in range(len(self.subject.claims)) if not self.subject.fits(i)]

    @property
    def largest(self) -> float:
        """What the largest entry of the true gradient is at least, by measurement."""
        sides = [side for probe in self.singles.values() for side in (probe.left, probe.right)]
        return max(0.0, *(abs(side.value) - side.error for side in sides))

    def _random(self, indices: Array) -> Real:
        return self.prober.random_weights(indices)

    def _along(self, indices: Array, weights: Real, brackets: bool = False) -> Probe:
        probe = self.prober.probe(indices, weights, brackets, confirm=not self.wrong)
        if probe.is_wrong and brackets and not self.wrong:
            probe = self._with_hidden_side(probe)
        self.probes.append(probe)
        if probe.is_wrong:
            self.wrong.append(probe)
        return probe

    def _room(self) -> float:
        """How far from a kink a slope can be measured well enough."""
        return 1e3 * self.prober.noise / (self.prober.aim or math.inf)

    def _neighbours(self) -> Iterator[tuple[Prober, Real]]:
        """Probers at points just beside x, where ties are broken, in pairs on opposite sides.

        With each comes grad at a point much closer to x, which is nearly its limit from there.
        """
        prober, subject, everything = self.prober, self.subject, np.arange(self.n)
        distance = np.clip(self._room(), 1e-4 * subject.scale, 0.1 * subject.scale)
        shift = distance * np.linspace(1, 2, self.n)  # first by position, as a stable sort does
        for _ in range(32):
            for step in (shift, -shift):
                claim = subject.gradient(prober.x + step)
                limit = subject.gradient(prober.x + step / 64)
                if np.isfinite(claim + limit).all():
                    yield prober.at(prober.x + step, claim), limit
            shift = distance * self._random(everything)

    def _with_hidden_side(self, probe: Probe) -> Probe:
        """Where several kinks meet, as in a sort, slopes beside x can exceed the two at x."""
        indices, weights = probe.indices, probe.weights
        sign = math.copysign(1, probe.claimed - probe.sharper.value)
        other, nearest = sorted((probe.left, probe.right), key=lambda side: sign * side.value)
        slope, witness = nearest.value + sign * 4 * nearest.error, None
        for beside, limit in self._neighbours():
            found = float(limit[indices] @ weights)
            if sign * (found - slope) > probe.allowance:
                slope, witness = found, beside
            if sign * (found - probe.claimed) >= -probe.allowance:
                break
        if witness is None:
            return probe
        there = witness.probe(indices, weights, brackets=False, confirm=False)
        error = there.bound + abs(there.claimed - slope)
        if there.is_wrong or not error < abs(slope - nearest.value) / 8:
            return probe
        # If the claim lies further out still, so may the slope on a side that was not tried.
        wider = replace(probe, left=other, right=Slope(slope, error))
        return replace(wider, brackets=not wider.is_wrong)

    def _alone(self, indices: Array) -> None:
        for i in map(int, indices):
            if i not in self.singles:
                self.singles[i] = self._along(np.array([i]), np.ones(1), brackets=True)
                self.bounds[i] = min(self.bounds[i], self.singles[i].bound)

    def _sample(self, indices: Array, count: int) -> Array:
        """The largest entries of the gradient, and as many at random."""
        chosen = self.prober.rng.choice(indices, min(count, len(indices)), replace=False)
        return np.concatenate([indices[largest(np.abs(self.prober.claim[indices]), count)], chosen])

    def _faint_arrays(self) -> None:
        """An array whose gradient is small beside the others gets a direction of its own."""
        for leaf in self.subject.nest.leaves:
            is_faint = np.abs(self.prober.claim[leaf.span]).max() < 0.1 * self.prober.steepest
            if is_faint and not self.wrong and self.subject.calls < self.budget:
                indices = np.arange(leaf.span.start, leaf.span.stop)
                self._along(indices, self._random(indices))

    def _cover(self, indices: Array, stop_at_kink: bool = False) -> bool:
        """Bound a group by random directions, and halve it where they are too blurred.

        Returns False if it stopped at a kink.
        """
        groups, aim = [indices], self.prober.aim
        while groups and not self.wrong and self.subject.calls < self.budget:
            group = groups.pop()
            if len(group) <= 2 * DIRECTIONS:
                self._alone(group)
                if self.bounds[group].max(initial=0) > aim:
                    break  # no smaller group is left to try
                continue
            bound = 0.0
            for _ in range(DIRECTIONS):
                probe = self._along(group, self._random(group))
                self._follow(probe)
                bound = max(bound, probe.bound)
                if self.wrong or bound > 0.9 * aim:
                    if probe.is_kink and stop_at_kink:
                        return False
                    groups += self._halves(group)
                    break
            else:
                self.bounds[group] = np.minimum(self.bounds[group], bound)
        return True

    def _halves(self, group: Array) -> list[Array]:
        """Entries of like size go together, since they can take like steps."""
        order = np.argpartition(np.abs(self.prober.x[group]), len(group) // 2)
        return [np.sort(half) for half in np.array_split(group[order], 2)]

    def _follow(self, probe: Probe) -> None:
        """If a direction misses by more than one entry's rounding, trace that to an entry."""
        indices, weights, (slope, error, t, _) = probe.indices, probe.weights, probe.sharper
        miss = slope - probe.claimed
        rounding = np.abs(self.prober.allowance[indices] * weights).max()
        if probe.is_kink or not abs(miss) > 2 * error + rounding:
            return
        if any(len(wrong.indices) == 1 and wrong.indices[0] in indices for wrong in self.wrong):
            return
        while (half := len(indices) // 2) > 0:
            line = self.prober.line(indices[:half], weights[:half])
            part = (line(t) - line(-t)) / (2 * t)
            part -= float(self.prober.claim[indices[:half]] @ weights[:half])
            keep = slice(half) if abs(part) > abs(miss - part) else slice(half, None)
            indices, weights, miss = indices[keep], weights[keep], max(part, miss - part, key=abs)
        self._alone(indices)

    def _cover_from_neighbours(self) -> None:
        """Kinks blur random directions, but f is smooth just beside x.

        So verify grad there. An entry at x is then as good as its distance from the range of the
        neighbours' values allows, and what that leaves open is probed at x itself.
        """
        prober, everything = self.prober, np.arange(self.n)
        low, high = np.full(self.n, math.inf), np.full(self.n, -math.inf)
        outside, doubt, left = np.zeros(self.n), np.zeros(self.n), self.n
        for count, (beside, limit) in enumerate(self._neighbours(), 1):
            there = Survey(beside)
            there.budget = self.budget
            there._cover(everything)
            self._alone(np.array([i for i, probe in there.singles.items() if probe.is_wrong]))
            error = there.bounds + np.abs(beside.claim - limit)
            sound = error < 0.9 * prober.aim
            if self.wrong or not sound.any():
                break
            low[sound], high[sound] = np.fmin(low, limit)[sound], np.fmax(high, limit)[sound]
            doubt[sound] = np.maximum(doubt, error)[sound]
            outside = np.maximum(np.maximum(low - prober.claim, prober.claim - high), 0)
            self.bounds = np.minimum(self.bounds, doubt + outside)
            self.used_neighbours = True
            if count % 2 == 0:  # go on while neighbours settle more entries than probes would
                before, left = left, int(np.count_nonzero(self.bounds > 0.9 * prober.aim))
                if left < 8 or (count > 2 and before - left < 8):
                    break
        worst = largest(outside, 8)
        self._alone(worst[outside[worst] > prober.allowance[worst]])
        self._cover(np.flatnonzero(self.bounds > 0.9 * prober.aim))

    def _ties(self) -> None:
        """Move kinked entries at once: a tie may be shared, but not dropped or counted twice."""
        kinks = [probe for probe in self.singles.values() if probe.is_kink]
        if len(kinks) > 1 and len({p.right.value > p.left.value for p in kinks}) == 1:
            # Kinks that all bend one way still bracket the subgradients when moved together.
            indices = np.concatenate([probe.indices for probe in kinks])
            centres = np.array([(p.left.value + p.right.value) / 2 for p in kinks])
            for signs in (centres, self.prober.claim[indices] - centres):
                self._along(indices, np.copysign(1, signs), brackets=True)
        # Along a direction that keeps equal entries equal, f has a slope despite the ties.
        x, everything = self.prober.x, np.arange(self.n)
        for key, signs in ((x, 1), (np.abs(x), np.sign(x))):
            values, which = np.unique(key, return_inverse=True)
            weights = signs * self.prober.rng.uniform(1, 2, len(values))[which]
            if len(values) < self.n and weights.any():
                probe = self._along(everything[weights != 0], weights[weights != 0])
                if not probe.is_kink:
                    tied = np.bincount(which)[which] > 1
                    self.bounds[tied] = np.maximum(self.bounds[tied], probe.bound)
        if x.any():  # and so it has along x, if moduli or other homogeneous terms are tied
            self._along(everything[x != 0], x[x != 0])

    def _kinks_at_zero(self) -> None:
        """A kink seen at a tiny entry most likely lies at zero, so only the entry's side counts."""
        x = self.prober.x
        tiny = np.flatnonzero((x != 0) & (np.abs(x) * self.largest < 64 * self.prober.noise))
        for i in tiny[largest(-np.abs(x[tiny]), 32)] if tiny.size else ():
            self._alone(np.array([i]))
            if (probe := self.singles[i]).is_kink:
                side = probe.right if x[i] > 0 else probe.left
                self.singles[i] = replace(probe, left=side, right=side)
                self.bounds[i] = self.singles[i].bound

    def _gather_evidence(self) -> None:
        """Find which arrays are wrong, and probe each enough to tell the usual mistakes apart."""
        explained = 0
        for i, leaf in enumerate(self.subject.nest.leaves):
            indices = np.arange(leaf.span.start, leaf.span.stop)
            probe = self._along(indices, self._random(indices))
            if probe.is_wrong or i in self.misfits or any(p.within(leaf.span) for p in self.wrong):
                self._alone(self._sample(indices, 3))
                self._follow(probe)
                if (explained := explained + 1) == EXPLAINED:
                    break


def largest(values: Real, count: int) -> Array:
    """The indices of the ``count`` largest values, in any order."""
    return np.argpartition(-values, min(count, len(values) - 1))[:count]
