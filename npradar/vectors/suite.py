"""The reference vectors as named arrays: what each answer should be, and their files."""

import io
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.io import savemat

from npradar._support.atomic import json_bytes, npz_bytes, write_atomically
from npradar.arrays import Array
from npradar.errors import InputError
from npradar.vectors.edition import Edition, split
from npradar.vectors.inputs import Inputs, make_inputs
from npradar.vectors.stages import STAGES, STAND_INS, receiver


class Expected(NamedTuple):
    """The right answer under one name."""

    value: Array
    size: float  # what errors are relative to
    output: str  # the output that it is, is a layer of, or stands in for


def network_of(stage: str, output: str) -> str | None:
    """``theta_t`` or ``theta_r``, if the output is one of them or its gradient."""
    if output == "dtheta":
        return "theta_t" if stage == "transmitter" else "theta_r"
    return output[-7:] if output.endswith(("theta_t", "theta_r")) else None


def expect(i: Inputs, stage: str) -> dict[str, Expected]:
    """A stage's outputs as ``STAGE_OUTPUT``, and their layers as ``STAGE_OUTPUT_W1`` and so on."""
    named = {}
    for output, values in STAGES[stage](i).items():
        name, value = f"{stage}_{output}", np.asarray(values)
        largest = float(np.abs(value).max())
        size = largest if largest > 1e-12 else 1.0  # such as the PAR's gradient with one chip
        named[name] = Expected(value, size, STAND_INS.get(name, name))
        if network := network_of(stage, output):
            for part, array in split(value, i.sizes[network]).items():
                named[f"{name}_{part}"] = Expected(array, size, name)
    return named


@cache
def catalogue() -> dict[str, dict[str, Expected]]:
    """Each stage's answers in version 1. All editions have the same names."""
    return {stage: expect(make_inputs(Edition()), stage) for stage in STAGES}


def every_answer() -> dict[str, Expected]:
    """The catalogue without its division into stages."""
    return {name: right for stage in catalogue().values() for name, right in stage.items()}


def reference_vectors(
    *, chips: int = 3, width: int = 4, layout: str = "stacked"
) -> dict[str, Array]:
    """``suite_version``, the inputs as ``in_NAME``, and the outputs as ``STAGE_NAME``.

    ``chips`` is K and ``width`` is M, each from 1 to 256. ``layout`` is "stacked" or "interleaved".
    """
    edition = Edition(chips, width, layout)
    i = make_inputs(edition)
    inputs, p = i.arrays(), receiver(i)["p"]
    inputs["dp"] = i.dlogits / (p * (1 - p))  # the upstream of p that makes that of the logits
    for name, sizes in i.sizes.items():
        inputs |= {f"{name}_{part}": a for part, a in split(inputs[name], sizes).items()}

    suite: dict[str, Any] = edition.header | {f"in_{name}": a for name, a in inputs.items()}
    for stage, compute in STAGES.items():
        suite |= {f"{stage}_{name}": a for name, a in compute(i).items()}
    return {name: np.array(a, order="C") for name, a in suite.items() if name not in STAND_INS}


def write_vectors(
    path: str | PathLike[str],
    *,
    overwrite: bool = False,
    chips: int = 3,
    width: int = 4,
    layout: str = "stacked",
) -> None:
    """Write the suite as .npz, .mat or .json. A file with other contents is not overwritten."""
    path, suite = Path(path), reference_vectors(chips=chips, width=width, layout=layout)
    suffix = path.suffix.lower()
    if suffix == ".npz":
        data = npz_bytes(suite)
    elif suffix == ".mat":
        buffer: Any = io.BytesIO()
        # Doubles throughout: MATLAB rounds any arithmetic with an integer, such as v / (2 * K).
        savemat(buffer, {name: 1.0 * a for name, a in suite.items()}, oned_as="column")
        data = b"MATLAB 5.0 MAT-file".ljust(116) + buffer.getvalue()[116:]  # without the date
    elif suffix == ".json":
        halves = {
            k: {"real": a.real, "imag": a.imag} for k, a in suite.items() if a.dtype.kind == "c"
        }
        data = json_bytes(suite | halves)
    else:
        raise InputError(f"the vectors file must end in .npz, .mat or .json; got {path}")
    if path.exists() and not overwrite and path.read_bytes() != data:
        raise InputError(f"{path} exists and holds something else; overwrite it with --force")
    write_atomically(path, data)
