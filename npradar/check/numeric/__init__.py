"""Slopes with error bars, on float64 vectors. docs/validating.md explains the method."""
