"""All that model-free training knows of the world: it may send pulses and see what returns."""

from collections.abc import Callable

import numpy as np

from npradar.arrays import Complex, Labels
from npradar.errors import InputError
from npradar.learn.blocks import channel_blocks

# z (n, K) = channel(rng, a (n, K), labels (n,)). A Scenario is one such function, and so is any
# simulator of your own.
Channel = Callable[[np.random.Generator, Complex, Labels], Complex]


def draw_labels(rng: np.random.Generator, n: int, target_prior: float = 0.5) -> Labels:
    """Which of n samples hold a target, each with probability P(H_1)."""
    return rng.random(n, dtype=np.float32) < target_prior


def transmit(channel: Channel, rng: np.random.Generator, a: Complex, labels: Labels) -> Complex:
    """Send a waveform for each label, a (n, K), or the same one for all, a (K,); return z."""
    a = np.asarray(a, np.result_type(a, np.complex64))
    if a.ndim == 1:
        a = np.broadcast_to(a, (len(labels), len(a)))
    blocks = channel_blocks(*a.shape)
    if len(blocks) == 1:  # as at the paper's size; this spares a copy
        return _send(channel, rng, a, labels)
    z = np.empty(a.shape, a.dtype, order="F")
    for block in blocks:
        z[block] = _send(channel, rng, a[block], labels[block])
    return z


def _send(channel: Channel, rng: np.random.Generator, a: Complex, labels: Labels) -> Complex:
    z = np.asarray(channel(rng, a, labels), a.dtype, order="F")
    if z.shape != a.shape:
        raise InputError(f"the channel must return shape {a.shape}; got {z.shape}")
    return z
