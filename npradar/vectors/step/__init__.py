"""Judging one recorded step of someone else's code. checking.py is the way through."""
