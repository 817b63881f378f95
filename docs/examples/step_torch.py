"""One step of Algorithm 2 in PyTorch, and the three lines that check it."""

from math import gamma, pi, sqrt

import npradar.one_thread

import torch
import torch.nn.functional as F
from torch import nn

from npradar.vectors import check_step

K, M, Q, V, BETA = 8, 24, 8192, 10**-1.5, 2.0
LAG = torch.arange(K)[:, None] - torch.arange(K)
torch.manual_seed(0)


def network(activation, outputs):
    hidden = nn.Linear(2 * K, M), activation(), nn.Linear(M, M), activation()
    return nn.Sequential(*hidden, nn.Linear(M, outputs))


def stack(z):
    return torch.cat([z.real, z.imag], dim=-1)


def normal(*shape):
    return torch.randn(Q, *shape, dtype=torch.cfloat)


def channel(a, labels):
    nu = sqrt(10 ** (-11.7 / 10) / gamma(1 + 2 / BETA))
    moduli = torch.distributions.Weibull(nu, BETA).sample((Q, 2 * K - 1))
    cells = torch.polar(moduli, 2 * pi * torch.rand(Q, 2 * K - 1))
    clutter = torch.einsum("qkh,qh->qk", cells[:, LAG + K - 1], a)
    noise = normal(K) @ torch.linalg.cholesky(0.7 ** LAG.abs()).cfloat().T
    return 10 ** (12.5 / 20) * labels[:, None] * normal(1) * a + clutter + noise


tx, rx = network(nn.ELU, 2 * K), network(nn.Sigmoid, 1)
s = torch.exp(1j * pi * torch.arange(K) ** 2 / (2 * K)) / sqrt(K)

y = torch.complex(*F.normalize(tx(stack(s)), dim=0).chunk(2))
centre = sqrt(1 - V) * y
a = (centre + sqrt(V / K) * normal(K)).detach()
labels = torch.rand(Q).round()
z = channel(a, labels)
losses = F.binary_cross_entropy_with_logits(rx(stack(z))[:, 0], labels, reduction="none")
log_prob = -K / V * (a - centre).abs().square().sum(1)
(losses.mean() + (losses.detach() * log_prob).mean()).backward()

step = dict(a=a, labels=labels, z=z, theta_t=tx.state_dict(), theta_r=rx.state_dict())
step.update(dtheta_t=[p.grad for p in tx.parameters()], dtheta_r=[p.grad for p in rx.parameters()])
print(check_step(step))
