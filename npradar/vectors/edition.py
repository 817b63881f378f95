"""Which reference vectors: their sizes and their layout."""

from dataclasses import dataclass

from npradar.errors import InputError, require_count

MAX_SIZE = 256  # of K and of M
LAYOUTS = ("stacked", "interleaved")


@dataclass(frozen=True)
class Edition:
    """The defaults are version 1. Its sizes are unequal, so that a transposition shows."""

    chips: int = 3  # K
    width: int = 4  # M
    layout: str = "stacked"  # of real and imaginary parts, where they enter or leave a network

    def __post_init__(self) -> None:
        for name in ("chips", "width"):
            require_count(name, getattr(self, name), 1, MAX_SIZE)
            object.__setattr__(self, name, int(getattr(self, name)))
        if self.layout not in LAYOUTS:
            raise InputError(f"layout must be 'stacked' or 'interleaved'; got {self.layout!r}")

    def __str__(self) -> str:
        return f"K = {self.chips}, M = {self.width} and the {self.layout} layout"

    @property
    def version(self) -> int:
        """A release that knows only version 1 must refuse the others, not grade them wrongly."""
        return 1 if self == Edition() else 2

    @property
    def header(self) -> dict[str, int]:
        """How a file says which edition it is: in numbers, which every format can hold."""
        if self.version == 1:
            return {"suite_version": 1}
        values = (self.version, self.chips, self.width, LAYOUTS.index(self.layout))
        return dict(zip(HEADER, values, strict=True))


HEADER = ("suite_version", "suite_chips", "suite_width", "suite_interleaved")


def other_layout(layout: str) -> str:
    """Interleaved for stacked, and the reverse."""
    return LAYOUTS[1 - LAYOUTS.index(layout)]
