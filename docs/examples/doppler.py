"""The paper's clutter and noise, and a target whose Doppler shift is not known."""

import numpy as np

from npradar.radar import Scenario, gaussian

SCENE = Scenario(chips=8)
MAX_DOPPLER = 0.1  # cycles per chip, either way


def channel(rng, a, labels):
    n, K = a.shape
    shift = np.exp(2j * np.pi * rng.uniform(-MAX_DOPPLER, MAX_DOPPLER, (n, 1)) * np.arange(K))
    target = gaussian(rng, (n, 1), a.dtype, SCENE.target_power) * shift * a
    return labels[:, None] * target + SCENE(rng, a, np.zeros(n, bool))
