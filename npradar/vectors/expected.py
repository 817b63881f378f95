"""What each answer should be, under every name that it may be given."""

from functools import cache
from typing import NamedTuple

import numpy as np

from npradar.arrays import Array
from npradar.vectors.edition import Edition
from npradar.vectors.inputs import Inputs, make_inputs
from npradar.vectors.networks import split
from npradar.vectors.stages import STAGES, STAND_INS, Outputs


class Expected(NamedTuple):
    """The right answer under one name."""

    value: Array
    size: float  # what errors are relative to
    output: str  # the output that it is, is a layer of, or stands in for


def network_of(stage: str, output: str) -> str | None:
    """``theta_t`` or ``theta_r``, if the output is one of them or its gradient."""
    if output == "dtheta":
        return "theta_t" if stage == "transmitter" else "theta_r"
    return output[-7:] if output.endswith(("theta_t", "theta_r")) else None


def by_name(i: Inputs, stage: str, outputs: Outputs) -> dict[str, Expected]:
    """A stage's outputs as ``STAGE_OUTPUT``, and their layers as ``STAGE_OUTPUT_W1`` and so on."""
    named = {}
    for output, values in outputs.items():
        name, value = f"{stage}_{output}", np.asarray(values)
        largest = float(np.abs(value).max())
        size = largest if largest > 1e-12 else 1.0  # such as the PAR's gradient with one chip
        named[name] = Expected(value, size, f"{stage}_{STAND_INS.get(output, output)}")
        if network := network_of(stage, output):
            for part, array in split(value, i.sizes[network]).items():
                named[f"{name}_{part}"] = Expected(array, size, name)
    return named


def expect(i: Inputs, stage: str) -> dict[str, Expected]:
    """The right answers to a stage."""
    return by_name(i, stage, STAGES[stage](i))


@cache
def catalogue() -> dict[str, dict[str, Expected]]:
    """Each stage's answers in version 1. All editions have the same names."""
    i = make_inputs(Edition())
    return {stage: expect(i, stage) for stage in STAGES}


def every_answer() -> dict[str, Expected]:
    """The catalogue without its division into stages."""
    return {name: right for stage in catalogue().values() for name, right in stage.items()}
