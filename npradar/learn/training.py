"""The loop around the algorithms: when to stop, and what to do when training blows up."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from npradar.arrays import Real, reuse_memory
from npradar.errors import DivergenceError, InputError
from npradar.learn.algorithms import Method, Step, simultaneous
from npradar.learn.interface import Channel
from npradar.learn.state import Radar, Settings
from npradar.nn import Moments, cross_entropy_loss

MAX_LOSS = 1000.0  # guessing costs ln 2, so a cross-entropy this large is never on its way down


class Run(NamedTuple):
    """The outcome of training."""

    radar: Radar
    losses: Real  # one for each iteration
    transmissions: int


def train(
    radar: Radar,
    channel: Channel,
    rng: np.random.Generator,
    settings: Settings | None = None,
    method: Method = simultaneous,
    on_step: Callable[[int, Step], object] | None = None,
) -> Run:
    """Repeat ``method`` until the iteration count or a plateau (Sec. III-B) stops it.

    ``on_step(iteration, step)`` is called after each iteration, counting from 1.
    """
    settings = settings or Settings()
    radar = replace(
        radar,
        transmitter_moments=_moments_for(radar.transmitter.theta, radar.transmitter_moments),
        receiver_moments=_moments_for(radar.receiver.theta, radar.receiver_moments),
    )
    reuse_memory()
    losses, transmissions = [], 0
    best_loss, best_iteration = math.inf, 0
    for iteration in range(1, settings.iterations + 1):
        with np.errstate(all="ignore"):  # an overflow is reported as divergence
            step = method(radar, channel, rng, settings)
        radar = step.radar
        losses.append(step.loss)
        transmissions += step.transmissions
        theta = _parameters(radar)
        _require_no_divergence(iteration, step.loss, theta, settings)
        if on_step is not None:
            on_step(iteration, step)
            if not np.array_equal(theta, _parameters(radar)):
                raise InputError("on_step changed a network's theta in place; work on a copy")
        if step.loss < best_loss - settings.min_decrease:
            best_loss, best_iteration = step.loss, iteration
        elif iteration - best_iteration == settings.patience:
            break
    return Run(radar, np.array(losses), transmissions)


def _moments_for(theta: Real, moments: Moments) -> Moments:
    """A network that was swapped in since the optimiser's last step starts with none."""
    return moments if moments.theta is None or np.array_equal(moments.theta, theta) else Moments()


def _parameters(radar: Radar) -> Real:
    return np.concatenate([radar.transmitter.theta, radar.receiver.theta])


def _require_no_divergence(iteration: int, loss: float, theta: Real, settings: Settings) -> None:
    max_loss = MAX_LOSS if settings.loss is cross_entropy_loss else math.inf
    if not (abs(loss) < max_loss and math.isfinite(np.vdot(theta, theta))):
        raise DivergenceError(
            f"training diverged at iteration {iteration} (loss {loss:.3g}): lower the "
            "learning rate, and check that the channel and the penalty give finite values"
        )
