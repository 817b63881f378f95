"""The outcome of a check."""

from dataclasses import dataclass
from typing import Literal

Status = Literal["ok", "failed", "inconclusive"]


@dataclass(frozen=True, repr=False)
class Report:
    """``print`` it to read it. It is true only if the check passed."""

    status: Status
    causes: tuple[str, ...]  # codes, listed in docs/validating.md
    message: str
    resolution: float  # a bound on a gradient's relative error, or the least bias a test could see

    @property
    def ok(self) -> bool:
        """Whether the check passed. An inconclusive check did not."""
        return self.status == "ok"

    def require(self) -> None:
        """Raise ``AssertionError`` with the whole diagnosis, unless the check passed."""
        __tracebackhide__ = True  # pytest then points at the caller
        if not self.ok:
            raise AssertionError(str(self))

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        return f"{self.status.upper()}: {self.message}"

    def __repr__(self) -> str:
        # pytest cuts the middle out of a long repr, so the causes come first.
        causes = f" ({', '.join(self.causes)})" if self.causes else ""
        return f"<{self.status.upper()}{causes}: {' '.join(self.message.split())}>"
