"""The trial behind the paper's figures: train from scratch, as the paper does, and test."""

from dataclasses import dataclass, field, replace

import numpy as np

from npradar.experiments.store import Result
from npradar.experiments.trials import SeededTrial
from npradar.learn import METHODS, Radar, Settings, Transmitter, train
from npradar.radar import Penalty, chirp


@dataclass(frozen=True)
class LearningTrial(SeededTrial):
    """Whatever is not given is the paper's."""

    method: str = "simultaneous"
    iterations: int = Settings.iterations
    batch: int = Settings.batch
    policy_variance: float = Settings.policy_variance
    penalty: Penalty = field(default_factory=Penalty)

    def run(self) -> Result:
        rng, K = self._rng(), self.scenario.chips
        radar = Radar.new(rng, K)
        if self.method == "receiver-only":
            radar = replace(radar, transmitter=Transmitter.sending(chirp(K)))
        settings = Settings(
            self.iterations, self.batch, policy_variance=self.policy_variance, penalty=self.penalty
        )
        radar, losses, sent = train(radar, self.scenario, rng, settings, METHODS[self.method])

        history = [part.mean() for part in np.array_split(losses, min(len(losses), 20))]
        training = {"loss": history[-1], "loss_history": history, "transmissions": sent}
        return self._test(radar.waveform, radar.score) | training
