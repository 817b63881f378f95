"""Whether the echoes are circular and independent, as they are in every scenario."""

import math

import numpy as np

from npradar.arrays import Complex, Labels, Real
from npradar.check.diagnosis import Diagnosis
from npradar.radar import Scenario, echo
from npradar.vectors.step.phases import dependence, impropriety, offset, phasors
from npradar.vectors.step.report import LEVEL
from npradar.vectors.step.summary import Splitter, cell_outputs

FILTERED = Diagnosis(("rows_dependent",), "A draw is filtered or repeated down the batch.")
REUSED = Diagnosis(("rows_dependent",), "The channel reuses the policy's draws, or its key.")
SHARED = Diagnosis(("rows_dependent",), "The whole batch shares one draw of clutter or of noise.")
BIASED = Diagnosis(
    ("not_circular",), "The clutter or the noise has a mean; phases must be uniform."
)
REAL = Diagnosis(("not_circular",), "The clutter or the noise is real, or has unlike parts.")
BIASED_TARGET = Diagnosis(("not_circular",), "The target's alpha has a mean; its phase must vary.")
REAL_TARGET = Diagnosis(("not_circular",), "The target's alpha is real, or has unlike parts.")
CONSTANT_TARGET = Diagnosis(("steady_target",), "The target's alpha is constant; it must be drawn.")
SAME_TARGET = Diagnosis(
    ("rows_dependent", "steady_target"), "Every row has one alpha: a shared draw, or a constant."
)


def broken_symmetry(
    scenario: Scenario, split: Splitter, a: Complex, labels: Labels, z: Complex
) -> Diagnosis | None:
    """What is wrong with the phases of the echoes z (n, K), if anything."""
    level = 2 * LEVEL / 8  # two of the step's tests, in eight parts
    matched, gain, _, rest = split(a, z)
    along = phasors(matched)[:, None]
    target, no_target = along * labels[:, None], along * ~labels[:, None]
    cells = cell_outputs(a, rest)
    # A mean shows in the squares too, so it is named first unless they show far more.
    squares = [impropriety(x, level) for x in (np.hstack([rest, no_target]), cells, target)]
    evidence = {
        FILTERED: dependence(np.hstack([along, rest]), labels, 2 * level),
        REUSED: offset((a - a.mean(axis=0)).conj() * rest * np.any(a != a[0]), level),
        BIASED: offset(np.hstack([no_target, rest, cells]), level),
        BIASED_TARGET: offset(target, level),
        REAL: max(squares[:2]) ** 0.8,
        REAL_TARGET: squares[2] ** 0.8,
    }
    strongest = max(evidence, key=evidence.__getitem__)
    if evidence[strongest] <= 1:
        return None
    if strongest is BIASED:
        return _kind_of_mean(scenario, split, a, z if labels.all() else z[~labels])
    if strongest is BIASED_TARGET:
        return _kind_of_target(matched[labels] / gain[labels], gain[labels])
    return strongest


def _kind_of_mean(scenario: Scenario, split: Splitter, a: Complex, z: Complex) -> Diagnosis:
    """A biased sampler gives every cell, or every chip, the same mean. A shared draw does not."""
    centre = a.mean(axis=0)
    clutter = echo(centre[None], np.sqrt(scenario.clutter_power)[None] + 0j)[0]
    patterns = split.whitener @ np.column_stack([clutter, scenario.noise_factor.sum(1), centre])
    w = z @ split.whitener.T
    mean = np.mean(w / np.sqrt(scenario.chips + np.sum(np.abs(w) ** 2, 1, keepdims=True)), axis=0)
    left = mean - patterns @ np.linalg.lstsq(patterns, mean, rcond=None)[0]
    is_bias = np.linalg.norm(left) < 0.2 * np.linalg.norm(mean) + 2 / math.sqrt(len(z))
    return BIASED if is_bias else SHARED


def _kind_of_target(alpha: Complex, gain: Real) -> Diagnosis:
    """From the estimates of alpha (n,), whose errors have the variance 1 / gain^2."""
    centre = np.median(alpha.real) + 1j * np.median(alpha.imag)
    scatter = np.median(np.abs(alpha - centre) ** 2)
    if scatter > 2 / np.median(gain) ** 2 + 0.05 * abs(centre) ** 2:
        return BIASED_TARGET
    return (
        CONSTANT_TARGET if abs(centre.imag) < 4 * math.sqrt(scatter / len(alpha)) else SAME_TARGET
    )
