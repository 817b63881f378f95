"""Names for the array types, and the conventions that every module follows.

Samples come first: a batch of n waveforms of K chips is (n, K). In memory the sample axis is the
contiguous one, so NumPy's inner loops run over thousands of samples and not over 8 chips.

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
