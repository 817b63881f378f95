"""The ``npradar`` command. It exits with 0 for success, 1 for a failed check, 2 for bad input."""

from npradar.cli.dispatch import main

__all__ = ["main"]
