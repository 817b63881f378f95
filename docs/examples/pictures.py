"""Draw the walkthrough's pictures. Usage: python pictures.py FOLDER"""

import sys
from itertools import pairwise
from pathlib import Path

import npradar.one_thread

import numpy as np
from matplotlib.collections import LineCollection

from npradar import plots
from npradar.learn import Radar, policy, policy_gradient
from npradar.radar import Scenario, chirp, generator


def echoes():
    scenario, s = Scenario(), chirp(8)
    absent, present = (scenario(generator(0), s[None], np.array([i]))[0] for i in (False, True))
    signals = {"Sent: the chirp": s, "Echo without a target": absent, "Echo with a target": present}
    figure, axes = plots.figure(columns=3)
    figure.set_size_inches(10.4, 3.2)
    for ax, (title, signal) in zip(axes, signals.items(), strict=True):
        plots.curve(ax, range(8), signal.real, "real part")
        plots.curve(ax, range(8), signal.imag, "imaginary part")
        limit = 0.7 if signal is s else 1.5 * np.abs([absent, present]).max()
        plots.finish(ax, "Chip", "Amplitude", title, ylim=(-limit, limit))
    return figure


def networks():
    """Table I, with a dot for each number and a line for each weight."""
    radar = Radar.new(generator(0))
    figure, (top, bottom) = plots.figure(columns=1, rows=2)
    figure.set_size_inches(9, 5.6)
    network(top, radar.transmitter.mlp, "Transmitter", "ELU", "chirp s", "u, and then\ny = u / ‖u‖")
    network(
        bottom, radar.receiver.mlp, "Receiver", "sigmoid", "echo z", "x, and then\np = sigmoid(x)"
    )
    return figure


def network(ax, mlp, name, activation, first, last):
    heights = [np.arange(size) - (size - 1) / 2 for size in mlp.sizes]
    for x, (left, right) in enumerate(pairwise(heights)):
        lines = [[(x, start), (x + 1, end)] for start in left for end in right]
        ax.add_collection(LineCollection(lines, colors="0.5", linewidths=0.2, alpha=0.5))
        is_last = x == len(heights) - 2
        formula = "W h + b" if is_last else f"{activation}(W h + b)"
        look = {"boxstyle": "round,pad=0.4", "facecolor": "white"}
        ax.text(x + 0.5, 0, formula, ha="center", va="center", bbox=look)
    for x, column in enumerate(heights):
        ax.plot([x] * len(column), column, "o", color="#0072b2", markersize=4)
        ax.text(
            x,
            -13,
            "1 number" if len(column) == 1 else f"{len(column)} numbers",
            ha="center",
            va="top",
        )
    ax.text(-0.1, 0, first, ha="right", va="center")
    ax.text(3.1, 0, last, va="center")
    ax.set_title(f"{name}: {len(mlp.theta):,} parameters", fontsize=11)
    ax.set(xlim=(-0.5, 3.8), ylim=(-17, 12.5))
    ax.axis("off")


def iteration():
    figure, (ax,) = plots.figure(columns=1)
    figure.set_size_inches(9, 2.8)
    ax.set(xlim=(-0.45, 4.7), ylim=(-0.15, 1.2))
    ax.axis("off")
    head = {"arrowstyle": "->", "shrinkA": 0}

    def box(x, y, text, colour="white"):
        look = {"boxstyle": "round,pad=0.5", "facecolor": colour}
        return ax.text(x, y, text, ha="center", va="center", bbox=look)

    def arrow(start, end, label=""):
        (x0, y0), (x1, y1) = start.get_position(), end.get_position()
        ends = {"patchA": start.get_bbox_patch(), "patchB": end.get_bbox_patch()}
        ax.annotate("", (x1, y1), (x0, y0), arrowprops=head | ends)
        right, up = (0, 0.05) if y0 == y1 else (0.13, -0.03)
        ax.text((x0 + x1) / 2 + right, (y0 + y1) / 2 + up, label, ha="center", style="italic")

    transmitter, explorer = box(0, 1, "1. transmitter"), box(1, 1, "2. policy")
    channel = box(2, 1, "3. channel\n(unknown)", "0.85")
    receiver, loss = box(3, 1, "4. receiver"), box(4, 1, "4. loss")
    adam_r, backward_r = box(3, 0.5, "9. Adam"), box(4, 0.5, "5. backprop")
    waveform, penalties = box(2, 0, "6. policy gradient"), box(1, 0, "7. penalties")
    backward_t, adam_t = box(0, 0, "8. backprop"), box(0, 0.5, "9. Adam")
    ax.plot([4, 4.6, 4.6], [1, 1, 0], "k", linewidth=1)
    ax.annotate("", (2, 0), (4.6, 0), arrowprops={**head, "patchB": waveform.get_bbox_patch()})
    ax.text(3.5, 0.05, "each sample's loss", ha="center", style="italic")
    for step in [
        (transmitter, explorer, "y"),
        (explorer, channel, "a"),
        (channel, receiver, "z"),
        (receiver, loss, "logit"),
        (loss, backward_r),
        (backward_r, adam_r, r"$d\theta_R$"),
        (adam_r, receiver, r"$\theta_R$"),
        (explorer, waveform, "a"),
        (waveform, penalties, "dy"),
        (penalties, backward_t, "dy"),
        (backward_t, adam_t, r"$d\theta_T$"),
        (adam_t, transmitter, r"$\theta_T$"),
    ]:
        arrow(*step)
    return figure


def estimate():
    """One chip, and a made-up loss whose gradient is known."""
    rng, y, best, v = generator(0), np.array([1 + 0j]), 0.6 + 0.7j, 0.05
    figure, (cloud, errors) = plots.figure(columns=2, layout="compressed")
    figure.set_size_inches(8.6, 3.8)

    def draw(n, v):
        a = policy.sample(rng, y, v, n)
        losses = np.abs(a[:, 0] - best) ** 2
        return a[:, 0], losses, policy_gradient(losses, a, y, v)[0]

    a, losses, dy = draw(500, v)
    dots = cloud.scatter(a.real, a.imag, 12, losses, cmap="Greys", edgecolors="0.6", linewidths=0.3)
    figure.colorbar(dots, label="loss")
    cloud.plot(best.real, best.imag, "*", color="#0072b2", markersize=12)
    cloud.text(best.real + 0.05, best.imag, "lowest loss", color="#0072b2", va="center")
    start, step = np.sqrt(1 - v), -0.3 * dy
    cloud.arrow(start, 0, step.real, step.imag, color="#d55e00", width=0.012)
    cloud.text(start + step.real + 0.06, step.imag + 0.06, "minus the estimate", color="#d55e00")
    plots.finish(cloud, "Re a", "Im a", "500 tries of one chip, with a toy loss", aspect="equal")

    sizes = 4 ** np.arange(2, 8)
    for v in (0.003, 0.03, 0.3):
        exact = 2 * np.sqrt(1 - v) * (np.sqrt(1 - v) - best)
        rms = [np.mean([abs(draw(n, v)[2] - exact) ** 2 for _ in range(50)]) ** 0.5 for n in sizes]
        plots.curve(errors, sizes, rms, f"v = {v}")
    title = "The estimate's noise"
    plots.finish(errors, "Batch size Q", "RMS error", title, xscale="log", yscale="log")
    return figure


PICTURES = {
    "echo": echoes,
    "networks": networks,
    "iteration": iteration,
    "policy_gradient": estimate,
}
for name, draw in PICTURES.items():
    Path(sys.argv[1], f"{name}.png").write_bytes(plots.render(draw(), "png"))
