"""The radars that both propositions are tried on, and how two noisy gradients are compared."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

from npradar.learn import Radar, Settings, known_channel, train
from npradar.radar import Scenario, generator

SCENARIOS = {
    "the paper's scenario": Scenario(),
    "three chips in spiky clutter": Scenario(3, 10, -0.4, (-6, -15, -9, -12, -7), (0.6, 1.5)),
}


@pytest.fixture(scope="session", params=SCENARIOS)
def scenario(request):
    return SCENARIOS[request.param]


@pytest.fixture(scope="session")
def radar(scenario):
    """Table I's networks: a trained receiver, and a transmitter put back to its first pulse.

    The propositions are about any radar. This one has much to learn at both ends, so its gradients
    stand well above the noise.
    """
    rng = generator(0)
    untrained = Radar.new(rng, scenario.chips, dtype=np.float64)
    settings = Settings(iterations=150, batch=512, learning_rate=0.02)
    trained = train(untrained, scenario, rng, settings, known_channel).radar
    return replace(trained, transmitter=untrained.transmitter)


@dataclass
class Comparison:
    """Two sides of an equation, each estimated many times: a row for each batch of echoes."""

    left: np.ndarray
    right: np.ndarray

    @property
    def gap(self):
        """The distance between the two averages, as a share of the right one's length."""
        return self._share(np.mean(self.left - self.right, axis=0))

    @property
    def noise(self):
        """The standard error of that distance: about what chance alone would make of it."""
        return self._share(np.std(self.left - self.right, axis=0, ddof=1) / len(self.left) ** 0.5)

    def _share(self, vector):
        return np.linalg.norm(vector) / np.linalg.norm(self.right.mean(axis=0))

    def agree(self):
        """Whether the gap is within three standard errors, or else too small to matter."""
        return self.gap < 3 * self.noise + 0.001

    def would_catch_10_percent(self):
        """Whether the sides would disagree if either were 10% too small."""
        planted = [Comparison(0.9 * self.left, self.right), Comparison(self.left, 0.9 * self.right)]
        return not any(comparison.agree() for comparison in planted)


@pytest.fixture
def compare(request):
    """Call ``both_sides()`` for each batch. The result is printed, which ``pytest -s`` shows."""

    def run(both_sides, batches):
        left, right = zip(*(both_sides() for _ in range(batches)), strict=True)
        result = Comparison(np.array(left), np.array(right))
        print(f"\n{request.node.name}: gap {result.gap:.3%}, noise {result.noise:.3%}")
        return result

    return run
