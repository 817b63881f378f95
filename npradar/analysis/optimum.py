"""The model-based design: the waveform with the highest SINR within the limits."""

import math
from itertools import cycle

import numpy as np

from npradar.analysis.limits import Limits, infeasible, minimize_within
from npradar.analysis.theory import sinr, sinr_gradient
from npradar.arrays import Complex
from npradar.errors import require_count
from npradar.radar import Scenario, chirp, gaussian


def starting_points(rng: np.random.Generator, chips: int, count: int | None) -> list[Complex]:
    """The chirp, then random waveforms: 40 in all, or fewer for long pulses, which cost more."""
    count = min(max(512 // chips, 2), 40) if count is None else count
    require_count("starts", count, 1, 10_000)
    return [chirp(chips), *gaussian(rng, (count - 1, chips), complex)]


def optimal_waveform(
    scenario: Scenario,
    rng: np.random.Generator,
    limits: Limits | None = None,
    starts: int | None = None,
) -> Complex:
    """The paper's "adaptive waveform" (K,): the best of the local optima from many starts."""
    limits = limits or Limits()

    def objective(y: Complex) -> tuple[float, Complex]:
        value = sinr(y, scenario)
        return -math.log(value), -sinr_gradient(y, scenario) / value

    points = starting_points(rng, scenario.chips, starts)
    # Soft limits let a start slide far, but draw every start to the same few optima. Stiff ones
    # keep the starts apart. So they take turns.
    turns = zip(points, cycle([3.0, 300.0]))
    tried = [minimize_within(objective, start, limits, stiffness) for start, stiffness in turns]
    feasible = [y for y in tried if limits.met_by(y)]
    if not feasible:
        raise infeasible(limits, tried)
    return max(feasible, key=lambda y: sinr(y, scenario))
