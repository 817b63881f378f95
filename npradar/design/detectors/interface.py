"""All that the design tools ask of a detector, whatever its kind."""

from typing import Any, NamedTuple, Protocol

from npradar.arrays import Array, Complex, Real


class SavedDetector(NamedTuple):
    """A detector as model.npz holds it."""

    record: dict[str, Any]  # its kind, under "detector", and any sizes
    arrays: dict[str, Array]
    version: int = 1  # the oldest version of model.npz that has this kind


class Scorer(Protocol):
    """A finished detector."""

    def score(self, z: Complex) -> Real:
        """From echoes z (n, K) to scores (n,). Larger means target."""

    def saved(self) -> SavedDetector:
        """What ``restore_detector`` needs to rebuild it."""
