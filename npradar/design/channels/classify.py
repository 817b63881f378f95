"""The one place that asks what kind a channel is."""

from typing import Any

from npradar.arrays import Array
from npradar.design.channels.built_in import built_in_channel
from npradar.design.channels.channel import DesignChannel
from npradar.design.channels.measured import MeasuredScenario, measured_channel
from npradar.design.channels.simulator import Simulator, simulated_channel, subclass_channel
from npradar.errors import InputError, require_count
from npradar.learn import Channel
from npradar.radar import MAX_CHIPS, Scenario


def classify(
    given: Channel | None, chips: int | None = None, most_chips: int = MAX_CHIPS
) -> DesignChannel:
    """From what a user gave as the scenario. By default it and its chips are the paper's."""
    if chips is not None:
        require_count("chips", chips, 1, most_chips)
    if given is None:
        given = Scenario(chips or Scenario.chips)

    if isinstance(given, MeasuredScenario):
        channel = measured_channel(given)
    elif isinstance(given, Scenario):
        channel = built_in_channel(given)
    elif isinstance(given, Simulator):
        channel = simulated_channel(given)
    elif callable(given):
        channel = simulated_channel(Simulator.of(given, chips or Scenario.chips))
    else:
        raise InputError(
            "a channel must be a Scenario or a function of (rng, a, labels); "
            f"got {type(given).__name__}"
        )
    if isinstance(given, Scenario) and type(given) not in (Scenario, MeasuredScenario):
        channel = subclass_channel(channel)

    require_count("chips", channel.chips, 1, most_chips)
    if chips not in (None, channel.chips):
        raise InputError(f"the waveform has {chips} chips, but the scenario has {channel.chips}")
    return channel


def restore(record: dict[str, Any], arrays: dict[str, Array]) -> Channel:
    """The scenario of a saved design, from its channel's ``record`` and ``arrays``."""
    scenario = Scenario(**record["scenario"])
    if record["simulator"]:
        return Simulator(str(record["simulator"]), scenario.chips)
    if "clutter" in arrays:
        return MeasuredScenario(**record["scenario"], clutter=arrays["clutter"], keep_zeros=True)
    return scenario
