"""What serves only speed changes no result."""

import subprocess
import sys

import numpy as np
import pytest

from npradar.learn import Receiver, pathwise_gradient, receiver_gradient, transmit
from npradar.learn.blocks import RECEIVER_BLOCK
from npradar.learn.networks import receiver_logits
from npradar.radar import gaussian, generator


@pytest.mark.parametrize("n", [1, RECEIVER_BLOCK, RECEIVER_BLOCK + 1, 4001])
def test_blocks_do_not_change_the_estimators(n):
    rng, buffer = generator(1), np.getbufsize()
    receiver, labels = Receiver.new(rng, 2, 3, float), rng.random(n) < 0.5
    z, cells = gaussian(rng, (n, 2), complex), gaussian(rng, (n, 3), complex)
    for f, rest in [
        (receiver_logits, {}),
        (receiver_gradient, {"labels": labels}),
        (pathwise_gradient, {"labels": labels, "cells": cells}),
    ]:
        whole = f.__wrapped__(receiver, z, **rest)  # the function as it is written
        for blocked in (f(receiver, z, *rest.values()), f(receiver=receiver, z=z, **rest)):
            assert type(blocked) is type(whole)
            np.testing.assert_allclose(np.hstack(blocked), np.hstack(whole), atol=1e-14)
    assert np.getbufsize() == buffer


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
        "import numpy, scipy.fft, scipy.special, tracemalloc; tracemalloc.start();"
        "import npradar.learn; print(tracemalloc.get_traced_memory()[1])"
    )
    assert int(subprocess.check_output([sys.executable, "-c", code])) < 8e6
