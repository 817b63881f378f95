"""The record of one reading, and the line that says what was read."""

from dataclasses import dataclass

from npradar.arrays import Complex
from npradar.files.formats.contents import Contents
from npradar.files.interpret.choose import Choice
from npradar.files.interpret.parts import Parts
from npradar.files.interpret.roles import Roles
from npradar.files.interpret.shape import Arrangement
from npradar.files.request import Request
from npradar.files.vocabulary.forms import describe, listed


@dataclass(frozen=True)
class Result:
    """What each step found."""

    request: Request
    contents: Contents
    choice: Choice
    parts: Parts
    roles: Roles
    arrangement: Arrangement
    signal: Complex  # (chips,), or (pulses, range cells)

    def summary(self) -> str:
        """Where the numbers were, what they were taken for, and how many there are."""
        form = describe(self.request.roles or self.roles.used)
        size = " by ".join(map(_count, self.signal.shape, self.request.kind.axes))
        return f"{self._where()} as {form}{', transposed' * self.arrangement.is_transposed}, {size}"

    def _where(self) -> str:
        names = self.choice.names
        if any(names):
            return f"{self.contents.noun}{'s' * (len(names) > 1)} {listed(list(map(repr, names)))}"
        return self.contents.unnamed


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
