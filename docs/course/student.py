"""Build it yourself: the paper's radar in eight steps. Copy this file, fill it in, and run it.

Replace each ``raise NotImplementedError`` with the function's body, from the top down. Each run
checks your work against npradar's reference vectors, and says what to do next.

Conventions
- Samples are rows. A batch has Q samples, and a pulse has K chips. Take every size from your
  arguments' shapes: the checks use Q = 7 and K = 3, and training uses others.
- dx is the gradient dL/dx of the loss L, and has the shape of x. For complex x it is
  dL/dRe(x) + j dL/dIm(x), so the gradient of |x|^2 is 2 x. In Python, j is written 1j.
- A backward pass is given the gradient for a function's output, and returns that for its input.
- A^T is the transpose, A^H the conjugate transpose, and ||u||^2 the sum of all |u_k|^2.
- Return new arrays, and leave your arguments as they are. Equation numbers are the paper's.
"""

import sys
from itertools import pairwise
from types import SimpleNamespace

import npradar.one_thread  # for speed: the matrices are too small to share among threads

import numpy as np

from npradar.analysis import optimal_waveform, shifted_chirp, simulate_roc, sinr, square_law_pd
from npradar.radar import Scenario, chirp
from npradar.vectors import check_course

# Step 1: a dense layer


def dense(W, b, x):
    """Eq. 7, before the activation: y_q = W x_q + b for each row x_q of x.

    W (outputs, inputs), b (outputs,), x (Q, inputs) -> y (Q, outputs)
    """
    raise NotImplementedError


def dense_backward(W, x, dy):
    """By the chain rule, dx_q = W^T dy_q. All samples share W and b, so their parts add up:
    dW = sum_q dy_q x_q^T and db = sum_q dy_q.

    W (outputs, inputs), x (Q, inputs), dy (Q, outputs) -> dx, dW, db
    """
    raise NotImplementedError


# Step 2: the activations and the loss. All work entry by entry.


def elu(x):
    """y = x where x > 0, and exp(x) - 1 elsewhere."""
    raise NotImplementedError


def elu_backward(y, dy):
    """dx is dy times the slope, which is 1 where x > 0 and exp(x) elsewhere.

    You are given the output y = elu(x), and not x. Write the slope in terms of y.
    """
    raise NotImplementedError


def sigmoid(x):
    """y = 1 / (1 + exp(-x))."""
    raise NotImplementedError


def sigmoid_backward(y, dy):
    """dx is dy times the slope y (1 - y). Again y is the output, y = sigmoid(x)."""
    raise NotImplementedError


def cross_entropy(logits, labels):
    """Eq. 9. A logit x stands for the belief p = sigmoid(x) that a target is there.

    With the label i, 1 for a target and 0 for none, a sample's loss is -i ln p - (1 - i) ln(1 - p).
    At x = 40, p rounds to 1. So use the equal form ln(1 + exp(x)) - i x. Its first term is
    np.logaddexp(0, x). L is the mean of the Q losses, which makes dlogits = (p - i) / Q.

    logits (Q,), labels (Q,) -> losses (Q,), dlogits (Q,)
    """
    raise NotImplementedError


# Step 3: the receiver. A network is a list of its layers' arrays: [W1, b1, W2, b2, W3, b3].


def to_real(z):
    """Appendix A: along the last axis, all the real parts and then all the imaginary parts.

    z (..., K) complex -> x (..., 2K) real
    """
    raise NotImplementedError


def forward(network, x, activation):
    """Three dense layers. The activation, elu or sigmoid, follows the first two but not the last.

    The tape is what the backward pass will need: the list of the three layers' inputs, x first.

    x (Q, inputs) -> output (Q, outputs), tape
    """
    raise NotImplementedError


def backward(network, tape, doutput, activation_backward):
    """Backpropagation: go through the layers from the last to the first, with dense_backward.

    Between two layers, call activation_backward: elu_backward or sigmoid_backward. The
    activation's output is on the tape, as the later layer's input.

    doutput (Q, outputs) -> dnetwork, the list [dW1, db1, dW2, db2, dW3, db3]
    """
    raise NotImplementedError


def receiver_gradient(receiver, z, labels):
    """Eq. 11: each echo's loss, and the gradient of their mean for the network ``receiver``.

    It takes to_real(z) and uses sigmoid. Its output (Q, 1) holds the logits, as a column.

    z (Q, K) complex, labels (Q,) -> losses (Q,), dreceiver
    """
    raise NotImplementedError


# Step 4: the transmitter


def to_complex(x):
    """Undo to_real. Each of the two is also the other's backward pass.

    x (..., 2K) real -> z (..., K) complex
    """
    raise NotImplementedError


def normalize(u):
    """y = u / ||u||, which has unit energy.

    u (K,) complex -> y (K,) complex
    """
    raise NotImplementedError


def normalize_backward(u, dy):
    """du = (dy - y Re(y^H dy)) / ||u||. Scaling u changes nothing, so the part along y drops out.

    u (K,), dy (K,) -> du (K,), all complex
    """
    raise NotImplementedError


def waveform(transmitter, s):
    """Table I: to_real(s) goes through the network ``transmitter``, with elu, as a batch of one
    row (1, 2K). The output row, made complex, is u. The waveform y is u, normalised.

    s (K,) complex -> y (K,) complex, u (K,) complex, the network's tape
    """
    raise NotImplementedError


def waveform_backward(transmitter, u, tape, dy):
    """Eqs. A.1 and A.3: carry dy back through the steps of ``waveform``, in reverse order.

    u (K,) complex, dy (K,) complex -> dtransmitter
    """
    raise NotImplementedError


# Step 5: the channel


def channel(a, labels, alpha, gamma, noise):
    """Eqs. 4, 5, 36 and 37: the echo z_q of each waveform a_q, given nature's random draws.

    z_q = labels_q alpha_q a_q + sum_g gamma_qg J_g a_q + noise_q, for g = -(K-1), ..., K-1

    alpha is the target's gain. Range cell g is the ground whose echo comes g chips after the
    target's, and its gain is in column g + K - 1 of gamma. J_g delays by g chips: entry k of J_g a
    is a[k - g], or 0 if that is outside the pulse.

    a (Q, K), labels (Q,), alpha (Q,), gamma (Q, 2K-1), noise (Q, K) -> z (Q, K) complex
    """
    raise NotImplementedError


# Step 6: the policy. The transmitter cannot backpropagate through the channel, which it does not
# know. It tries waveforms a near y, and moves away from those that had a high loss.


def explore(y, v, normal):
    """Sec. V-A: a_q = sqrt(1 - v) y + noise, where each complex chip's noise has variance v / K.

    Make the noise by scaling ``normal``, whose real and imaginary parts EACH have variance 1.

    y (K,), the number v, normal (Q, K) -> a (Q, K) complex
    """
    raise NotImplementedError


def score(a, y, v):
    """For each row a_q, the gradient of ln pi(a_q | y) with respect to y, with a_q held fixed.

    ln pi(a_q | y) = constant - (K / v) ||a_q - sqrt(1 - v) y||^2
    For a real number c, the gradient of ||a_q - c y||^2 with respect to y is -2 c (a_q - c y).

    a (Q, K), y (K,), the number v -> scores (Q, K) complex
    """
    raise NotImplementedError


def policy_gradient(losses, a, y, v):
    """Eq. 29, also called REINFORCE: dy is the mean over the samples of loss times score.

    losses (Q,), a (Q, K), y (K,), the number v -> dy (K,) complex
    """
    raise NotImplementedError


# Step 7: the two penalties


def par_gradient(y):
    """Eq. A.2. With unit energy, the peak-to-average power ratio (PAR) is K max_k |y_k|^2.

    Its gradient is 2 K y_k at the strongest chip, and 0 at the others.

    y (K,) complex -> dy (K,) complex
    """
    raise NotImplementedError


def spectrum_gradient(y, bands):
    """Eqs. 19 and A.4. y^H Omega y is the energy in the shared bands. Its gradient is 2 Omega y.

    Each band is (low, high, weight), and adds to the entry [k, h] of Omega (K, K), with d = k - h:
    weight (high - low) sinc((high - low) d) exp(j pi (high + low) d), where sinc is np.sinc.

    y (K,) complex, a list of bands -> dy (K,) complex
    """
    raise NotImplementedError


# Step 8: Adam, and Algorithm 2


def adam(theta, dtheta, mean, square, t, rate):
    """Step t = 1, 2, ... of Adam. It keeps running means of the gradient and of its square:

    mean <- 0.9 mean + 0.1 dtheta
    square <- 0.999 square + 0.001 dtheta^2
    theta <- theta - rate m / (sqrt(w) + 1e-8), m = mean / (1 - 0.9^t), w = square / (1 - 0.999^t)

    four arrays of one shape, and two numbers -> the new theta, mean, square
    """
    raise NotImplementedError


def gradients(transmitter, receiver, batch, settings):
    """One batch of Algorithm 2, from the functions above.

    1. Make the waveform y from settings.s.
    2. Explore around y, with settings.v and batch.normal.
    3. Send those tries through the channel: batch has .labels, .alpha, .gamma and .noise.
    4. From their echoes, get the losses and dreceiver (eq. 28).
    5. dy is the policy gradient, plus settings.par_weight times the PAR's gradient, plus
       settings.spectrum_weight times the spectrum's gradient for settings.bands (eq. 22).
    6. Carry dy back to dtransmitter.

    -> the mean of the losses, without the penalties; dtransmitter; dreceiver
    """
    raise NotImplementedError


# The rest is written for you. It runs once every step passes.


def new_network(rng, *sizes):
    """Random weights, by Glorot's rule, and zero biases."""
    network = []
    for inputs, outputs in pairwise(sizes):
        limit = np.sqrt(6 / (inputs + outputs))
        network += [rng.uniform(-limit, limit, (outputs, inputs)), np.zeros(outputs)]
    return network


def draw_batch(rng, scenario, Q):
    """All that is random in Q samples."""

    def normal(*shape):
        return rng.normal(size=shape) + 1j * rng.normal(size=shape)

    return SimpleNamespace(
        labels=rng.integers(2, size=Q).astype(float),
        alpha=np.sqrt(scenario.target_power / 2) * normal(Q),
        gamma=scenario.draw_clutter(rng, Q, complex),
        noise=normal(Q, scenario.chips) @ scenario.noise_factor.T / np.sqrt(2),
        normal=normal(Q, scenario.chips),
    )


def train(iterations=3000, Q=1024, par_weight=0.0, spectrum_weight=0.0, seed=0):
    """Train your radar in the paper's scenario, and measure it. Try the weights 0.01 and 0.2."""
    rng, scenario = np.random.default_rng(seed), Scenario()
    K, M = 8, 24  # chips in a pulse, and neurons in a hidden layer
    settings = SimpleNamespace(
        s=chirp(K),
        v=10**-1.5,
        bands=[(0.3, 0.35, 1), (0.5, 0.6, 1)],
        par_weight=par_weight,
        spectrum_weight=spectrum_weight,
    )
    # The transmitter's six arrays, and then the receiver's.
    theta = new_network(rng, 2 * K, M, M, 2 * K) + new_network(rng, 2 * K, M, M, 1)
    means = [np.zeros_like(part) for part in theta]
    squares = [np.zeros_like(part) for part in theta]
    for t in range(1, iterations + 1):
        batch = draw_batch(rng, scenario, Q)
        loss, dtransmitter, dreceiver = gradients(theta[:6], theta[6:], batch, settings)
        for k, dtheta in enumerate([*dtransmitter, *dreceiver]):
            theta[k], means[k], squares[k] = adam(theta[k], dtheta, means[k], squares[k], t, 0.005)
        if t == 1 or t % 500 == 0:
            print(f"iteration {t:4}: loss {loss:.3f}", flush=True)
    y, _, _ = waveform(theta[:6], settings.s)
    report(rng, scenario, y, theta[6:])


def report(rng, scenario, y, receiver, pfa=5e-4):
    """Test your radar on fresh echoes, beside three pulses that need no training."""

    def logits(z):
        return forward(receiver, to_real(z), sigmoid)[0][:, 0]

    K = len(y)
    yours = simulate_roc(logits, y, scenario, rng, 1_000_000, 200_000).at(pfa)
    low, high = yours.pd_interval
    print(f"\nThe probability of detection, Pd, at a false-alarm rate of {pfa:g}:")
    print(f"  your radar         {yours.pd:.3f}  (95% interval {low:.3f} to {high:.3f})")
    rivals = {
        "exact optimum": sinr(optimal_waveform(scenario, rng), scenario),
        "shifted chirp": max(sinr(shifted_chirp(K, f / 64), scenario) for f in range(64)),
        "paper's chirp": sinr(chirp(K), scenario),
    }
    for name, ratio in rivals.items():
        print(f"  the {name:14} {square_law_pd(ratio, pfa):.3f}")
    print(f"Your waveform's PAR is {10 * np.log10(K * np.max(np.abs(y) ** 2)):.1f} dB.")


if __name__ == "__main__":
    if not check_course(globals()):
        sys.exit(1)
    train()
