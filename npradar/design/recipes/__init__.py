"""The ways to train a design. Each is settings and parts for the core's ``train``."""

from npradar.design.recipes.task import Task

__all__ = ["Task"]
