"""Slopes with error bars, on float64 vectors. docs/validating.md explains the method.

A factor with no derivation beside it is a margin, set by hand against tests/check/test_hunt.py.
"""
