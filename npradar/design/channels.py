"""The channels that a design can be made for, in one form."""

from dataclasses import fields, replace
from typing import Any

from npradar.design.measured import MeasuredScenario, Part
from npradar.design.simulator import Simulator
from npradar.errors import InputError, require_count
from npradar.learn import Channel
from npradar.radar import Scenario

MAX_DESIGN_CHIPS = 256
BUILT_IN = (Scenario, MeasuredScenario)  # those that can be saved; any other is saved as a name

Setting = Scenario | Simulator


def as_setting(channel: Channel | None, chips: int | None) -> Setting:
    """The channel, for pulses of that many chips. By default both are the paper's."""
    if chips is not None:
        require_count("chips", chips, 1, MAX_DESIGN_CHIPS)
    if channel is None:
        channel = Scenario(chips or Scenario.chips)
    elif not callable(channel):
        raise InputError(
            "a channel must be a Scenario or a function of (rng, a, labels); "
            f"got {type(channel).__name__}"
        )
    elif not isinstance(channel, Scenario | Simulator):
        channel = Simulator.of(channel, chips or Scenario.chips)
    require_count("chips", channel.chips, 1, MAX_DESIGN_CHIPS)
    if chips not in (None, channel.chips):
        raise InputError(f"the waveform has {chips} chips, but the scenario has {channel.chips}")
    return part_of(channel, "train")


def part_of(setting: Setting, part: Part) -> Setting:
    """The channel to use for this purpose. Simulated clutter is fresh every time anyway."""
    if isinstance(setting, MeasuredScenario) and setting.part != part:
        return replace(setting, part=part)
    return setting


def guarded_channel(setting: Setting, part: Part) -> Setting:
    """The channel to send pulses through. A subclass is checked like any user's simulator."""
    channel = part_of(setting, part)
    if type(channel) in (*BUILT_IN, Simulator):
        return channel
    return Simulator.of(channel, channel.chips)


def settings_of(scenario: Scenario) -> dict[str, Any]:
    """The scenario's settings, without any measurements."""
    return {setting.name: getattr(scenario, setting.name) for setting in fields(Scenario)}
