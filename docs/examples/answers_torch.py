"""Every stage in PyTorch. Usage: python answers_torch.py vectors.npz answers.npz"""

import os
import sys
from itertools import pairwise
from math import gamma, log, pi, sqrt
from types import SimpleNamespace

os.environ["OMP_NUM_THREADS"] = "1"  # the matrices are too small to gain from more threads

import numpy as np
import torch
import torch.nn.functional as F

suite = np.load(sys.argv[1])
i = SimpleNamespace(**{k[3:]: torch.tensor(suite[k]) for k in suite if k.startswith("in_")})
K, M, v = len(i.s), len(i.b), i.policy_variance.item()
out = {}


def leaf(x):
    return x.detach().clone().requires_grad_()


def vjp(f, upstream, *xs):
    """f(*xs), then the gradient of each x."""
    xs = [leaf(x) for x in xs]
    y = f(*xs)
    return y, *torch.autograd.grad(y, xs, upstream)


def to_real(z):
    return torch.cat([z.real, z.imag], dim=-1)


def to_complex(x):
    return torch.complex(x[..., :K], x[..., K:])


def normalize(u):
    return u / torch.linalg.vector_norm(u)


def mlp(theta, sizes, activation, x):
    for layer, (n_in, n_out) in enumerate(pairwise(sizes)):
        W, b, theta = theta.tensor_split([n_out * n_in, n_out * n_in + n_out])
        x = F.linear(activation(x) if layer else x, W.reshape(n_out, n_in), b)
    return x


def transmitter(theta):
    return normalize(to_complex(mlp(theta, (2 * K, M, M, 2 * K), F.elu, to_real(i.s))))


def receiver(theta, z):
    return mlp(theta, (2 * K, M, M, 1), torch.sigmoid, to_real(z))[:, 0]


def cross_entropy(logits):
    return F.binary_cross_entropy_with_logits(logits, i.labels, reduction="none")


def channel(a):
    a = a.expand(len(i.labels), K)
    J = torch.stack([torch.ones(K - abs(g)).diag(-g) for g in range(1 - K, K)]).to(a.dtype)
    clutter = torch.einsum("qg,gvh,qh->qv", i.gamma, J, a)
    return (i.labels * i.alpha)[:, None] * a + clutter + i.noise


def par(y):
    power = y.abs() ** 2
    return power.max() / power.mean()


lag = (torch.arange(K)[:, None] - torch.arange(K)).double()
omega = sum(
    w * (hi - lo) * torch.sinc((hi - lo) * lag) * torch.exp(1j * pi * (hi + lo) * lag)
    for lo, hi, w in i.bands
)


def interference(y):
    return torch.vdot(y, omega @ y).real


def mean(y):
    return sqrt(1 - v) * y


def explore(y):
    return mean(y) + sqrt(v / (2 * K)) * i.policy_normal


def log_density(a, y):
    return -K * log(pi * v / K) - K / v * ((a - mean(y)).abs() ** 2).sum(dim=-1)


def explored_loss(theta_r, y):
    """The loss, and a stand-in whose gradient is the policy gradient."""
    a = explore(y).detach()
    losses = cross_entropy(receiver(theta_r, channel(a)))
    return losses.mean(), (losses.detach() * log_density(a, y)).mean()


def plain_loss(theta_r, y):
    return cross_entropy(receiver(theta_r, channel(y))).mean()


def adam(theta):
    return torch.optim.Adam([theta], lr=i.rate.item())


def record(stage, names, *values):
    for name, value in zip(names.split(), values, strict=True):
        out[f"{stage}_{name}"] = value.numpy(force=True).copy()


record("dense", "y dx dW db", *vjp(F.linear, i.dh, i.x, i.W, i.b))
record("elu", "y dx", *vjp(F.elu, i.dh, i.h))
record("sigmoid", "y dx", *vjp(torch.sigmoid, i.dh, i.h))
record("stack", "real complex", to_real(i.z), to_complex(i.x))
record("normalize", "y du", *vjp(normalize, i.dy, i.u))
record("loss", "each", cross_entropy(i.logits))
record("loss", "mean dlogits", *vjp(lambda x: cross_entropy(x).mean(), None, i.logits))
record("transmitter", "y dtheta", *vjp(transmitter, i.dy, i.theta_t))
record("receiver", "logits dtheta dz", *vjp(receiver, i.dlogits, i.theta_r, i.z))

nu = (i.clutter_power / gamma(1 + 2 / i.shape)).sqrt()
record("clutter", "gamma", torch.polar(nu * (-i.uniform.log()) ** (1 / i.shape), i.phase))
L = torch.linalg.cholesky(i.rho ** lag.abs()).cdouble()
record("noise", "n", i.noise_normal @ L.T / sqrt(2))
record("channel", "z da", *vjp(channel, i.dz, i.a))
record("par", "value du", *vjp(par, None, i.u))
record("spectrum", "omega value dy", omega, *vjp(interference, None, i.y))
record("explore", "a log_density", explore(i.y), log_density(i.a, i.y))
record("score", "dy", vjp(lambda y: log_density(i.a, y).sum(), None, i.y.expand_as(i.a))[1])

loss, dtheta = vjp(lambda theta: cross_entropy(receiver(theta, i.z)).mean(), None, i.theta_r)
record("receiver_gradient", "loss dtheta", loss, dtheta)
_, dy = vjp(lambda y: explored_loss(i.theta_r, y)[1], None, i.y)
record("policy_gradient", "loss dy", explored_loss(i.theta_r, i.y)[0], dy)
record("pathwise_gradient", "dy", vjp(lambda y: plain_loss(i.theta_r, y), None, i.y)[1])

theta, history = leaf(i.theta), []
optimizer = adam(theta)
for gradient in i.gradients:
    theta.grad = gradient
    optimizer.step()
    history.append(theta.detach().clone())
record("adam", "theta", torch.stack(history))

for method in ("receiver_only", "alternating", "simultaneous", "known_channel"):
    theta_r, theta_t = leaf(i.theta_r), leaf(i.theta_t)
    y = transmitter(theta_t)
    penalty = i.par_weight * par(y) + i.spectrum_weight * interference(y)
    if method == "simultaneous":
        loss, surrogate = explored_loss(theta_r, y)
        (loss + surrogate + penalty).backward()
    elif method == "known_channel":
        loss = plain_loss(theta_r, y)
        (loss + penalty).backward()
    else:
        loss = plain_loss(theta_r, y.detach())
        loss.backward()
    adam(theta_r).step()
    if method == "alternating":
        loss, surrogate = explored_loss(theta_r.detach(), y)
        (surrogate + penalty).backward()
    record(method, "loss dtheta_r theta_r", loss, theta_r.grad, theta_r)
    if method != "receiver_only":
        adam(theta_t).step()
        record(method, "dtheta_t theta_t", theta_t.grad, theta_t)

np.savez(sys.argv[2], **out)
