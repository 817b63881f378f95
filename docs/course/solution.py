"""One solution to student.py, which has the docstrings. Try each step yourself before you look.

Paste a function over yours to get past it. Run this file to see how the course ends.
"""

import sys

import npradar.one_thread

import numpy as np

# Step 1


def dense(W, b, x):
    return x @ W.T + b


def dense_backward(W, x, dy):
    return dy @ W, dy.T @ x, dy.sum(axis=0)


# Step 2


def elu(x):
    return np.where(x > 0, x, np.exp(x) - 1)


def elu_backward(y, dy):
    return dy * np.where(y > 0, 1, y + 1)


def sigmoid(x):
    return 1 / (1 + np.exp(-x))


def sigmoid_backward(y, dy):
    return dy * y * (1 - y)


def cross_entropy(logits, labels):
    losses = np.logaddexp(0, logits) - labels * logits
    return losses, (sigmoid(logits) - labels) / len(labels)


# Step 3


def to_real(z):
    return np.concatenate([z.real, z.imag], axis=-1)


def forward(network, x, activation):
    W1, b1, W2, b2, W3, b3 = network
    h1 = activation(dense(W1, b1, x))
    h2 = activation(dense(W2, b2, h1))
    return dense(W3, b3, h2), [x, h1, h2]


def backward(network, tape, doutput, activation_backward):
    W1, W2, W3 = network[::2]
    x, h1, h2 = tape
    dh2, dW3, db3 = dense_backward(W3, h2, doutput)
    dh1, dW2, db2 = dense_backward(W2, h1, activation_backward(h2, dh2))
    _, dW1, db1 = dense_backward(W1, x, activation_backward(h1, dh1))
    return [dW1, db1, dW2, db2, dW3, db3]


def receiver_gradient(receiver, z, labels):
    output, tape = forward(receiver, to_real(z), sigmoid)
    losses, dlogits = cross_entropy(output[:, 0], labels)
    return losses, backward(receiver, tape, dlogits[:, None], sigmoid_backward)


# Step 4


def to_complex(x):
    K = x.shape[-1] // 2
    return x[..., :K] + 1j * x[..., K:]


def normalize(u):
    return u / np.linalg.norm(u)


def normalize_backward(u, dy):
    y = normalize(u)
    return (dy - y * np.vdot(y, dy).real) / np.linalg.norm(u)


def waveform(transmitter, s):
    output, tape = forward(transmitter, to_real(s)[None], elu)
    u = to_complex(output[0])
    return normalize(u), u, tape


def waveform_backward(transmitter, u, tape, dy):
    du = normalize_backward(u, dy)
    return backward(transmitter, tape, to_real(du)[None], elu_backward)


# Step 5


def channel(a, labels, alpha, gamma, noise):
    K = a.shape[1]
    z = (labels * alpha)[:, None] * a + noise
    for g in range(1 - K, K):
        J = np.eye(K, k=-g)
        z += gamma[:, [g + K - 1]] * (a @ J.T)
    return z


# Step 6


def explore(y, v, normal):
    return np.sqrt(1 - v) * y + np.sqrt(v / (2 * len(y))) * normal


def score(a, y, v):
    return 2 * len(y) / v * np.sqrt(1 - v) * (a - np.sqrt(1 - v) * y)


def policy_gradient(losses, a, y, v):
    return np.mean(losses[:, None] * score(a, y, v), axis=0)


# Step 7


def par_gradient(y):
    dy, peak = np.zeros_like(y), np.argmax(np.abs(y))
    dy[peak] = 2 * len(y) * y[peak]
    return dy


def spectrum_gradient(y, bands):
    d, omega = np.subtract.outer(range(len(y)), range(len(y))), 0
    for low, high, weight in bands:
        width = high - low
        omega += weight * width * np.sinc(width * d) * np.exp(1j * np.pi * (high + low) * d)
    return 2 * omega @ y


# Step 8


def adam(theta, dtheta, mean, square, t, rate):
    mean = 0.9 * mean + 0.1 * dtheta
    square = 0.999 * square + 0.001 * dtheta**2
    m, w = mean / (1 - 0.9**t), square / (1 - 0.999**t)
    return theta - rate * m / (np.sqrt(w) + 1e-8), mean, square


def gradients(transmitter, receiver, batch, settings):
    y, u, tape = waveform(transmitter, settings.s)
    a = explore(y, settings.v, batch.normal)
    z = channel(a, batch.labels, batch.alpha, batch.gamma, batch.noise)
    losses, dreceiver = receiver_gradient(receiver, z, batch.labels)
    dy = policy_gradient(losses, a, y, settings.v)
    dy += settings.par_weight * par_gradient(y)
    dy += settings.spectrum_weight * spectrum_gradient(y, settings.bands)
    return losses.mean(), waveform_backward(transmitter, u, tape, dy), dreceiver


if __name__ == "__main__":
    import student

    vars(student).update({name: f for name, f in globals().items() if callable(f)})
    if not student.check_course(vars(student)):
        sys.exit(1)
    student.train()
