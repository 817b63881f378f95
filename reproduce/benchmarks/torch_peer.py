"""Algorithm 2 in idiomatic eager PyTorch, for benchmark.py to time."""

import math

import torch
from torch import Tensor, nn
from torch.nn.functional import binary_cross_entropy_with_logits

from npradar.learn import Radar, Settings
from npradar.radar import Scenario

Batch = tuple[Tensor, Tensor, Tensor]


def sequential(sizes: tuple[int, ...], activation: nn.Module, theta: Tensor) -> nn.Module:
    a, b, c, d = sizes
    net = nn.Sequential(nn.Linear(a, b), activation, nn.Linear(b, c), activation, nn.Linear(c, d))
    nn.utils.vector_to_parameters(theta, net.parameters())
    return net


class Peer:
    """Trains the same networks from the same start, in Gaussian clutter."""

    def __init__(self, radar: Radar, scenario: Scenario, settings: Settings, width: int) -> None:
        torch.set_num_threads(1)
        torch.manual_seed(0)
        self.K, self.n, self.v = scenario.chips, settings.batch, settings.policy_variance
        sizes = (2 * self.K, width, width)
        theta_t, theta_r = torch.tensor(radar.transmitter.theta), torch.tensor(radar.receiver.theta)
        self.transmitter = sequential((*sizes, 2 * self.K), nn.ELU(), theta_t)
        self.receiver = sequential((*sizes, 1), nn.Sigmoid(), theta_r)
        parameters = [*self.transmitter.parameters(), *self.receiver.parameters()]
        self.adam = torch.optim.Adam(parameters, lr=settings.learning_rate, fused=True)
        s = torch.tensor(radar.transmitter.s, dtype=torch.cfloat)
        self.s = torch.cat([s.real, s.imag])
        self.noise_factor = torch.tensor(scenario.noise_factor.T, dtype=torch.cfloat)
        self.clutter_rms = math.sqrt(scenario.clutter_power[0])
        self.target_rms = math.sqrt(scenario.target_power)
        self.batch = self.sample(self.mean())

    def mean(self) -> Tensor:
        """The policy's mean, as [Re, Im]."""
        return math.sqrt(1 - self.v) * nn.functional.normalize(self.transmitter(self.s), dim=0)

    def sample(self, mean: Tensor) -> Batch:
        K, n = self.K, self.n
        labels = (torch.rand(n) < 0.5).float()
        a = mean.detach() + math.sqrt(self.v / (2 * K)) * torch.randn(n, 2 * K)
        sent = torch.complex(a[:, :K], a[:, K:])
        cells = self.clutter_rms * torch.randn(n, 2 * K - 1, dtype=torch.cfloat)
        cells[:, K - 1] += self.target_rms * labels * torch.randn(n, dtype=torch.cfloat)
        z = torch.randn(n, K, dtype=torch.cfloat) @ self.noise_factor
        for h in range(K):
            z.addcmul_(sent[:, h : h + 1], cells[:, K - 1 - h : 2 * K - 1 - h])
        return a, torch.cat([z.real, z.imag], dim=1), labels

    def step(self, sampling: bool) -> float:
        """One iteration, on a fresh batch or on the stored one. Returns the loss."""
        mean = self.mean()
        a, z, labels = self.sample(mean) if sampling else self.batch
        losses = binary_cross_entropy_with_logits(self.receiver(z)[:, 0], labels, reduction="none")
        log_density = -self.K / self.v * (a - mean).square().sum(dim=1)
        loss = losses.mean()
        self.adam.zero_grad()
        torch.autograd.backward(loss + (losses.detach() * log_density).mean())
        self.adam.step()
        return loss.item()
