"""Every cause that a report can give. Each also has a row in docs/validating.md.

To add a mistake that can be undone, describe it in ``CAUSES`` and undo it in ``undo_each``:
``diagnosis`` names it wherever the result then fits the slopes. A mistake that shows only in
further calls of a backward pass is described here, and tried in ``backward``.
"""

import math
from collections.abc import Iterator

import numpy as np

from npradar.arrays import Array
from npradar.nn import to_complex, to_real

CAUSES = {
    "conjugate": "it is the complex conjugate (for a gradient, use dL/dRe + j dL/dIm)",
    "transposed": "it is transposed, or flattened in the other order",
    "interleaved": "real and imaginary parts are interleaved in one place and stacked in another",
    "projection": "the projection onto the sphere is missing (the radial part must drop out)",
    "sign": "the sign is flipped",
    "scale": "it is {} times the right value",
    "zero": "it is zero: the gradient is cut off, or cancels, on the way",
    "shape": "it has shape {}, not {}",
    "nan": "it holds NaN or infinity",
    "kink": "kink: f has two slopes at {}",
    "dy": "dy is {}: -4 dy does not give -4 times the gradient of {}",
    "layout": "backward depends on the memory layout of dy: its result changes if dy is {}",
    "overwrite": "backward overwrites {}, which other layers may still need",
    "unexplained": "unexplained: none of the usual mistakes fits",
}
NOT_CONJUGATED = "a conjugate is missing: for y = A x, dx is conj(A).T dy, and JAX's vjp is A.T dy"


def undo_each(got: Array, x: Array | None) -> Iterator[tuple[str, Array]]:
    """A cause, and ``got`` with that mistake undone. ``x`` is where the gradient was taken."""
    if is_complex := got.dtype.kind == "c":
        yield "conjugate", got.conj()
    if got.ndim >= 2:
        reordered = got.reshape(got.shape[::-1]).T, got.T.reshape(got.shape)
        yield from (("transposed", g) for g in (got.swapaxes(-1, -2), *reordered, got.conj().T))
    for rows in ((-1, 2), (2, -1)) if got.ndim and got.size else ():  # stack, or interleave
        if is_complex:
            yield "interleaved", to_complex(_regrouped(to_real(got), rows))
        elif got.shape[-1] % 2 == 0:
            yield "interleaved", _regrouped(got, rows)
    if x is not None and x.shape == got.shape and x.size > 1:
        for axis in (None, -1):  # the whole array is normalised, or each row
            norm = np.linalg.norm(x, axis=axis, keepdims=True)
            norm[norm == 0] = 1  # a row of padding stays as it is
            radial = x / norm * np.sum((x / norm).conj() * got, axis, keepdims=True).real
            if np.any(np.abs(radial) > 0.05 * np.abs(got).max(axis, keepdims=True)):
                yield from (("projection", g) for g in (got - radial, (got - radial) / norm))


def _regrouped(g: Array, rows: tuple[int, int]) -> Array:
    return g.reshape(*g.shape[:-1], *rows).swapaxes(-1, -2).reshape(g.shape)


def own_baseline(factor: float, margin: float) -> list[str]:
    """A line on the batch size N for which an estimator's factor is (N - 1) / N, if N >= 15."""
    if not 0.93 <= factor < 1 - margin:
        return []
    first, last = math.ceil(1 / (1 - factor + margin)), math.floor(1 / (1 - factor - margin))
    sizes = f"{first}" if first == last else f"from {first} to {last}"
    line = f"a baseline that includes the sample itself gives that, if the batch size is {sizes}"
    return [line] if first <= last else []
