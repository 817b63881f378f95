"""Sliding a design's detector along range lines, at a constant false-alarm rate (CFAR).

``lines.py`` has the steps in order. The rules themselves are in ``analysis/cfar.py``.
"""

from npradar.design.scan.calibration import Setup
from npradar.design.scan.lines import scan_lines
from npradar.design.scan.result import Detection, Scan

__all__ = ["Detection", "Scan", "Setup", "scan_lines"]
