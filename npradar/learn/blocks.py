"""How training uses memory: blocks, buffers and reuse. This changes the speed, not the method."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

# Having once freed a large array, glibc keeps the memory of later ones for reuse. Otherwise it
# hands memory back to the system after each block, and page faults slow everything down.
np.empty(2**25 - 2**13, np.uint8)


def blocks(n: int, size: int) -> list[slice]:
    """Slices that cover n samples, ``size`` at a time."""
    return [slice(start, min(start + size, n)) for start in range(0, n, size)]


def channel_blocks(n: int, chips: int) -> list[slice]:
    """Blocks for the channel, which keep its arrays small when the pulse or the batch is long."""
    return blocks(n, max(2**16 // chips, 256))


def receiver_blocks(n: int) -> list[slice]:
    """Blocks for the receiver, short enough for BLAS's quick small-matrix kernels at width 24."""
    return blocks(n, 1664)


@contextmanager
def short_buffers() -> Iterator[None]:
    """With buffers no longer than a block, NumPy broadcasts along it without making copies."""
    before = np.setbufsize(1536)
    try:
        yield
    finally:
        np.setbufsize(before)
