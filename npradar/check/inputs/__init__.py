"""Nests, dtypes, PyTorch and JAX: whatever a user has goes in, and float64 vectors come out."""
