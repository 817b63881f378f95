"""The scripts' trials, other than LearningTrial. Each is called with a generator."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from npradar.analysis import (
    Limits,
    normalized_matched_filter,
    optimal_waveform,
    propositions,
    square_law,
)
from npradar.arrays import Real
from npradar.experiments import Result, generator_for_test, measure, waveform_metrics
from npradar.learn import Radar, Settings, train
from npradar.nn import to_real
from npradar.radar import Scenario, chirp

BATCHES = 32  # behind each gap in the check of the propositions; each equality gets four times that


@dataclass(frozen=True)
class ClassicalTrial:
    """The chirp, or the "adaptive waveform": the model-based optimum. Nothing is learned."""

    scenario: Scenario = field(default_factory=Scenario)
    adaptive: bool = True
    normalized: bool = False  # the normalised matched filter in place of the square law

    def __call__(self, rng: np.random.Generator, iterations: int | None = None) -> Result:
        scenario = self.scenario
        y = optimal_waveform(scenario, rng) if self.adaptive else chirp(scenario.chips)
        detector = normalized_matched_filter if self.normalized else square_law
        return measure(detector(y, scenario), y, scenario, generator_for_test(rng))


@dataclass(frozen=True)
class RecipeTrial:
    """What ``npradar train --seed S`` does, with S the script's seed plus the trial's index."""

    scenario: Scenario = field(default_factory=Scenario)
    test_scenario: Scenario | None = None
    recipe: str = "tuned"
    limits: Limits = field(default_factory=Limits)
    iterations: int | None = None
    transmissions: int | None = None

    def __call__(self, rng: np.random.Generator, iterations: int | None = None) -> Result:
        from npradar.design import evaluate, train_design  # the paper's figures do without it

        origin: Any = rng.bit_generator.seed_seq
        seed, index = origin.entropy, origin.spawn_key[0]
        design = train_design(
            self.scenario,
            self.limits,
            recipe=self.recipe,
            iterations=iterations or self.iterations,
            transmissions=self.transmissions,
            seed=seed + index,
        )
        y, point = design.waveform, evaluate(design, self.test_scenario).roc.at(design.pfa)
        return {"pd": point.pd, "transmissions": design.transmissions} | waveform_metrics(y)


@dataclass(frozen=True)
class PropositionTrial:
    """Train briefly, then compare the two sides of both propositions at each policy variance.

    Near the end of training, the gradients that reach the networks are smaller than the sampling
    error. With ``reset_transmitter`` the trained receiver meets the first waveform again, and both
    are large.
    """

    scenario: Scenario = field(default_factory=Scenario)
    iterations: int = 500
    variances: tuple[float, ...] = (Settings.policy_variance,)
    reset_transmitter: bool = False

    def __call__(self, rng: np.random.Generator, iterations: int | None = None) -> Result:
        scenario, n = self.scenario, Settings.batch
        untrained = Radar.new(rng, scenario.chips, dtype=np.float64)
        radar = train(untrained, scenario, rng, Settings(iterations or self.iterations)).radar
        if self.reset_transmitter:
            radar = replace(radar, transmitter=untrained.transmitter)
        _, tape = radar.transmitter.forward()

        def by_name(draws: list[propositions.Gradients]) -> dict[str, list[Real]]:
            return {
                "receiver": [d.receiver for d in draws],
                "waveform": [to_real(d.waveform) for d in draws],
                "transmitter": [radar.transmitter.backward(tape, d.waveform) for d in draws],
            }

        result: Result = {}
        v = Settings.policy_variance
        sides = {
            "explored": propositions.explored_gradients,
            "smoothed": propositions.smoothed_gradients,
        }
        for side, estimate in sides.items():
            draws = [estimate(rng, radar, scenario, v, n) for _ in range(4 * BATCHES)]
            for name, values in by_name(draws).items():
                result[f"{name}_{side}"] = np.mean(values, axis=0)
                result[f"{name}_{side}_error"] = np.std(values, 0, ddof=1) / len(draws) ** 0.5

        for v in self.variances:
            draws = [propositions.smoothing_gap(rng, radar, scenario, v, n) for _ in range(BATCHES)]
            for name, gaps in by_name(draws).items():
                result.setdefault(f"{name}_gap", []).append(np.linalg.norm(np.mean(gaps, axis=0)))
        return result
