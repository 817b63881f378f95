"""The outcome of a check."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Report:
    """``print`` it to read it. It is true only if the check passed."""

    status: Literal["ok", "failed", "inconclusive"]
    causes: tuple[str, ...]  # codes, listed in docs/validating.md
    message: str
    resolution: float  # a gradient's relative error bar, or the smallest bias a test could see

    @property
    def ok(self) -> bool:
        """Whether the check passed. An inconclusive check did not."""
        return self.status == "ok"

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        return f"{self.status.upper()}: {self.message}"
