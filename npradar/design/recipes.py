"""Two ways to train a radar that meets hard limits: the paper's, and a tuned one.

Both call the core's ``train`` and add nothing to it. They see the channel only by sampling it.
"""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from npradar.analysis.limits import LimitPenalty, Limits, infeasible, nearest_within
from npradar.analysis.optimum import starting_points
from npradar.arrays import Complex, Real
from npradar.design.phase_blind import PhaseBlindReceiver
from npradar.learn import Channel, Method, Radar, Settings, Transmitter, receiver_only, train
from npradar.radar import Penalty

ROUND = 10  # iterations between changes of the learning rate and of the limits' multipliers


@dataclass(frozen=True)
class Task:
    """What a recipe is asked to do."""

    channel: Channel
    chips: int
    limits: Limits
    penalty: Penalty
    method: Method
    rng: np.random.Generator
    advance: Callable[[float], object]  # told what share of the work has just been done


Trained = tuple[Complex, Radar, Real]  # the delivered waveform, its radar, and the losses


def paper(task: Task, iterations: int = Settings.iterations) -> Trained:
    """The published method. Under limits, the receiver then adapts to the delivered waveform."""
    radar = Radar.new(task.rng, task.chips)
    (start,) = _feasible_starts(task, 1)
    if task.method is receiver_only:
        radar = replace(radar, transmitter=Transmitter.sending(start))
    share = 0.8 if task.limits.active else 1.0
    radar, losses = _phase(task, radar, Settings(iterations), share)
    y = _deliver(radar, task.limits, start)
    if task.limits.active:
        radar, last = _receiver_phase(task, radar, y, Settings(math.ceil(iterations / 4)), 0.2)
        losses = np.r_[losses, last]
    return y, radar, losses


def tuned(task: Task, iterations: int = 3000) -> Trained:
    """Search from several starts, refine the best, and finish the receiver with the policy off."""
    batch = min(max(2**16 // task.chips, 1024), 8192)  # longer pulses cost more a sample
    restarts = 1 if task.method is receiver_only else min(max(96 // task.chips, 1), 12)
    starts = _feasible_starts(task, restarts)
    radars = [_new_radar(task, start) for start in starts]
    y, radar, losses = starts[0], radars[0], np.empty(0)

    if task.method is not receiver_only:
        # The problem has local optima. Short, hot runs explore widely, and the lowest loss wins.
        search = Settings(math.ceil(iterations / 4), max(batch // 4, 1024), 0.05, 0.1)
        runs = [_phase(task, radar, search, 0.3 / len(radars), decay=True) for radar in radars]
        finals = [x[-len(x) // 4 :].mean() + task.penalty.value(r.waveform) for r, x in runs]
        best = int(np.argmin(finals))
        radar, searched = runs[best]
        radar, refined = _phase(task, radar, Settings(iterations, batch, 0.015, 0.05), 0.4, True)
        y, losses = _deliver(radar, task.limits, starts[best]), np.r_[searched, refined]

    # Rare targets move the loss's attention to high likelihood ratios, where a low Pfa operates.
    finish = Settings(iterations, batch, 0.01, target_prior=0.05)
    radar, last = _receiver_phase(task, radar, y, finish, 0.3 if len(losses) else 1.0, decay=True)
    return y, radar, np.r_[losses, last]


RECIPES: dict[str, Callable[..., Trained]] = {"paper": paper, "tuned": tuned}


def _new_radar(task: Task, start: Complex) -> Radar:
    """The waveform is its own parameter, scaled so that a chip is equally large for every K."""
    transmitter = Transmitter.sending(start * math.sqrt(task.chips / 8))
    return Radar(transmitter, PhaseBlindReceiver.new(task.rng, task.chips, 24, np.float32))


@dataclass(frozen=True)
class _BothPenalties:
    soft: Penalty
    hard: LimitPenalty

    def gradient(self, y: Complex) -> Complex:
        return self.soft.gradient(y) + self.hard.gradient(y)


def _phase(
    task: Task, radar: Radar, settings: Settings, share: float, decay: bool = False
) -> tuple[Radar, Real]:
    """Train in short rounds. Between them, the limits push harder where they are broken."""
    hard, losses, total = LimitPenalty(task.limits, stiffness=1.0), [], settings.iterations
    for done in range(0, total, ROUND):
        factor = 0.505 + 0.495 * math.cos(math.pi * done / total) if decay else 1.0
        now = replace(
            settings,
            iterations=min(ROUND, total - done),
            learning_rate=factor * settings.learning_rate,
            penalty=_BothPenalties(task.penalty, hard),
        )
        radar, round_losses, _ = train(radar, task.channel, task.rng, now, task.method)
        # Half steps for the multipliers: full ones overshoot, as the waveform lags behind them.
        hard = replace(hard, multipliers=(hard.multipliers + hard.pressure(radar.waveform)) / 2)
        losses.append(round_losses)
        task.advance(share * now.iterations / total)
    return radar, np.concatenate(losses)


def _receiver_phase(
    task: Task, radar: Radar, y: Complex, settings: Settings, share: float, decay: bool = False
) -> tuple[Radar, Real]:
    radar = replace(radar, transmitter=Transmitter.sending(y))
    return _phase(replace(task, method=receiver_only), radar, settings, share, decay)


def _feasible_starts(task: Task, count: int) -> list[Complex]:
    """Up to ``count`` waveforms within the limits. Impossible limits end here, before training."""
    tried: list[Complex] = []
    feasible: list[Complex] = []
    for start in starting_points(task.rng.spawn(1)[0], task.chips, None):
        tried.append(nearest_within(start, task.limits))
        if task.limits.met_by(tried[-1]):
            feasible.append(tried[-1])
        if len(feasible) == count:
            break
    if not feasible:
        raise infeasible(task.limits, tried)
    return feasible


def _deliver(radar: Radar, limits: Limits, fallback: Complex) -> Complex:
    """Training ends near the limits. Move the rest of the way, or return to a feasible start."""
    y = nearest_within(radar.waveform, limits)
    if limits.met_by(y):
        return y
    warnings.warn(
        "no waveform near the trained one meets the limits, so the untrained starting waveform "
        "is used; try more iterations, another seed or looser limits",
        stacklevel=1,
    )
    return fallback
