"""Plumbing that the tools share: atomic writes, the console, progress and threads."""
