"""The paper's receiver as a finished detector."""

from dataclasses import dataclass

from npradar.arrays import Complex, Real
from npradar.design.detectors.interface import SavedDetector
from npradar.errors import InputError
from npradar.learn import Detector, Receiver
from npradar.learn.networks import receiver_logits


@dataclass(frozen=True, eq=False)
class PaperNetwork:
    """The score is the logit. A user's own receiver scores in the same way, but is not saved."""

    receiver: Detector

    def score(self, z: Complex) -> Real:
        return receiver_logits(self.receiver, z)

    def saved(self) -> SavedDetector:
        if not isinstance(self.receiver, Receiver):
            raise InputError(f"cannot save a detector of type {type(self.receiver).__name__}")
        mlp = self.receiver.mlp
        return SavedDetector({"detector": "paper", "sizes": mlp.sizes}, {"theta": mlp.theta})
