"""Algorithm 2 in idiomatic JAX, the whole iteration under one jit, for benchmark.py to time."""

import math
from typing import Any

import jax
import jax.numpy as jnp
import optax
from jax import Array

from npradar.learn import Radar, Settings
from npradar.nn import MLP
from npradar.radar import Scenario

Batch = tuple[Array, Array, Array]


def mlp(weights: list[tuple[Array, Array]], activation: Any, x: Array) -> Array:
    for W, b in weights[:-1]:
        x = activation(x @ W + b)
    return x @ weights[-1][0] + weights[-1][1]


def layers(net: MLP) -> list[tuple[Array, Array]]:
    return [(jnp.array(W.T), jnp.array(b)) for W, b in net.weights]


class Peer:
    """Trains the same networks from the same start, in Gaussian clutter."""

    def __init__(self, radar: Radar, scenario: Scenario, settings: Settings, width: int) -> None:
        K, n, v = scenario.chips, settings.batch, settings.policy_variance
        s = jnp.concatenate([radar.transmitter.s.real, radar.transmitter.s.imag])
        noise_factor = jnp.array(scenario.noise_factor.T)
        adam = optax.adam(settings.learning_rate)

        def mean(params: Any) -> Array:
            u = mlp(params[0], jax.nn.elu, s)
            return math.sqrt(1 - v) * u / jnp.sqrt(u @ u)

        def sample(params: Any, key: Array) -> Batch:
            keys = jax.random.split(key, 5)
            labels = jax.random.bernoulli(keys[0], 0.5, (n,)).astype(jnp.float32)
            a = mean(params) + math.sqrt(v / (2 * K)) * jax.random.normal(keys[1], (n, 2 * K))
            sent = a[:, :K] + 1j * a[:, K:]
            cells = jax.random.normal(keys[2], (n, 2 * K - 1), jnp.complex64)
            cells *= math.sqrt(scenario.clutter_power[0])
            alpha = jax.random.normal(keys[3], (n,), jnp.complex64)
            cells = cells.at[:, K - 1].add(math.sqrt(scenario.target_power) * labels * alpha)
            z = jax.random.normal(keys[4], (n, K), jnp.complex64) @ noise_factor
            for h in range(K):
                z += sent[:, h : h + 1] * cells[:, K - 1 - h : 2 * K - 1 - h]
            return a, jnp.concatenate([z.real, z.imag], axis=1), labels

        def surrogate(params: Any, batch: Batch) -> tuple[Array, Array]:
            a, z, labels = batch
            logits = mlp(params[1], jax.nn.sigmoid, z)[:, 0]
            losses = optax.sigmoid_binary_cross_entropy(logits, labels)
            log_density = -K / v * jnp.sum((a - mean(params)) ** 2, axis=1)
            return jnp.mean(losses + jax.lax.stop_gradient(losses) * log_density), losses.mean()

        def step(state: Any, batch: Batch | None) -> tuple[Any, Array]:
            params, moments, key = state
            if batch is None:
                key, subkey = jax.random.split(key)
                batch = sample(params, subkey)
            gradient, loss = jax.grad(surrogate, has_aux=True)(params, batch)
            updates, moments = adam.update(gradient, moments)
            return (optax.apply_updates(params, updates), moments, key), loss

        receiver = MLP((2 * K, width, width, 1), "sigmoid", radar.receiver.theta)
        params = (layers(radar.transmitter.mlp), layers(receiver))
        self.state = (params, adam.init(params), jax.random.key(0))
        self.batch = sample(params, jax.random.key(1))
        self.jitted = jax.jit(step)

    def step(self, sampling: bool) -> float:
        """One iteration, on a fresh batch or on the stored one. Returns the loss."""
        self.state, loss = self.jitted(self.state, None if sampling else self.batch)
        return float(loss)
