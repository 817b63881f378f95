"""All that the design tools ask of a channel, whatever its kind."""

from abc import ABC, abstractmethod
from typing import Any, Literal

from npradar.arrays import Array
from npradar.learn import Channel
from npradar.radar import Scenario

Purpose = Literal["train", "calibration", "test"]


class Environment(ABC):
    """The radar's surroundings. The defaults suit a channel that can only be sampled."""

    is_measured = False  # whether its clutter comes from a recording

    @property
    def is_available(self) -> bool:
        """Whether pulses can be sent through it."""
        return True

    @property
    def is_gaussian(self) -> bool:
        """Whether its echoes without a target are known to be Gaussian."""
        return False

    @abstractmethod
    def channel(self, purpose: Purpose) -> Channel:
        """The function to send pulses through. It raises InputError if that is not at hand."""

    @abstractmethod
    def record(self) -> dict[str, Any]:
        """The fields ``scenario`` and ``simulator`` of model.npz and report.json."""

    def arrays(self) -> dict[str, Array]:
        """Any arrays that model.npz must hold to rebuild it."""
        return {}

    def model(self, purpose: Purpose) -> Scenario | None:
        """A scenario whose formulas describe the echoes, if there is one."""
        return None

    def baseline_models(self) -> dict[str, Scenario]:
        """The models that a model-based rival could be told, by the name of the baseline."""
        return {}

    def mismatches(self) -> dict[str, Scenario]:
        """Other clutter in which the report tries the design's threshold, by name."""
        return {}

    def warnings(self, pfa: float) -> list[str]:
        """Any reasons to doubt figures that are measured here at this false-alarm rate."""
        return []
