"""Check my_radar.py through a whole iteration. Usage: python check_my_radar.py"""

from types import SimpleNamespace

import npradar.one_thread

import torch
from my_radar import Batch, Config, Receiver, Transmitter, train_step

from npradar.vectors import check_answers, reference_vectors

suite = reference_vectors(chips=8, width=24, layout="interleaved")
i = SimpleNamespace(**{k[3:]: torch.tensor(a) for k, a in suite.items() if k.startswith("in_")})
tx, rx = Transmitter().double(), Receiver().double()
torch.nn.utils.vector_to_parameters(i.theta_t, tx.parameters())
torch.nn.utils.vector_to_parameters(i.theta_r, rx.parameters())
tx.start = i.s
answers = {"transmitter_y": tx(), "receiver_p": rx(i.z)}

batch = Batch(i.labels, i.alpha, i.gamma, i.noise, i.policy_normal / 2**0.5)
config = Config(i.policy_variance, i.par_weight, i.spectrum_weight, i.bands)
optimizer = torch.optim.Adam([*tx.parameters(), *rx.parameters()], lr=i.rate.item())
answers["simultaneous_loss"] = train_step(tx, rx, optimizer, batch, config)
for name, net in (("t", tx), ("r", rx)):
    answers[f"simultaneous_dtheta_{name}"] = [p.grad for p in net.parameters()]
    answers[f"simultaneous_theta_{name}"] = net.state_dict()
report = check_answers(answers)
print(report)
assert report.ok
