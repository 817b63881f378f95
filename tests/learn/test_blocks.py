"""What serves only speed changes no result."""

import subprocess
import sys

import numpy as np
import pytest

from npradar.learn import Receiver, transmit
from npradar.learn.networks import receiver_logits
from npradar.radar import gaussian, generator


def test_many_echoes_are_scored_a_block_at_a_time_with_the_same_result():
    receiver, z = (
        Receiver.new(generator(1), 8, 3, float),
        gaussian(generator(0), (20_000, 8), complex),
    )
    seen = []

    class Watched(Receiver):
        def forward(self, z):
            seen.append(len(z))
            return super().forward(z)

    logits = receiver_logits(Watched(receiver.mlp), z)
    np.testing.assert_allclose(logits, receiver.forward(z)[0], atol=1e-14)
    assert seen == [8192, 8192, 3616]


def test_no_echoes_give_no_logits():
    assert receiver_logits(Receiver.new(generator(0), 2, 3, float), np.ones((0, 2))).shape == (0,)


@pytest.mark.parametrize(
    ("K", "n", "lengths"),
    [(8, 0, []), (8, 8192, [8192]), (8, 20_000, [8192, 8192, 3616]), (512, 300, [256, 44])],
)
def test_a_simulator_gets_the_batch_in_blocks_and_may_reuse_its_output_array(K, n, lengths):
    """The blocks' lengths decide which sample gets which random number, so seeds rely on them."""
    buffer, seen = np.empty((n, K), np.complex64, order="F"), []

    def targets_only(rng, a, labels):
        seen.append(len(a))
        return np.multiply(a, labels[:, None], out=buffer[: len(a)])

    a, labels = gaussian(generator(0), (n, K), np.complex64), generator(1).random(n) < 0.5
    np.testing.assert_array_equal(transmit(targets_only, None, a, labels), a * labels[:, None])
    assert seen == lengths


def test_importing_the_core_allocates_no_large_array():
    code = (
        "import numpy, tracemalloc; tracemalloc.start();"
        "import npradar.learn; print(tracemalloc.get_traced_memory()[1])"
    )
    assert int(subprocess.check_output([sys.executable, "-c", code])) < 8e6


def test_the_core_needs_numpy_alone():
    """A long pulse and mixed shapes use the FFT and the gamma function."""
    code = """
import sys
sys.modules["scipy"] = sys.modules["matplotlib"] = None  # importing either now fails
from npradar.learn import Radar, Settings, train
from npradar.radar import Scenario, generator
scenario = Scenario(chips=40, clutter_shape=(0.5, 2))
print(train(Radar.new(generator(0), 40), scenario, generator(1), Settings(2, 16)).transmissions)
"""
    assert int(subprocess.check_output([sys.executable, "-c", code])) == 32
