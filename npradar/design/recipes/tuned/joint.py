"""Step 4 of the tuned recipe: the waveform and the detector together, by the paper's algorithms.

The loss is the cross-entropy, which assumes nothing about the target or the clutter.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

from npradar.arrays import Complex, Real
from npradar.design.detectors import CoherentDetector, with_reference
from npradar.design.recipes.task import Task
from npradar.design.recipes.tuned import em, network, search
from npradar.design.recipes.tuned.parts import Fixed, halves, scheduled_adam, weighted_cross_entropy
from npradar.learn import (
    METHODS,
    Channel,
    Detector,
    Method,
    Radar,
    Settings,
    Step,
    Transmitter,
    transmit,
)

# These were tuned for Pd at Pfa 5e-4, on the scenes of docs/examples/scenes.py and in measured
# clutter.
VARIANCE, COMPONENTS = 0.08, 24


def train_jointly(
    task: Task, y: Complex, mixtures: bool, pulses: int, odds: float
) -> tuple[Complex, Real]:
    """The waveform (K,) after training with the mixtures or the network, and each step's loss.

    For the network, the loss takes the odds on a target to be ``odds``.
    """
    z = task.send(y, halves(8 * Settings.batch))  # to start the detector from
    absent, present = z[::2], z[1::2]
    method = METHODS[task.method]
    sent = Settings.batch * (2 if task.method == "alternating" else 1)
    if mixtures:
        fitted = em.fit_mixtures(task.rng, absent, present, em.components_for(absent, COMPONENTS))
        receiver: Detector = Fixed(task.for_raw_echoes(fitted))
        method = partial(_then_refit, method)
        sent += Settings.batch // 2
        odds = 1.0  # the mixtures' far tails are too rough to learn from
    else:
        receiver = task.for_raw_echoes(network.new_network(task.rng, absent, present))

    steps = (pulses - len(z)) // sent
    settings = Settings(
        steps,
        learning_rate=network.RATE,
        policy_variance=VARIANCE,
        optimizer=scheduled_adam(steps),
        baseline=True,
        # A target weighs 1, as in the paper, so that the waveform's penalties keep their strength.
        loss=weighted_cross_entropy(lambda labels: np.where(labels, 1, np.float32(1 / odds))),
    )
    # Both networks share one rate. A shorter theta makes the waveform turn as fast as in step 1.
    transmitter = Transmitter.sending(network.RATE / search.RATE * y)
    run = task.train(Radar(transmitter, receiver), settings, method)
    return run.radar.waveform, run.losses


def _then_refit(
    method: Method, radar: Radar, channel: Channel, rng: Generator, settings: Settings
) -> Step:
    """After ``method``, the mixtures follow the waveform by a step of EM, and not by a gradient."""
    radar, loss, sent = method(radar, channel, rng, settings)
    z = transmit(channel, rng, radar.waveform, halves(settings.batch // 2))
    return Step(replace(radar, receiver=_refitted(radar.receiver, z)), loss, sent + len(z))


def _refitted(part: Any, z: Complex) -> Detector:
    if isinstance(part, Fixed):
        return Fixed(_refitted(part.detector, z))
    if isinstance(part, CoherentDetector):
        return replace(part, inner=_refitted(part.inner, with_reference(z, part.level)))
    return em.follow(part, z[::2], z[1::2])
