"""One step of Algorithm 2 in JAX, and the two lines that check it."""

from itertools import pairwise
from math import gamma

import npradar.one_thread

import jax
import jax.numpy as jnp
from jax import random

from npradar.vectors import check_step

K, M, Q, V, BETA = 8, 24, 8192, 10**-1.5, 2.0
LAG = jnp.arange(K)[:, None] - jnp.arange(K)
keys = iter(random.split(random.key(0), 12))


def network(*sizes):
    return [(random.normal(next(keys), (n, m)) / n**0.5, jnp.zeros(m)) for n, m in pairwise(sizes)]


def forward(layers, activation, z):
    x = jnp.concatenate([z.real, z.imag], axis=-1)
    for W, b in layers[:-1]:
        x = activation(x @ W + b)
    return x @ layers[-1][0] + layers[-1][1]


def centre(tx):
    u = forward(tx, jax.nn.elu, jnp.exp(1j * jnp.pi * jnp.arange(K) ** 2 / (2 * K)) / K**0.5)
    return (1 - V) ** 0.5 * (u[:K] + 1j * u[K:]) / jnp.linalg.norm(u)


def normal(*shape):
    return random.normal(next(keys), (Q, *shape), jnp.complex64)


def channel(a, labels):
    nu = (10 ** (-11.7 / 10) / gamma(1 + 2 / BETA)) ** 0.5
    moduli = random.weibull_min(next(keys), nu, BETA, (Q, 2 * K - 1))
    cells = moduli * jnp.exp(2j * jnp.pi * random.uniform(next(keys), moduli.shape))
    clutter = jnp.einsum("qkh,qh->qk", cells[:, LAG + K - 1], a)
    noise = normal(K) @ jnp.linalg.cholesky(0.7 ** jnp.abs(LAG)).T
    return 10 ** (12.5 / 20) * labels[:, None] * normal(1) * a + clutter + noise


def surrogate(tx, rx, a, labels, z):
    logits = forward(rx, jax.nn.sigmoid, z)[:, 0]
    losses = jax.nn.softplus(logits) - labels * logits
    log_prob = -K / V * jnp.sum(jnp.abs(a - centre(tx)) ** 2, axis=1)
    return jnp.mean(losses + jax.lax.stop_gradient(losses) * log_prob)


tx, rx = network(2 * K, M, M, 2 * K), network(2 * K, M, M, 1)
a = centre(tx) + (V / K) ** 0.5 * normal(K)
labels = random.bernoulli(next(keys), 0.5, (Q,))
z = channel(a, labels)
dtx, drx = jax.grad(surrogate, (0, 1))(tx, rx, a, labels, z)

step = dict(a=a, labels=labels, z=z, theta_t=tx, theta_r=rx, dtheta_t=dtx, dtheta_r=drx)
print(check_step(step))
