"""Working through a batch a block at a time, so that the arrays stay in the cache.

This changes the speed and not the method. A reader of the method can skip this file.
"""

from collections.abc import Callable
from functools import cache, wraps
from typing import Any, TypeVar, cast

import numpy as np

from npradar.arrays import Array, Complex, Labels

RECEIVER_BLOCK = 1664  # samples: few enough for BLAS's quick small-matrix kernels at width 24
BUFFER = 1536  # with buffers no longer than a block, NumPy broadcasts along it without copying

Function = TypeVar("Function", bound=Callable[..., Any])
Merge = Callable[[list[Array], list[float]], Array]  # from each block's result and share of samples


def blocks(n: int, size: int) -> list[slice]:
    """Slices that cover n samples, ``size`` at a time."""
    return [slice(start, min(start + size, n)) for start in range(0, n, size)]


def joined(parts: list[Array], _shares: list[float]) -> Array:
    """Merge a result that has a row for each sample."""
    return np.concatenate(parts)


def averaged(parts: list[Array], shares: list[float]) -> Array:
    """Merge a result that is a mean over the samples."""
    return np.asarray(sum(share * part for share, part in zip(shares, parts, strict=True)))


def in_blocks(*merges: Merge) -> Callable[[Function], Function]:
    """Let f(receiver, z, ...) see one block of samples at a time. Its results stay the same.

    Every argument after the receiver has a row for each sample. Give one merge for each result.
    """

    def wrap(f: Function) -> Function:
        @wraps(f)
        def blocked(receiver: Any, z: Complex, *rest: Array, **named: Array) -> Any:
            if len(z) <= RECEIVER_BLOCK:
                return f(receiver, z, *rest, **named)
            results, shares = [], []
            with np.errstate():  # this puts the buffer size back afterwards
                np.setbufsize(BUFFER)
                for block in blocks(len(z), RECEIVER_BLOCK):
                    named_rows = {name: x[block] for name, x in named.items()}
                    results.append(f(receiver, z[block], *(x[block] for x in rest), **named_rows))
                    shares.append((block.stop - block.start) / len(z))
            if len(merges) == 1:
                return merges[0](results, shares)
            return tuple(merge([r[i] for r in results], shares) for i, merge in enumerate(merges))

        return cast(Function, blocked)

    return wrap


def send_in_blocks(
    send: Callable[[Complex, Labels], Complex], a: Complex, labels: Labels
) -> Complex:
    """z = send(a, labels), about 65,536 chips at a time, and with the sample axis contiguous."""
    size = max(2**16 // a.shape[1], 256)
    if 0 < len(a) <= size:  # as at the paper's size; this spares a copy
        return np.asfortranarray(send(a, labels))
    z = np.empty(a.shape, a.dtype, order="F")
    for block in blocks(len(a), size):
        z[block] = send(a[block], labels[block])
    return z


@cache
def reuse_memory() -> None:
    """Ask the allocator to keep freed arrays' memory. One call lasts for the whole process.

    Having once freed a large array, glibc keeps the memory of smaller ones for reuse. Otherwise it
    hands memory back to the system after each block, and page faults slow everything down.
    """
    np.empty(2**25 - 2**13, np.uint8)
