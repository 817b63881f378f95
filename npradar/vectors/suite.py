"""The reference vectors as one flat set of named arrays, and their files."""

import io
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import savemat

from npradar.arrays import Array
from npradar.errors import InputError
from npradar.files.atomic import json_bytes, npz_bytes, write_atomically
from npradar.files.containers import read_arrays, reading
from npradar.vectors.inputs import SUITE_VERSION, make_inputs
from npradar.vectors.stages import STAGES


def expected_outputs() -> dict[str, dict[str, Array]]:
    """Each stage's outputs."""
    inputs = make_inputs()
    return {
        stage: {name: np.array(value, order="C") for name, value in compute(inputs).items()}
        for stage, compute in STAGES.items()
    }


def reference_vectors() -> dict[str, Array]:
    """``suite_version``, the inputs as ``in_NAME``, and the outputs as ``STAGE_NAME``."""
    suite = {"suite_version": np.array(SUITE_VERSION)}
    for prefix, arrays in ({"in": vars(make_inputs())} | expected_outputs()).items():
        suite |= {f"{prefix}_{name}": array for name, array in arrays.items()}
    return suite


def write_vectors(path: str | PathLike[str], *, overwrite: bool = False) -> None:
    """Write the suite as .npz, .mat or .json. A file with other contents is not overwritten."""
    path, suite = Path(path), reference_vectors()
    suffix = path.suffix.lower()
    if suffix == ".npz":
        data = npz_bytes(suite)
    elif suffix == ".mat":
        buffer: Any = io.BytesIO()
        savemat(buffer, suite, oned_as="column")
        data = buffer.getvalue()
    elif suffix == ".json":
        split = {
            k: {"real": a.real, "imag": a.imag} for k, a in suite.items() if a.dtype.kind == "c"
        }
        data = json_bytes(suite | split)
    else:
        raise InputError(f"the vectors file must end in .npz, .mat or .json; got {path}")
    if path.exists() and not overwrite and not _holds(path, suite):
        raise InputError(f"{path} exists and holds something else; overwrite it with --force")
    write_atomically(path, data)


def _holds(path: Path, suite: dict[str, Array]) -> bool:
    try:
        with reading(path):
            old = read_arrays(path)
    except InputError:
        return False
    return old.keys() == suite.keys() and all(
        np.array_equal(old[name].squeeze(), array) for name, array in suite.items()
    )
