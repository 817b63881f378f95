"""Progress on a terminal, for a check that turns out to be slow."""

import sys
import time
from contextlib import ExitStack

from npradar._support.progress import Progress

QUIET_SECONDS = 2


class CallCounter(ExitStack):
    """Counts toward the calls expected, and then toward twice as many. Use it in a ``with``."""

    def __init__(self, expected: int) -> None:
        super().__init__()
        self.calls, self.expected = 0, expected
        self.show_from = time.monotonic() + QUIET_SECONDS if sys.stderr.isatty() else None
        self.progress: Progress | None = None

    def count(self) -> None:
        if self.calls >= self.expected:
            self.expect(self.calls)
        if self.progress is None and self.show_from and time.monotonic() > self.show_from:
            label = f"checking, up to call {self.expected:,}"
            self.progress = self.enter_context(Progress(label, self.expected - self.calls))
        if self.progress:
            self.progress.advance()
        self.calls += 1

    def expect(self, more: int) -> None:
        self.close()
        self.progress, self.expected = None, self.calls + more
