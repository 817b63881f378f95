"""Testing a design: its figures, its baselines and its picture. ``assemble.py`` joins them."""
