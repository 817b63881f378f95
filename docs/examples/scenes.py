"""Six simulators that one filter and one start do not suit. compare_scenes.py tries them all.

Each changes one thing in the paper's scenario. To train for one:

    npradar train --channel docs/examples/scenes.py:hopping_jammer --out results/hopping
"""

import numpy as np

from npradar.radar import Scenario, gaussian

PAPER = Scenario(chips=8)
DELAYS = (-2, 0, 2)  # in chips
SCATTERERS = {-1: 1.2, 0: 1.6, 1: 1.2}  # each one's delay and power
JAMMER_POWER = 100
TEXTURE_SHAPE = 0.5

# The seven cells beyond the target are 40 dB over the noise.
clutter_edge = Scenario(chips=8, clutter_db=(-11.7,) * 8 + (40,) * 7)


def known_phase(rng, a, labels):
    """A steady target whose phase is always the same."""
    return background(rng, a) + labels[:, None] * 1.6 * a


def hopping_jammer(rng, a, labels):
    """A tone 20 dB over the noise, at a new frequency for each pulse."""
    jamming = gaussian(rng, (len(a), 1), a.dtype, JAMMER_POWER) * tone(rng.random(len(a)))
    return PAPER(rng, a, labels) + jamming


def uncertain_range(rng, a, labels):
    """The target is in one of three range cells."""
    echoes = np.stack([delayed(a, delay) for delay in DELAYS])
    echo = echoes[rng.integers(len(DELAYS), size=len(a)), np.arange(len(a))]
    return background(rng, a) + reflection(rng, labels, PAPER.target_power) * echo


def extended_target(rng, a, labels):
    """The target is three weak scatterers in adjacent cells."""
    echoes = (reflection(rng, labels, p) * delayed(a, delay) for delay, p in SCATTERERS.items())
    return background(rng, a) + sum(echoes)


def compound_gaussian(rng, a, labels):
    """The power of the clutter and noise changes from pulse to pulse, as a gamma variable."""
    texture = rng.gamma(TEXTURE_SHAPE, 1 / TEXTURE_SHAPE, (len(a), 1))
    return np.sqrt(texture) * background(rng, a) + reflection(rng, labels, PAPER.target_power) * a


def background(rng, a):
    """The paper's clutter and noise."""
    return PAPER(rng, a, np.zeros(len(a), bool))


def reflection(rng, labels, power):
    """A fluctuating amplitude (n, 1), which is zero where there is no target."""
    return labels[:, None] * gaussian(rng, (len(labels), 1), np.complex64, power)


def delayed(a, chips):
    """What falls in the receiver's window when a (..., K) arrives that many chips late."""
    return a @ np.eye(a.shape[-1], k=chips, dtype=a.dtype)


def tone(frequencies):
    """A row of K samples for each frequency, in cycles per chip."""
    return np.exp(2j * np.pi * np.outer(frequencies, np.arange(PAPER.chips)))


SCENES = {
    "known phase": known_phase,
    "hopping jammer": hopping_jammer,
    "clutter edge": clutter_edge,
    "uncertain range": uncertain_range,
    "extended target": extended_target,
    "compound Gaussian": compound_gaussian,
}
