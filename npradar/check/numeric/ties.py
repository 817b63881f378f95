"""Points and directions that tell a tie from a wrong gradient.

Where entries tie, as in a sort, each way of breaking the tie has its own gradient, and all are
right. The two slopes at x need not enclose them: the median of three equal entries has slope 0 on
both sides of each, and yet one entry's gradient is 1.
"""

from collections.abc import Iterator
from itertools import cycle, islice, pairwise

import numpy as np

from npradar.arrays import Real
from npradar.check.numeric.problem import TOLERANCE
from npradar.check.numeric.slopes import CLOSE, Probe, Prober


def tie_breaking_steps(prober: Prober) -> Iterator[Real]:
    """Very short steps in opposite pairs: first by position, as in a stable sort, then random."""
    problem, n = prober.problem, len(prober.problem.x)
    slope = np.maximum(np.abs(problem.gradient), problem.large_slope)
    slope = np.where(slope > 0, slope, problem.f_range / problem.extent)
    room = 1e5 * n * prober.noise / slope  # for slopes between n broken ties
    distance = np.fmin(room + 256 * problem.eps * problem.magnitude, 0.1 * problem.magnitude)
    weights = np.linspace(1, 2, n)
    for lead in cycle([0, 4]):  # which puts the entries that have a gradient first, as in a top-k
        yield from (distance * weights, -distance * weights)
        weights = prober.random_weights(np.arange(n)) + lead * (problem.gradient != 0)
        weights /= 1 + lead / 2


def tie_keeping_directions(x: Real, rng: np.random.Generator) -> list[Real]:
    """Scaling, shifting, and moving each set of equal values, or of equal moduli, together."""
    directions = [x, np.ones(len(x))]
    for key, signs in ((x, 1), (np.abs(x), np.sign(x))):
        _, which, counts = np.unique(key, return_inverse=True, return_counts=True)
        directions.append(signs * (rng.uniform(1, 2, len(counts)) * (counts > 1))[which])
    return [direction for direction in directions if direction.any()]


def suspect_directions(prober: Prober, scale: Real) -> list[Real]:
    """Where a tie inside f would count twice: all entries that have a gradient, and the part of
    the gradient that no mixture of those nearby gives. There are none if it is such a mixture.
    """
    # A few dozen entries can have all their ties broken in every way. For more, it is too costly.
    problem, count = prober.problem, 128 if len(scale) <= 64 else min(2 + 2**22 // len(scale), 32)
    nearby = (problem.grad(problem.x + step) for step in islice(tie_breaking_steps(prober), count))
    misses = np.empty((0, len(scale)))
    for gradient in nearby:
        misses = np.vstack([misses, np.nan_to_num(problem.gradient - gradient)])
        changes = (misses - misses[0]).T
        rest = misses[0] - changes @ np.linalg.lstsq(changes, misses[0], rcond=1e-4)[0]
        if np.all(np.abs(rest) <= TOLERANCE * scale + prober.allowance):
            return []
    return [rest, 1.0 * (problem.gradient != 0)]


def tie_explains(prober: Prober, probe: Probe) -> bool:
    """Whether a gradient that misses the probe's slopes may be exact at points very near x."""
    problem, steps = prober.problem, tie_breaking_steps(prober)
    gap = probe.distance
    if len(probe.indices) > 1:
        # A direction refutes the gradient only if every way of breaking ties has one slope on it.
        nearby = (problem.grad(problem.x + step) for step in islice(steps, 64))
        return bool(np.ptp([g[probe.indices] @ probe.weights for g in nearby]) > gap / 64)

    # Moving all the other entries breaks this one's ties, and leaves only a kink of its own.
    step = next(islice(steps, 2, None))
    step[probe.indices] = 0
    gradient = problem.grad(problem.x + step)
    there = prober.at(problem.x + step, gradient).probe(*probe[:3], *CLOSE)
    # A gradient that did not change may be a stored value, which belongs to x alone.
    is_stored = np.array_equal(gradient, problem.gradient)
    has_twin = np.count_nonzero(np.abs(problem.x) == abs(problem.x[probe.indices])) > 1
    slopes_moved = np.abs(np.subtract(there.slopes, probe.slopes)).max() > gap / 4
    if there.is_wrong and not (is_stored and (has_twin or slopes_moved)):
        return False
    return probe.is_kink or not _is_differentiable(prober)


def _is_differentiable(prober: Prober) -> bool:
    """Whether the changes of f over very short steps add up."""
    f, x, f0 = prober.problem.f, prober.problem.x, prober.problem.f0
    pairs = pairwise(islice(tie_breaking_steps(prober), 16))
    misses = (f(x + a) + f(x + b) - f(x + a + b) - f0 for a, b in pairs)
    return not any(abs(miss) > 10 * prober.noise for miss in misses)
