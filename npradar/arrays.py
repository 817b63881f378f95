"""Names for the array types, and the conventions that every module follows.

Samples come first: a batch of n waveforms of K chips is (n, K).

``dx`` is the gradient of the loss L with respect to ``x``, and has the shape of ``x``. For a
complex ``x`` it is dL/dRe(x) + j dL/dIm(x).
"""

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
