"""The default recipe. ``plan.py`` has its steps in order, and the other modules carry them out."""

from npradar.design.recipes.tuned.tuning import Tuning

__all__ = ["Tuning"]
