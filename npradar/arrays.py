"""Names for the array types, and the conventions that every module follows.

Samples come first: a batch of n waveforms of K chips is (n, K).

``dx`` is the gradient of the loss L with respect to ``x``, and has the shape of ``x``. For a
complex ``x`` it is dL/dRe(x) + j dL/dIm(x).

The functions here serve only speed and safety. A reader of the method can skip them.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Real: TypeAlias = NDArray[np.floating[Any]]
Complex: TypeAlias = NDArray[np.complexfloating[Any, Any]]
Labels: TypeAlias = NDArray[np.bool_]  # the paper's indicator i: True where a target is present

__all__ = ["Array", "Complex", "Labels", "Real"]


def matvec(A: Array, x: Array) -> Array:
    """The product A x for each sample x: A (out, in), x (n, in) -> (n, out)."""
    # This is x @ A.T, stored with the sample axis contiguous. NumPy's inner loops then run over
    # thousands of samples and not over 8 chips. With one input it is an outer product.
    y: Array = A * x.T if A.shape[1] == 1 else A @ x.T
    return y.T


def blocks(n: int, size: int) -> list[slice]:
    """Slices that cover n samples, ``size`` at a time."""
    return [slice(start, min(start + size, n)) for start in range(0, n, size)]


def in_blocks(f: Callable[..., Array], size: int, *arrays: Array) -> Array:
    """f(*arrays), a row for each sample, found ``size`` samples at a time to bound the memory.

    f gets copies, and its result is copied, so it may change the one and reuse the other.
    """
    parts = []
    for block in blocks(max(len(arrays[0]), 1), size):  # with no samples, one empty block
        copies = [np.copy(x[block]) for x in arrays]
        parts.append(np.array(f(*copies), order="F"))  # laid out as by ``matvec``
    return np.concatenate(parts) if len(parts) > 1 else parts[0]


def block_size(chips: int) -> int:
    """Samples in a block: the paper's batch is one. Seeds depend on it, as it orders the draws."""
    return max(2**16 // chips, 256)


@cache
def reuse_memory() -> None:
    """Ask the allocator to keep freed arrays' memory. One call lasts for the whole process.

    Having once freed a large array, glibc keeps the memory of smaller ones for reuse. Otherwise it
    hands memory back to the system after each block, and page faults slow everything down.
    """
    np.empty(2**25 - 2**13, np.uint8)
