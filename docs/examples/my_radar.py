"""Algorithm 2 as one might write it in PyTorch, with no thought of npradar.

It has 8 chips, interleaves real and imaginary parts, and its receiver gives probabilities.
Run it to train, or run check_my_radar.py to check it.
"""

import os
from math import pi, sqrt
from typing import NamedTuple

os.environ["OMP_NUM_THREADS"] = "1"  # the matrices are too small to gain from more threads

import torch
import torch.nn.functional as F
from torch import nn

K, HIDDEN = 8, 24
LAG = torch.arange(K)[:, None] - torch.arange(K)


def layers(activation, outputs):
    yield from (nn.Linear(2 * K, HIDDEN), activation(), nn.Linear(HIDDEN, HIDDEN), activation())
    yield nn.Linear(HIDDEN, outputs)


class Transmitter(nn.Module):
    def __init__(self):
        super().__init__()
        self.net = nn.Sequential(*layers(nn.ELU, 2 * K))
        self.start = torch.exp(1j * pi * torch.arange(K) ** 2 / (2 * K)) / sqrt(K)

    def forward(self):
        x = self.net(torch.view_as_real(self.start).flatten())
        return torch.view_as_complex(F.normalize(x, dim=0).view(K, 2))


class Receiver(nn.Module):
    def __init__(self):
        super().__init__()
        self.net = nn.Sequential(*layers(nn.Sigmoid, 1), nn.Sigmoid())

    def forward(self, echoes):
        return self.net(torch.view_as_real(echoes).flatten(1)).squeeze(1)


class Batch(NamedTuple):
    present: torch.Tensor
    target: torch.Tensor
    clutter: torch.Tensor
    noise: torch.Tensor
    dither: torch.Tensor


class Config(NamedTuple):
    variance: float = 10**-1.5
    par_weight: float = 0.0
    band_weight: float = 0.0
    bands: tuple = ((0.3, 0.35, 1.0), (0.5, 0.6, 1.0))


def draw_batch(n):
    def normal(*shape):
        return torch.randn(n, *shape, dtype=torch.cfloat)

    noise = normal(K) @ torch.linalg.cholesky(0.7 ** LAG.abs()).cfloat().T
    return Batch(torch.rand(n).round(), 4.22 * normal(), 0.26 * normal(2 * K - 1), noise, normal(K))


def channel(pulses, batch):
    clutter = torch.einsum("nkh,nh->nk", batch.clutter[:, LAG + K - 1], pulses)
    return (batch.present * batch.target)[:, None] * pulses + clutter + batch.noise


def penalty(y, config):
    lag, leaked = LAG.to(y.real.dtype), 0
    for low, high, weight in config.bands:
        band = (high - low) * torch.sinc((high - low) * lag) * (1j * pi * (high + low) * lag).exp()
        leaked = leaked + weight * torch.vdot(y, band @ y).real
    return config.par_weight * K * y.abs().square().max() + config.band_weight * leaked


def train_step(tx, rx, optimizer, batch, config):
    y = tx()
    centre = sqrt(1 - config.variance) * y
    pulses = (centre + sqrt(config.variance / K) * batch.dither).detach()
    losses = F.binary_cross_entropy(rx(channel(pulses, batch)), batch.present, reduction="none")
    log_prob = -K / config.variance * (pulses - centre).abs().square().sum(1)
    optimizer.zero_grad()
    (losses.mean() + (losses.detach() * log_prob).mean() + penalty(y, config)).backward()
    optimizer.step()
    return losses.mean().item()


if __name__ == "__main__":
    tx, rx = Transmitter(), Receiver()
    optimizer = torch.optim.Adam([*tx.parameters(), *rx.parameters()], lr=0.005)
    for step in range(501):
        loss = train_step(tx, rx, optimizer, draw_batch(2048), Config())
        if step % 100 == 0:
            print(f"step {step}: loss {loss:.3f}")
