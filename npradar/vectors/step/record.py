"""What the user saved of a step, in one form. What cannot be used is refused, with what to save."""

import math
import re
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import NamedTuple

import numpy as np

from npradar.arrays import Array, Complex, Labels, Real
from npradar.errors import InputError, require_count, require_number
from npradar.vectors.answers import Readings, Source, read_named
from npradar.vectors.edition import (
    LAYOUTS,
    MAX_SIZE,
    PARTS,
    Sizes,
    as_complex,
    has_shape,
    part_shapes,
)

NETWORKS = ("theta_t", "theta_r", "dtheta_t", "dtheta_r")
CLAIMS = ("threshold", "p_threshold", "pfa", "pd")
NAMES = ("a", "labels", "z", "s", *NETWORKS, *CLAIMS)
LARGEST = 1e12  # of any value, so that float32 holds its square. The noise has the power 1.
PARTNERS = {
    "z": ("labels",),
    "dtheta_r": ("theta_r", "z", "labels"),
    "dtheta_t": ("theta_t", "theta_r", "a", "z", "labels"),
    "threshold": ("theta_r",),
    "p_threshold": ("theta_r",),
}
FORMS = "one vector, or as its layers W1, b1 ... b3: in a struct, or with names such as theta_r_W1"


class Network(NamedTuple):
    """A network's parameters, or their gradient."""

    sizes: Sizes
    theta: Real
    orders: tuple[str, ...]  # "C" if each W may be there row by row, and "F" if column by column


@dataclass(frozen=True)
class Step:
    """What was not saved is None, or absent from its dict."""

    chips: int
    labels: Labels | None = None
    a: Complex | None = None  # (n, K), or (1, K) if every row is the same
    z: Complex | None = None  # (n, K)
    s: Complex | None = None  # the transmitter's input (K,)
    networks: dict[str, Network] = field(default_factory=dict)
    claims: dict[str, float] = field(default_factory=dict)
    ignored: tuple[str, ...] = ()


def read_step(source: Source, chips: int | None = None) -> list[Step]:
    """The step; twice if it has complex numbers as 2K reals, which may be in either layout."""
    layers = [f"{network}_{part}" for network in NETWORKS for part in PARTS]
    saved, others = read_named(source, [*NAMES, *layers], "a step")
    for name, (array, *_) in saved.items():
        if array.dtype.kind not in "biufc" or not array.size:
            form = FORMS if name.startswith(NETWORKS) else "a plain array"
            raise InputError(f"{name} holds no numbers; save it as {form}")
        if not np.all(np.abs(array) < LARGEST):
            raise InputError(
                f"{name} holds NaN or huge values; save a step from before it diverged"
            )
    for name in others:  # or else a gradient in an unknown form would pass unchecked
        if re.search(r"\bd?theta_[tr](\W|_?[wb]?\d)", name, re.IGNORECASE):
            raise InputError(f"{name} is not understood. Save each network as {FORMS}")
    _require_partners({name.removesuffix("_W1") for name in saved}, others)

    labels = _labels(saved["labels"]) if "labels" in saved else None
    n = None if labels is None else len(labels)
    K = chips or _chips(saved, n)
    require_count("the number of chips", K, 1, MAX_SIZE)
    networks = _networks(saved, K)
    if "a" in saved and not saved["a"][0].any():
        raise InputError("a is all zeros; save the waveforms that were sent")
    if "theta_t" in networks and not networks["theta_t"].theta.any():
        raise InputError("theta_t is all zeros, which gives no waveform; save the parameters")
    claims = {name: _claim(name, saved[name][-1]) for name in CLAIMS if name in saved}

    rows = {name: _rows(name, saved[name], n, K) for name in ("a", "z", "s") if name in saved}
    has_reals = any(array.shape[1] != K for array in rows.values())
    steps = []
    for layout in LAYOUTS if has_reals else LAYOUTS[:1]:
        found = {k: x + 0j if x.shape[1] == K else as_complex(x, layout) for k, x in rows.items()}
        a, z, s = found.get("a"), found.get("z"), found.get("s")
        if a is not None and np.all(a == a[0]):
            a = a[:1]
        steps.append(Step(K, labels, a, z, s if s is None else s[0], networks, claims, (*others,)))
    return steps


def _require_partners(given: set[str], others: list[str]) -> None:
    def refuse(problem: str) -> InputError:
        guesses = [(name, get_close_matches(name, {*NAMES} - given, 1, 0.7)) for name in others]
        hints = "".join(f"; is {name} meant as {close[0]}?" for name, close in guesses if close)
        return InputError(problem + hints)

    for name in sorted(PARTNERS.keys() & given):
        if missing := [partner for partner in PARTNERS[name] if partner not in given]:
            raise refuse(f"to check {name}, also save {', '.join(missing)} from the same step")
    has_threshold = bool({"threshold", "p_threshold"} & given)
    if {"threshold", "p_threshold"} <= given:
        raise refuse("save threshold, on the logit, or p_threshold, on the probability; not both")
    if {"pfa", "pd"} & given and not has_threshold:
        raise refuse("to check pfa or pd, also save threshold (on the logit) or p_threshold")
    if has_threshold and not {"theta_t", "a"} & given:
        raise refuse("to check a threshold, also save theta_t, or the waveform as a")
    if "z" in given and not {"a", "dtheta_r"} & given:
        raise refuse("to check z, also save a, the waveforms that were sent")
    if not ({"a", "z"} & given or has_threshold):
        raise refuse(
            "there is nothing to check: save the batch as a, labels and z, the networks as theta_t "
            "and theta_r, and their gradients as dtheta_t and dtheta_r"
        )


def _labels(readings: Readings) -> Labels:
    for labels in (reading.squeeze() for reading in readings):
        if labels.ndim <= 1 and np.isin(labels, (0, 1)).all():
            return np.atleast_1d(labels == 1)
    raise InputError(
        "labels must be a vector (n,) with 1 where a target was, and 0 elsewhere; got shape "
        f"{readings[0].shape}, with the values {np.unique(readings[0])[:4].tolist()}"
    )


def _chips(saved: dict[str, Readings], n: int | None) -> int:
    """K as complex samples show it, or the transmitter, or 2K reals, or else the paper's."""
    batch = [saved[name][-1] for name in ("z", "a") if name in saved]
    widths = [
        (x.size // n if n and n in x.shape else np.atleast_2d(x).shape[-1], x.dtype.kind == "c")
        for x in batch
    ]
    clues = [width for width, is_complex in widths if is_complex]
    if "theta_t_b3" in saved:
        clues.append(saved["theta_t_b3"][-1].size // 2)
    clues += [width // 2 for width, _ in widths]
    return max(clues[0], 1) if clues else 8


def _rows(name: str, readings: Readings, n: int | None, K: int) -> Array:
    """(n, K), or (n, 2K) reals. A lone waveform is one row, and a column a sample will do."""
    counts = {"a": (n, 1), "z": (n,), "s": (1,)}[name]
    for reading in readings:
        x = reading.astype(np.result_type(reading, float))
        if x.dtype.kind != "c" and x.ndim > 1 and x.shape[-2:] == (K, 2):
            x = x[..., 0] + 1j * x[..., 1]
        x = np.atleast_2d(x.squeeze())
        widths = (K,) if x.dtype.kind == "c" else (K, 2 * K)
        for rows in (x, x.T):
            is_batch = len(rows) in counts or None in counts
            if rows.ndim == 2 and is_batch and rows.shape[1] in widths:
                return rows
    shape = f"({K},)" if name == "s" else f"({n or 'n'}, {K}), a row for each label"
    raise InputError(
        f"{name} must be complex, of shape {shape}; got {readings[0].shape}. Save it from the same "
        f"batch, and if there are not {K} chips, give their number in the scenario (--chips)"
    )


def _networks(saved: dict[str, Readings], K: int) -> dict[str, Network]:
    networks = {}
    for name in NETWORKS:
        outputs = 2 * K if name.endswith("t") else 1
        parts = [saved[f"{name}_{part}"][-1] for part in PARTS if f"{name}_{part}" in saved]
        if name in saved:
            parts = [saved[name][-1]]
        if any(part.dtype.kind == "c" for part in parts):
            raise InputError(f"{name} must be real: the networks see real and imaginary parts")
        if name in saved:
            networks[name] = _from_vector(name, parts[0], 2 * K, outputs)
        elif parts:
            networks[name] = _from_layers(name, parts, 2 * K, outputs)
    for name in ("theta_t", "theta_r"):
        if f"d{name}" in networks and networks[f"d{name}"].sizes != networks[name].sizes:
            raise InputError(f"d{name} must have the shapes of {name}; save both in the same form")
    return networks


def _from_vector(name: str, theta: Array, inputs: int, outputs: int) -> Network:
    # With both hidden layers of M neurons, there are M^2 + b M + outputs parameters.
    b = inputs + outputs + 2
    M = round((math.sqrt(b**2 + 4 * max(theta.size - outputs, 0)) - b) / 2)
    if theta.squeeze().ndim != 1 or M < 1 or M * (M + b) + outputs != theta.size:
        raise InputError(
            f"{name} has shape {theta.shape}, which fits no network of {inputs}, M, M and "
            f"{outputs} neurons. Save it as {FORMS}"
        )
    return Network((inputs, M, M, outputs), theta.ravel().astype(float), ("C", "F"))


def _from_layers(name: str, parts: list[Array], inputs: int, outputs: int) -> Network:
    """Each W may be (out, in), or (in, out) as in Flax and Keras."""
    if len(parts) == len(PARTS):
        sizes = (inputs, parts[1].size, parts[3].size, outputs)
        right = part_shapes(sizes)
        fits = {
            "C": all(map(has_shape, parts, right)),
            "F": all(map(has_shape, parts, (shape[::-1] for shape in right))),
        }
        if orders := tuple(order for order in fits if fits[order]):
            return Network(sizes, np.concatenate(parts, axis=None).astype(float), orders)
    raise InputError(
        f"{name} must have W1 (M, {inputs}), b1 (M,), W2 (M, M), b2 (M,), W3 ({outputs}, M) and "
        f"b3 ({outputs},), for {inputs // 2} chips; got {', '.join(str(p.shape) for p in parts)}"
    )


def _claim(name: str, array: Array) -> float:
    if array.size != 1 or array.dtype.kind == "c":
        raise InputError(f"{name} must be one real number; got shape {array.shape}")
    value = float(array.item())
    if name != "threshold":
        require_number(name, value, 0, 1)
    return value
