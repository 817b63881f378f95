"""The tuned recipe. ``plan.py`` has its steps in order."""
