"""Reading a user's answers to the reference vectors."""

from collections.abc import Collection
from pathlib import Path

from npradar.arrays import Array
from npradar.errors import InputError
from npradar.files.containers import read_arrays, read_bytes, reading
from npradar.files.text import parse_table
from npradar.vectors.inputs import SUITE_VERSION

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
MAX_CSV_BYTES = 2**20


def read_answers(path: Path, names: Collection[str]) -> tuple[dict[str, Array], list[str]]:
    """The answers that have one of the ``names``, and the names of what else was there."""
    known = {name.lower(): name for name in (*names, "suite_version")}

    def recognise(given: str) -> str | None:
        """answers.dense.y, dense.y and Dense_Y all mean dense_y."""
        parts = given.strip().lower().split(".")
        tails = ("_".join(parts[i:]) for i in range(len(parts)))
        return next((known[tail] for tail in tails if tail in known), None)

    found: list[tuple[str, Array | Path]]
    with reading(path):
        if path.is_dir():
            files = [f for f in sorted(path.iterdir()) if f.suffix.lower() in TEXT_SUFFIXES]
            found = [(file.stem, file) for file in files if not file.name.startswith(".")]
        elif path.suffix.lower() in TEXT_SUFFIXES and path.stat():
            found = [(path.stem, path)]
        elif path.suffix.lower() in (".npz", ".npy", ".mat", ".json") or not path.exists():
            found = list(read_arrays(path).items())
        else:
            raise InputError("answers must be .npz, .mat, .json or a folder of CSV files")

    answers, others = {}, []
    for given, value in found:
        name = recognise(given)
        if name is None:
            others += [] if given.split(".")[-1].startswith("in_") else [given]
        elif name in answers:
            raise InputError(f"{path} gives {name} twice")
        elif isinstance(value, Path):
            with reading(value):
                answers[name] = parse_table(read_bytes(value, MAX_CSV_BYTES))
        else:
            answers[name] = value
    version = answers.pop("suite_version", None)
    if version is not None and version.ravel().tolist() not in (
        [SUITE_VERSION],
        [f"{SUITE_VERSION}"],
    ):
        raise InputError(
            f"{path} is for suite version {version.squeeze()}, and this npradar has {SUITE_VERSION}"
        )
    return answers, others
