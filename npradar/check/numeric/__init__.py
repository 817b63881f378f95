"""Slopes with error bars. A bare factor is a margin, set against tests/check/test_hunt*.py."""
