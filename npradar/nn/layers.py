"""The layers of Sec. II-B, each with its backward pass directly under it.

A backward pass takes ``dy``, the gradient of the loss with respect to the layer's output, and
returns the gradient with respect to its input. In this package x and y are any layer's input and
output; elsewhere y is the waveform.
"""

import numpy as np

from npradar.arrays import Complex, Real, matvec


def dense(W: Real, b: Real, x: Real) -> Real:
    """Eq. 7 before the activation: W (out, in), b (out,), x (n, in) -> (n, out)."""
    return matvec(W, x) + b


def dense_backward(W: Real, dy: Real) -> Real:
    """Carry dy (n, out) back to dx (n, in)."""
    return matvec(W.T, dy)


def dense_gradient(x: Real, dy: Real) -> tuple[Real, Real]:
    """The gradients dW (out, in) and db (out,), from x (n, in) and dy (n, out)."""
    # dW = sum_q dy_q x_q^T and db = sum_q dy_q
    return dy.T @ x, np.einsum("qo->o", dy)


def elu(x: Real) -> Real:
    """x where x > 0 and exp(x) - 1 elsewhere, for any shape."""
    # exp(x) - 1 is never below x, so the larger of the two is the right branch
    return np.maximum(x, np.expm1(np.minimum(x, 0)))


def elu_backward(y: Real, dy: Real) -> Real:
    """Carry dy back through ``y = elu(x)``. The output y is all that it needs."""
    # dy/dx = 1 where x > 0, and exp(x) = y + 1 elsewhere
    dx: Real = dy * (np.minimum(y, 0) + 1)
    return dx


def sigmoid(x: Real) -> Real:
    """1 / (1 + exp(-x)), for any shape."""
    with np.errstate(over="ignore"):  # exp(-x) may overflow, and 1 / inf = 0 is then right
        y: Real = 1 / (1 + np.exp(-x))
    return y


def sigmoid_backward(y: Real, dy: Real) -> Real:
    """Carry dy back through ``y = sigmoid(x)``. The output y is all that it needs."""
    return (1 - y) * y * dy


def to_real(z: Complex) -> Real:
    """Stack [Re z, Im z] as in Appendix A: (..., K) -> (..., 2K). Backward: ``to_complex``."""
    return np.concatenate([z.real, z.imag], axis=-1)


def to_complex(x: Real) -> Complex:
    """Undo ``to_real``: (..., 2K) -> (..., K). Backward: ``to_real``."""
    half = x.shape[-1] // 2
    return x[..., :half] + 1j * x[..., half:]


def normalize(u: Complex) -> Complex:
    """Scale each waveform u (..., K) to unit energy: the transmitter's last layer."""
    y: Complex = u / np.linalg.norm(u, axis=-1, keepdims=True)
    return y


def normalize_backward(u: Complex, dy: Complex) -> Complex:
    """Carry dy (..., K) back to du. Scaling u changes nothing, so the radial part drops out."""
    y = normalize(u)
    # du = (dy - y Re(y^H dy)) / ||u||
    radial = y * np.vecdot(y, dy).real[..., None]
    du: Complex = (dy - radial) / np.linalg.norm(u, axis=-1, keepdims=True)
    return du
