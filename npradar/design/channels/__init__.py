"""The kinds of channel that a design can be made for, each in a module of its own.

A new kind is a module that makes a ``DesignChannel``, and a line in each function of classify.py.
"""

from npradar.design.channels.channel import MAX_DESIGN_CHIPS, DesignChannel
from npradar.design.channels.classify import classify, restore
from npradar.design.channels.measured import MeasuredScenario
from npradar.design.channels.simulator import Simulator

__all__ = [
    "MAX_DESIGN_CHIPS",
    "DesignChannel",
    "MeasuredScenario",
    "Simulator",
    "classify",
    "restore",
]
