"""Every stage in JAX. Usage: python answers_jax.py vectors.npz answers.npz"""

import os
import sys
from itertools import pairwise
from math import gamma, log, pi, sqrt
from types import SimpleNamespace

os.environ["OMP_NUM_THREADS"] = "1"  # the matrices are too small to gain from more threads

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax.lax import stop_gradient

jax.config.update("jax_enable_x64", True)
suite = np.load(sys.argv[1])
i = SimpleNamespace(**{k[3:]: jnp.array(suite[k]) for k in suite if k.startswith("in_")})
K, M, v = len(i.s), len(i.b), float(i.policy_variance)
out = {}


def vjp(f, upstream, *xs):
    """f(*xs), then the gradient of each x. JAX's complex gradients are the conjugates of ours."""
    y, backward = jax.vjp(f, *xs)
    return y, *(jnp.conj(dx) for dx in backward(jnp.conj(upstream)))


def to_real(z):
    return jnp.concatenate([z.real, z.imag], axis=-1)


def to_complex(x):
    return x[..., :K] + 1j * x[..., K:]


def normalize(u):
    return u / jnp.linalg.norm(u)


def dense(x, W, b):
    return x @ W.T + b


def mlp(theta, sizes, activation, x):
    for layer, (n_in, n_out) in enumerate(pairwise(sizes)):
        W, b, theta = jnp.split(theta, [n_out * n_in, n_out * n_in + n_out])
        x = dense(activation(x) if layer else x, W.reshape(n_out, n_in), b)
    return x


def transmitter(theta):
    return normalize(to_complex(mlp(theta, (2 * K, M, M, 2 * K), jax.nn.elu, to_real(i.s))))


def receiver(theta, z):
    return mlp(theta, (2 * K, M, M, 1), jax.nn.sigmoid, to_real(z))[:, 0]


def cross_entropy(logits):
    return optax.sigmoid_binary_cross_entropy(logits, i.labels)


def channel(a):
    a = jnp.broadcast_to(a, i.noise.shape)
    J = jnp.stack([jnp.eye(K, k=-g) for g in range(1 - K, K)])
    clutter = jnp.einsum("qg,gvh,qh->qv", i.gamma, J, a)
    return (i.labels * i.alpha)[:, None] * a + clutter + i.noise


def par(y):
    power = jnp.abs(y) ** 2
    return power.max() / power.mean()


lag = jnp.arange(K)[:, None] - jnp.arange(K)
omega = sum(
    w * (hi - lo) * jnp.sinc((hi - lo) * lag) * jnp.exp(1j * pi * (hi + lo) * lag)
    for lo, hi, w in i.bands
)


def interference(y):
    return jnp.vdot(y, omega @ y).real


def explore(y):
    return sqrt(1 - v) * y + sqrt(v / (2 * K)) * i.policy_normal


def log_density(a, y):
    return -K * log(pi * v / K) - K / v * jnp.sum(jnp.abs(a - sqrt(1 - v) * y) ** 2, axis=-1)


def plain_loss(theta_r, y):
    return cross_entropy(receiver(theta_r, channel(y))).mean()


def explored_loss(theta_r, y):
    """The loss, plus a term of value zero whose gradient is the policy gradient."""
    a = stop_gradient(explore(y))
    losses, log_pi = cross_entropy(receiver(theta_r, channel(a))), log_density(a, y)
    return jnp.mean(losses + stop_gradient(losses) * (log_pi - stop_gradient(log_pi)))


def adam(theta, gradients):
    """theta after each gradient."""
    optimizer, history = optax.adam(float(i.rate)), []
    state = optimizer.init(theta)
    for gradient in gradients:
        update, state = optimizer.update(gradient, state)
        theta = optax.apply_updates(theta, update)
        history.append(theta)
    return jnp.stack(history)


def record(stage, names, *values):
    out.update({f"{stage}_{name}": x for name, x in zip(names.split(), values, strict=True)})


record("dense", "y dx dW db", *vjp(dense, i.dh, i.x, i.W, i.b))
record("elu", "y dx", *vjp(jax.nn.elu, i.dh, i.h))
record("sigmoid", "y dx", *vjp(jax.nn.sigmoid, i.dh, i.h))
record("stack", "real complex", to_real(i.z), to_complex(i.x))
record("normalize", "y du", *vjp(normalize, i.dy, i.u))
record("loss", "each", cross_entropy(i.logits))
record("loss", "mean dlogits", *vjp(lambda x: cross_entropy(x).mean(), 1.0, i.logits))
record("transmitter", "y dtheta", *vjp(transmitter, i.dy, i.theta_t))
record("receiver", "logits dtheta dz", *vjp(receiver, i.dlogits, i.theta_r, i.z))

nu = jnp.sqrt(i.clutter_power / gamma(1 + 2 / i.shape))
record("clutter", "gamma", nu * (-jnp.log(i.uniform)) ** (1 / i.shape) * jnp.exp(1j * i.phase))
record("noise", "n", i.noise_normal @ jnp.linalg.cholesky(i.rho ** jnp.abs(lag)).T / sqrt(2))
record("channel", "z da", *vjp(channel, i.dz, i.a))
record("par", "value du", *vjp(par, 1.0, i.u))
record("spectrum", "omega value dy", omega, *vjp(interference, 1.0, i.y))
record("explore", "a log_density", explore(i.y), log_density(i.a, i.y))
record("score", "dy", jax.vmap(lambda a: vjp(lambda y: log_density(a, y), 1.0, i.y)[1])(i.a))

loss, dtheta = vjp(lambda theta: cross_entropy(receiver(theta, i.z)).mean(), 1.0, i.theta_r)
record("receiver_gradient", "loss dtheta", loss, dtheta)
record("policy_gradient", "loss dy", *vjp(lambda y: explored_loss(i.theta_r, y), 1.0, i.y))
record("pathwise_gradient", "dy", vjp(lambda y: plain_loss(i.theta_r, y), 1.0, i.y)[1])
record("adam", "theta", adam(i.theta, i.gradients))


def step_receiver(loss_function):
    loss, dtheta = jax.value_and_grad(loss_function)(i.theta_r, transmitter(i.theta_t))
    return loss, dtheta, adam(i.theta_r, [dtheta])[0]


def step_transmitter(loss_function, theta_r):
    def objective(theta_t):
        y = transmitter(theta_t)
        loss = loss_function(theta_r, y)
        return loss + i.par_weight * par(y) + i.spectrum_weight * interference(y), loss

    dtheta, loss = jax.grad(objective, has_aux=True)(i.theta_t)
    return loss, dtheta, adam(i.theta_t, [dtheta])[0]


plain, explored = step_receiver(plain_loss), step_receiver(explored_loss)
record("receiver_only", "loss dtheta_r theta_r", *plain)
names = "dtheta_r theta_r loss dtheta_t theta_t"
record("alternating", names, *plain[1:], *step_transmitter(explored_loss, plain[2]))
record("simultaneous", names, *explored[1:], *step_transmitter(explored_loss, i.theta_r))
record("known_channel", names, *plain[1:], *step_transmitter(plain_loss, i.theta_r))

np.savez(sys.argv[2], **out)
