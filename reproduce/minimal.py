"""The whole method in one file: Algorithm 2 with both penalties, in the paper's scenario.

Run it with no arguments. Equation numbers are the paper's, and docs/walkthrough.md derives each
step. Samples are rows. dx is the gradient dL/dx of the loss: for complex x, dL/dRe + j dL/dIm.
"""

import math
import os
from itertools import pairwise

# The matrices are small, so more threads would only slow us down. NumPy reads this as it loads.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", VECLIB_MAXIMUM_THREADS="1")

import numpy as np
from numpy.random import Generator

K, M = 8, 24  # chips in a pulse, and numbers passed from one layer to the next
Q = 1024  # samples in a batch: an eighth of the paper's, to finish sooner
TARGET_POWER, CELL_POWER = 10**1.25, 10**-1.17  # 12.5 dB (eq. 41) and -11.7 dB over the noise
BETA, RHO = 2.0, 0.7  # the clutter's Weibull shape (2 is Gaussian), and the noise's correlation
BANDS = [(0.3, 0.35, 1.0), (0.5, 0.6, 1.0)]  # shared bands: edges in cycles per chip, and weight
PAR_WEIGHT, SPECTRUM_WEIGHT = 0.01, 0.0  # lambda of eq. 21, as in Table II. Table III has 0.0, 0.2
V, RATE, ITERATIONS = 10**-1.5, 0.005, 5000  # V is the policy's variance, sigma_p^2
PFA, TEST_BATCHES = 5e-4, 1500  # enough batches for about 400 false alarms
CHIRP = np.exp(1j * np.pi * np.arange(K) ** 2 / (2 * K)) / np.sqrt(K)  # s of eq. 40

Array = np.ndarray
Network = list[Array]  # W and b of layer 1, W and b of layer 2, and so on


def complex_normal(rng: Generator, *shape: int) -> Array:
    """CN(0, 1): the real and imaginary parts have half the power each."""
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / math.sqrt(2)


def draw(rng: Generator) -> tuple[Array, Array, Array, Array]:
    """What nature picks for each of Q samples: the label, alpha, 2K-1 gammas and the noise."""
    labels = rng.random(Q) < 0.5  # the paper's i: is a target there?
    alpha = math.sqrt(TARGET_POWER) * complex_normal(rng, Q)
    nu = math.sqrt(CELL_POWER / (2 / BETA * math.gamma(2 / BETA)))  # eq. 39
    modulus = nu * rng.weibull(BETA, (Q, 2 * K - 1))  # eq. 38
    gamma = modulus * np.exp(2j * np.pi * rng.random(modulus.shape))
    omega_n = RHO ** np.abs(np.subtract.outer(range(K), range(K)))  # the noise's covariance
    return labels, alpha, gamma, complex_normal(rng, Q, K) @ np.linalg.cholesky(omega_n).T


def channel(rng: Generator, a: Array) -> tuple[Array, Array]:
    """Eqs. 4 and 5: send the waveforms a (Q, K). The learner sees only z (Q, K) and the labels."""
    labels, alpha, gamma, noise = draw(rng)
    z = (labels * alpha)[:, None] * a + noise
    for g in range(1 - K, K):
        J = np.eye(K, k=-g)  # eq. 37: a delay of g chips
        z += gamma[:, [g + K - 1]] * (a @ J.T)  # eq. 36
    return z, labels


def to_real(z: Array) -> Array:
    return np.concatenate([z.real, z.imag], axis=-1)  # Appendix A


def sigmoid(x: Array) -> Array:
    return np.asarray(1 / (1 + np.exp(-x)))


def new_network(rng: Generator, *sizes: int) -> Network:
    """Zero biases, and random weights scaled so that signals keep their size (Glorot's rule)."""
    network = []
    for inputs, outputs in pairwise(sizes):
        limit = math.sqrt(6 / (inputs + outputs))
        network += [rng.uniform(-limit, limit, (outputs, inputs)), np.zeros(outputs)]
    return network


def forward(network: Network, x: Array, activation: str) -> tuple[Array, list[Array]]:
    """Eq. 7, layer by layer. Returns the last layer's W x + b, and the tape: each layer's input."""
    tape = [x]
    for W, b in zip(network[:-2:2], network[1:-2:2], strict=True):
        t = tape[-1] @ W.T + b
        tape.append(np.where(t > 0, t, np.expm1(t)) if activation == "elu" else sigmoid(t))
    return tape[-1] @ network[-2].T + network[-1], tape


def backward(network: Network, tape: list[Array], dt: Array, activation: str) -> Network:
    """Backpropagation: carry dt, for the last layer's t = W x + b, back to every dW and db."""
    gradient: Network = []
    for W, x in zip(network[-2::-2], tape[::-1], strict=True):
        gradient = [dt.T @ x, dt.sum(axis=0), *gradient]
        slope = np.minimum(x, 0) + 1 if activation == "elu" else x * (1 - x)
        dt = (dt @ W) * slope  # for the layer below; unused after the first layer
    return gradient


def waveform(transmitter: Network) -> tuple[Array, float, list[Array]]:
    """Table I: the chirp goes in, and u comes out. Returns y = u / ||u||, ||u|| and the tape."""
    output, tape = forward(transmitter, to_real(CHIRP)[None], "elu")
    u = output[0, :K] + 1j * output[0, K:]
    norm = float(np.linalg.norm(u))
    return u / norm, norm, tape


def omega() -> Array:
    """Eq. 19, summed over the bands: y^H Omega y is the energy of y that falls in them (eq. 18)."""
    lag = np.subtract.outer(range(K), range(K))
    total = np.zeros((K, K), complex)
    for low, high, weight in BANDS:
        centre, width = (low + high) / 2, high - low
        total += weight * width * np.sinc(width * lag) * np.exp(2j * np.pi * centre * lag)
    return total


def gradients(
    rng: Generator, transmitter: Network, receiver: Network
) -> tuple[float, Network, Network]:
    """One batch of Algorithm 2: the mean loss, and the gradient for each network."""
    y, norm, transmitter_tape = waveform(transmitter)
    # The policy (Sec. V-A) tries Q waveforms near y: a ~ CN(sqrt(1 - V) y, (V / K) I).
    a = math.sqrt(1 - V) * y + math.sqrt(V / K) * complex_normal(rng, Q, K)
    z, labels = channel(rng, a)

    # The receiver learns by backpropagation. Its belief in a target is p = sigmoid(x).
    x, receiver_tape = forward(receiver, to_real(z), "sigmoid")  # (Q, 1)
    losses = np.logaddexp(0, x[:, 0]) - labels * x[:, 0]  # eq. 9: -i ln p - (1 - i) ln(1 - p)
    dx = (sigmoid(x) - labels[:, None]) / Q
    dreceiver = backward(receiver, receiver_tape, dx, "sigmoid")  # eq. 28

    # The transmitter cannot look through the channel. It learns from how badly each try went.
    score = 2 * K / V * math.sqrt(1 - V) * (a - math.sqrt(1 - V) * y)  # grad_y ln pi(a | y)
    dy = losses @ score / Q  # eq. 29
    peak = np.argmax(np.abs(y))  # the penalties add their own gradients (eq. 22)
    dy[peak] += PAR_WEIGHT * 2 * K * y[peak]  # eq. A.2
    dy += SPECTRUM_WEIGHT * 2 * omega() @ y  # eq. A.4
    du = (dy - y * np.vdot(y, dy).real) / norm  # y = u / ||u|| drops the part along y
    dtransmitter = backward(transmitter, transmitter_tape, to_real(du)[None], "elu")  # A.1, A.3
    return losses.mean(), dtransmitter, dreceiver


def adam(theta: Array, dtheta: Array, mean: Array, square: Array, step: int) -> None:
    """Eq. 30's step, taken by Adam (Sec. V-A). It changes theta, mean and square in place."""
    mean += (1 - 0.9) * (dtheta - mean)  # running means of the gradient and of its square
    square += (1 - 0.999) * (dtheta**2 - square)
    # Both means start at zero, and dividing by 1 - 0.9^step and 1 - 0.999^step makes up for that.
    theta -= RATE * mean / (1 - 0.9**step) / (np.sqrt(square / (1 - 0.999**step)) + 1e-8)


def detection_probability(rng: Generator, y: Array, receiver: Network) -> float:
    """Send y itself, set the threshold for a false-alarm rate of PFA, and count the detections."""
    absent, present = [], []
    for _ in range(TEST_BATCHES):
        z, labels = channel(rng, np.tile(y, (Q, 1)))
        x = forward(receiver, to_real(z), "sigmoid")[0][:, 0]
        absent.append(x[~labels])
        present.append(x[labels])
    return float(np.mean(np.concatenate(present) > np.quantile(np.concatenate(absent), 1 - PFA)))


def main(seed: int = 0) -> None:
    rng = np.random.default_rng(seed)
    transmitter = new_network(rng, 2 * K, M, M, 2 * K)  # Table I
    receiver = new_network(rng, 2 * K, M, M, 1)
    theta = transmitter + receiver  # every W and b
    means = [np.zeros_like(part) for part in theta]
    squares = [np.zeros_like(part) for part in theta]
    for step in range(1, ITERATIONS + 1):
        loss, dtransmitter, dreceiver = gradients(rng, transmitter, receiver)
        for k, dtheta in enumerate(dtransmitter + dreceiver):
            adam(theta[k], dtheta, means[k], squares[k], step)
        if step == 1 or step % 500 == 0:
            print(f"iteration {step:4}: loss {loss:.3f}", flush=True)

    y, _, _ = waveform(transmitter)
    par = np.max(np.abs(y) ** 2) / np.mean(np.abs(y) ** 2)  # eq. 17
    interference = np.vdot(y, omega() @ y).real  # eq. 20
    print(f"PAR {10 * np.log10(par):.2f} dB, interference {10 * np.log10(interference):.2f} dB")
    print(f"Pd {detection_probability(rng, y, receiver):.4f} at Pfa {PFA:g}")


if __name__ == "__main__":
    main()
