"""The tuned recipe's devices. reproduce/ablation.py takes each out, and measures the fall in Pd."""

from collections.abc import Callable
from dataclasses import dataclass

from npradar.design.recipes.tuned.parts import best_filter_loss, scheduled_adam
from npradar.nn import Loss, Optimizer


@dataclass(frozen=True)
class Tuning:
    """The defaults are the recipe's. docs/recipes.md lists the cases that they were tuned on."""

    # Step 1, the search
    shifts: int = 8  # centre frequencies at which the chirp is tried as a start
    try_single_chip: bool = True  # as a start too
    keep_better_start: bool = True  # if the trained waveform does worse
    repeat_draws: bool = True  # if the channel can
    rerun_every_axis: bool = True  # if the pulses suffice
    loss: Loss = best_filter_loss
    schedule: Callable[[int, float], Optimizer] = scheduled_adam  # of the steps and the warm-up
    warm_up: float = 0.2  # of the steps, under hard limits. Without it, a short search can fail
    variances: tuple[float, ...] = (0.3, 0.002)  # of the policy. The second suits a deep null
    baseline: bool = True  # for the policy gradient
    adjust_multipliers: bool = True  # of the hard limits, here and in step 4

    # Steps 2 to 5
    try_phase_reference: bool = True
    try_network: bool = True
    mixture_sizes: tuple[int, ...] = (1, 64)  # the most components, for each mixture that is tried
    # With rare targets, a loss attends to the high scores that a low Pfa uses.
    network_odds: float = 0.02
    joint_odds: float = 0.005  # so rare that the waveform also suits the strongest scatterers
    train_jointly: bool = True
    keep_better_design: bool = True  # that of step 3, if joint training did harm
