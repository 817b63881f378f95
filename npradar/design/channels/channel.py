"""All that the design tools know about a channel, whatever its kind."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal

from npradar.arrays import Array
from npradar.errors import InputError
from npradar.learn import Channel
from npradar.radar import Scenario

Purpose = Literal["train", "calibration", "test"]

MAX_DESIGN_CHIPS = 256  # for finding a waveform; a given one may have MAX_CHIPS


def _no_warnings(pfa: float) -> list[str]:
    return []


@dataclass(frozen=True, eq=False, kw_only=True)
class DesignChannel:
    """What ``classify`` makes of a user's channel. The defaults are those of a simulator."""

    chips: int
    scenario: Channel  # as ``Design.scenario`` holds it

    # What pulses are sent through. Only measured clutter differs from one purpose to the next.
    train: Channel
    calibration: Channel
    test: Channel

    model: Scenario | None = None  # whose formulas describe the training echoes
    is_gaussian: bool = False  # whether the echoes without a target are known to be
    is_measured: bool = False
    # The models that a model-based rival could be told, by the name of the report's baseline.
    rivals: dict[str, Scenario] = field(default_factory=dict)
    spikier: Scenario | None = None  # the same with spikier clutter, for the report's mismatch
    # Any reasons to doubt figures that are measured here at a false-alarm rate.
    warnings: Callable[[float], list[str]] = field(default=_no_warnings)

    # What model.npz holds. The user's own code is saved by its name alone.
    name: str | None = None
    parameters: dict[str, Any]
    arrays: dict[str, Array] = field(default_factory=dict)
    is_at_hand: bool = True  # False for a loaded design's simulator

    @property
    def is_long(self) -> bool:
        """Whether whole echoes are so slow that a report keeps to square laws."""
        return self.chips > MAX_DESIGN_CHIPS

    @property
    def record(self) -> dict[str, Any]:
        """Its fields of model.npz and report.json."""
        return {"scenario": self.parameters, "simulator": self.name}

    def require_at_hand(self) -> None:
        """Refuse a channel that no pulse can be sent through, before any work is done."""
        if not self.is_at_hand:
            raise not_at_hand(self.name)


def not_at_hand(name: str | None) -> InputError:
    """The error for a simulator of which only the name is known."""
    return InputError(
        f"the design was made for the simulator {name}, which is not saved with it; "
        "give it again with --channel FILE.py:NAME (in Python, evaluate(design, channel))"
    )
