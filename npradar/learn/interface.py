"""All that model-free training knows of the world: it may send pulses and see what returns."""

from collections.abc import Callable

import numpy as np

from npradar.arrays import Complex, Labels, block_size, in_blocks
from npradar.errors import require_shape

# z (n, K) = channel(rng, a (n, K), labels (n,)). A Scenario is one such function, and so is any
# simulator of your own.
Channel = Callable[[np.random.Generator, Complex, Labels], Complex]


def draw_labels(rng: np.random.Generator, n: int, target_prior: float = 0.5) -> Labels:
    """Which of n samples hold a target, each with probability P(H_1)."""
    return rng.random(n, dtype=np.float32) < target_prior


def transmit(channel: Channel, rng: np.random.Generator, a: Complex, labels: Labels) -> Complex:
    """Send a waveform for each label, a (n, K), or the same one for all, a (K,); return z."""

    def send(a: Complex, labels: Labels) -> Complex:
        z = np.asarray(channel(rng, a, labels), a.dtype)
        require_shape("the channel must return shape", z.shape, a.shape)
        return z

    a = np.asarray(a, np.result_type(a, np.complex64))
    n, K = len(labels), a.shape[-1]
    if a.ndim == 1:
        a = np.broadcast_to(a, (n, K))
    require_shape("the waveforms to send must be", a.shape, (n, K))
    return in_blocks(send, block_size(K), a, labels) if n else a.copy()
