"""The model-based design: the waveform with the highest SINR within the limits."""

import math
from itertools import cycle

import numpy as np

from npradar.analysis.limits import Limits
from npradar.analysis.solver import infeasible, minimize_within, starting_points
from npradar.analysis.theory import require_modelled, sinr, sinr_gradient
from npradar.arrays import Complex
from npradar.radar import Scenario


def optimal_waveform(
    scenario: Scenario,
    rng: np.random.Generator,
    limits: Limits | None = None,
    starts: int | None = None,
) -> Complex:
    """The paper's "adaptive waveform" (K,): the best of the local optima from many starts."""
    scenario, limits = require_modelled(scenario, "the model-based optimum"), limits or Limits()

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
        raise infeasible(limits, points, min(tried, key=limits.overshoot_db))
    return max(feasible, key=lambda y: sinr(y, scenario))
