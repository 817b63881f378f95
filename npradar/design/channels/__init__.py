"""The kinds of channel that a design can be made for: the model, measured clutter, a simulator.

A subclass of Scenario is the user's code: like a simulator, it is checked, and saved by name.
"""

from dataclasses import fields, replace
from typing import Any

from npradar.analysis.assumptions import modelled
from npradar.arrays import Array
from npradar.design.channels.measured import MeasuredScenario, Purpose
from npradar.design.channels.simulator import Simulator
from npradar.errors import InputError, require_count
from npradar.learn import Channel
from npradar.radar import MAX_CHIPS, Scenario

MAX_DESIGN_CHIPS = 256  # for finding a waveform; a given one may have MAX_CHIPS

AnyScenario = Scenario | Simulator


def as_scenario(
    channel: Channel | None, chips: int | None, most_chips: int = MAX_CHIPS
) -> AnyScenario:
    """The user's channel as a design holds it. By default it and its chips are the paper's."""
    if chips is not None:
        require_count("chips", chips, 1, most_chips)
    if channel is None:
        channel = Scenario(chips or Scenario.chips)
    elif not callable(channel):
        raise InputError(
            "a channel must be a Scenario or a function of (rng, a, labels); "
            f"got {type(channel).__name__}"
        )
    elif not isinstance(channel, AnyScenario):
        channel = Simulator.of(channel, chips or Scenario.chips)
    require_count("chips", channel.chips, 1, most_chips)
    if chips not in (None, channel.chips):
        raise InputError(f"the waveform has {chips} chips, but the scenario has {channel.chips}")
    return _rows_for(channel, "train")


def parameters_of(scenario: Scenario) -> dict[str, Any]:
    """The arguments of Scenario that this one has, without any measurements."""
    return {field.name: getattr(scenario, field.name) for field in fields(Scenario)}


def is_gaussian(scenario: AnyScenario) -> bool:
    """Whether its echoes without a target are known to be Gaussian."""
    return type(scenario) is Scenario and set(scenario.clutter_shape) == {2}


def channel_for(scenario: AnyScenario, purpose: Purpose) -> AnyScenario:
    """What to send pulses through. A loaded design's simulator is not at hand, and is refused."""
    channel = _as_simulator_if_own(_rows_for(scenario, purpose))
    if isinstance(channel, Simulator):
        channel.require_function()
    return channel


def model_for(scenario: AnyScenario, purpose: Purpose) -> Scenario | None:
    """A scenario whose formulas describe the echoes, if there is one."""
    return modelled(_rows_for(scenario, purpose))


def data_warnings(scenario: AnyScenario, pfa: float) -> list[str]:
    """Any reasons to doubt figures that are measured here at this false-alarm rate."""
    shortage = isinstance(scenario, MeasuredScenario) and scenario.shortage(pfa)
    return [shortage] if shortage else []


def _rows_for(scenario: AnyScenario, purpose: Purpose) -> AnyScenario:
    """Measured clutter has other rows for each purpose. Simulated clutter is always fresh."""
    if isinstance(scenario, MeasuredScenario) and scenario.part != purpose:
        return replace(scenario, part=purpose)
    return scenario


def _as_simulator_if_own(scenario: AnyScenario) -> AnyScenario:
    if isinstance(scenario, Simulator) or type(scenario) in (Scenario, MeasuredScenario):
        return scenario
    return Simulator.of(scenario, scenario.chips)


def scenario_contents(scenario: AnyScenario) -> tuple[dict[str, Any], dict[str, Array]]:
    """The fields ``scenario`` and ``simulator`` of model.npz and report.json, and any arrays."""
    channel = _as_simulator_if_own(scenario)
    if isinstance(channel, Simulator):
        return {"scenario": {"chips": channel.chips}, "simulator": channel.name}, {}
    arrays = {"clutter": channel.clutter} if isinstance(channel, MeasuredScenario) else {}
    return {"scenario": parameters_of(channel), "simulator": None}, arrays


def restore_scenario(record: dict[str, Any], arrays: dict[str, Array]) -> AnyScenario:
    """The inverse of ``scenario_contents``."""
    scenario = Scenario(**record["scenario"])
    if record["simulator"]:
        return Simulator(str(record["simulator"]), scenario.chips)
    if "clutter" in arrays:
        return MeasuredScenario(**record["scenario"], clutter=arrays["clutter"])
    return scenario
