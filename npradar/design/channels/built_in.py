"""The paper's model as an environment: a Scenario, or a user's subclass of one."""

from dataclasses import dataclass, fields, replace
from typing import Any

from npradar.analysis.theory import modelled
from npradar.design.channels.interface import Environment, Purpose
from npradar.design.channels.simulator import Simulator
from npradar.learn import Channel
from npradar.radar import Scenario


def parameters_of(scenario: Scenario) -> dict[str, Any]:
    """The arguments of Scenario that this one has, without any measurements."""
    return {field.name: getattr(scenario, field.name) for field in fields(Scenario)}


@dataclass(frozen=True)
class ModelEnvironment(Environment):
    """A subclass is the user's code, so it is checked and saved by name, as a simulator is."""

    scenario: Scenario

    @property
    def is_subclass(self) -> bool:
        return type(self.scenario) is not Scenario

    @property
    def is_gaussian(self) -> bool:
        return type(self.scenario) is Scenario and set(self.scenario.clutter_shape) == {2}

    def scenario_for(self, purpose: Purpose) -> Scenario:
        """Simulated clutter is fresh at every draw, so one scenario serves every purpose."""
        return self.scenario

    def channel(self, purpose: Purpose) -> Channel:
        scenario = self.scenario_for(purpose)
        return Simulator.of(scenario, self.scenario.chips) if self.is_subclass else scenario

    def record(self) -> dict[str, Any]:
        if self.is_subclass:
            return Simulator.of(self.scenario, self.scenario.chips).record()
        return {"scenario": parameters_of(self.scenario), "simulator": None}

    def model(self, purpose: Purpose) -> Scenario | None:
        return modelled(self.scenario_for(purpose))

    def baseline_models(self) -> dict[str, Scenario]:
        return {"model-based optimum": self.scenario} if self.model("train") else {}

    def mismatches(self) -> dict[str, Scenario]:
        shapes = self.scenario.clutter_shape
        spikier = 0.5 if min(shapes) > 0.5 else 0.25
        if self.is_subclass or shapes == (spikier,):
            return {}
        return {f"clutter shape {spikier}": replace(self.scenario, clutter_shape=(spikier,))}
