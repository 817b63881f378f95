"""The paper's model as a design's channel."""

from dataclasses import fields, replace
from typing import Any

from npradar.design.channels.channel import DesignChannel
from npradar.radar import Scenario


def built_in_channel(scenario: Scenario) -> DesignChannel:
    """Its clutter is always fresh, so it serves every purpose."""
    return DesignChannel(
        chips=scenario.chips,
        scenario=scenario,
        train=scenario,
        calibration=scenario,
        test=scenario,
        model=scenario,
        is_gaussian=set(scenario.clutter_shape) == {2},
        rivals={"model-based optimum": scenario},
        spikier=_spikier(scenario),
        parameters=parameters_of(scenario),
    )


def parameters_of(scenario: Scenario) -> dict[str, Any]:
    """The arguments of Scenario that this one has, without any of a subclass."""
    return {field.name: getattr(scenario, field.name) for field in fields(Scenario)}


def _spikier(scenario: Scenario) -> Scenario | None:
    if scenario.clutter_shape == (0.25,):
        return None
    shape = 0.5 if min(scenario.clutter_shape) > 0.5 else 0.25
    return replace(Scenario(**parameters_of(scenario)), clutter_shape=(shape,))
