"""The trial behind the paper's figures: train from scratch, as the paper does, and test."""

from collections.abc import Callable
from dataclasses import fields, replace
from typing import Any

import numpy as np

from npradar.analysis import PAPER_PFA, decibels, sidelobe, simulate_roc
from npradar.analysis.roc import Score
from npradar.arrays import Complex
from npradar.errors import InputError
from npradar.experiments.trial import Result
from npradar.learn import METHODS, Channel, Detector, Method, Radar, Settings, Transmitter, train
from npradar.nn import to_real
from npradar.radar import Scenario, chirp, generator, interference, par

PFAS = np.geomspace(1e-4, 0.5, 38)  # where the ROCs are sampled


def measure(score: Score, y: Complex, channel: Channel, rng: np.random.Generator) -> Result:
    """Test as the paper does: ``pd`` at Pfa 5e-4, the ``roc``, and the metrics of y (K,)."""
    roc = simulate_roc(score, np.asarray(y, np.complex64), channel, rng)
    return {"pd": roc.at(PAPER_PFA).pd, "roc": roc.curve(PFAS)} | waveform_metrics(y)


def waveform_metrics(y: Complex) -> Result:
    """The PAR, the interference in the paper's bands, the peak sidelobe, and y as [Re, Im]."""
    return {
        "par_db": decibels(par(y)),
        "interference_db": decibels(interference(y)),
        "sidelobe_db": decibels(sidelobe(y)),
        "waveform": to_real(y),
    }


def generator_for_test(rng: np.random.Generator) -> np.random.Generator:
    """The stream after ``rng``'s. All curves get the same test samples, whatever training drew."""
    origin: Any = rng.bit_generator.seed_seq
    *trial, stream = origin.spawn_key or (0,)
    following = np.random.SeedSequence(origin.entropy, spawn_key=(*trial, stream + 1))
    return np.random.Generator(np.random.SFC64(following))


class LearningTrial:
    """Train in ``scenario``, and ``measure`` there or in ``test_scenario``. Either is any channel.

    ``settings`` are those of ``Settings``, and whatever is not given is the paper's. ``receiver``
    makes an untrained one from a generator. ``seed`` takes the place of the script's --seed.
    """

    def __init__(
        self,
        scenario: Channel | None = None,
        test_scenario: Channel | None = None,
        *,
        method: str | Method = "simultaneous",
        receiver: Callable[[np.random.Generator], Detector] | None = None,
        chips: int | None = None,
        width: int = 24,
        seed: int | None = None,
        **settings: Any,
    ) -> None:
        known = [setting.name for setting in fields(Settings)]
        if unknown := sorted(set(settings) - set(known)):
            raise InputError(f"there is no setting {unknown[0]}; there are {', '.join(known)}")
        if not callable(method) and method not in METHODS:
            names = ", ".join(METHODS)
            raise InputError(f"method must be a function or one of {names}; got {method!r}")
        if not (receiver is None or callable(receiver)):
            raise InputError("receiver must be a function that makes a new one from a generator")
        stated = [chips, getattr(scenario, "chips", None), getattr(test_scenario, "chips", None)]
        lengths = {length for length in stated if length is not None}
        if len(lengths) > 1:
            raise InputError(f"chips, scenario and test_scenario differ in their chips: {lengths}")
        self.chips = lengths.pop() if lengths else Scenario.chips
        self.scenario = Scenario(self.chips) if scenario is None else scenario
        self.test_scenario = self.scenario if test_scenario is None else test_scenario
        self.method = METHODS[method] if isinstance(method, str) else method
        self.receiver = receiver
        self.width = width
        self.seed = seed
        self.settings = Settings(**settings)

    def __call__(self, rng: np.random.Generator, iterations: int | None = None) -> Result:
        if self.seed is not None:
            origin: Any = rng.bit_generator.seed_seq
            rng = generator(self.seed, *origin.spawn_key)  # which says which repeat this is
        radar = Radar.new(rng, self.chips, self.width)
        if self.receiver is not None:
            radar = replace(radar, receiver=self.receiver(rng))
        if self.method is METHODS["receiver-only"]:
            radar = replace(radar, transmitter=Transmitter.sending(chirp(self.chips)))
        settings = replace(self.settings, iterations=iterations or self.settings.iterations)
        radar, losses, sent = train(radar, self.scenario, rng, settings, self.method)

        tested = measure(radar.score, radar.waveform, self.test_scenario, generator_for_test(rng))
        history = [part.mean() for part in np.array_split(losses, min(len(losses), 20))]
        return tested | {"loss": history[-1], "loss_history": history, "transmissions": sent}
