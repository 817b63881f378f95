"""The paper's scene, seen through a real transmitter and with a jammer."""

import numpy as np

from npradar.radar import Scenario, gaussian

SCENE = Scenario(chips=8)
JAMMER = 10 * np.exp(2j * np.pi * 0.45 * np.arange(8))  # 20 dB over the noise


def transmitter(a):
    """What is radiated when the waveforms a (n, K) are asked for."""
    a = a + 0.15 * a.conj()  # I/Q imbalance
    a = a / (1 + np.abs(a / 0.5) ** 4) ** 0.25  # an amplifier that saturates at 0.5
    return a + 0.5j * np.pad(a[:, :-1], ((0, 0), (1, 0)))  # the antenna's echo, one chip late


def channel(rng, a, labels):
    jamming = gaussian(rng, (len(a), 1), a.dtype) * JAMMER
    return SCENE(rng, transmitter(a), labels) + jamming
