"""The picture of a scan: a range profile with its threshold."""

from typing import TYPE_CHECKING

import numpy as np

from npradar.analysis.metrics import range_m
from npradar.design.scan.result import Detection, Scan

if TYPE_CHECKING:  # Matplotlib is slow to load, and most users of a design draw nothing
    from matplotlib.axes import Axes

MOST_CELLS = 2000  # more would be too narrow to see


def range_profile(ax: "Axes", scan: Scan, chip_rate: float | None = None) -> None:
    """Draw the pulse with the strongest detection. Of a long line, draw the part around it."""
    nothing = Detection(0, 0, 0.0, None)
    best = max(scan.detections, key=lambda found: found.margin_db, default=nothing)
    score, threshold = (np.atleast_2d(a)[best.pulse] for a in (scan.score, scan.threshold))
    first = max(min(best.cell - MOST_CELLS // 2, len(score) - MOST_CELLS), 0)
    cells = np.arange(first, min(first + MOST_CELLS, len(score)))
    title = f"Pulse {best.pulse}, at Pfa {scan.pfa:g}"
    if len(cells) < len(score):
        title += f": {len(cells):,} of its {len(score):,} cells"

    curves = np.where(np.isfinite(threshold[cells]), [score[cells], threshold[cells]], np.nan)
    if scan.is_square_law:
        curves = 10 * np.log10(np.where(curves > 0, curves, np.nan))
    x = cells * range_m(1, chip_rate) if chip_rate else cells
    marked = np.isin(cells, [found.cell for found in scan.detections if found.pulse == best.pulse])
    ax.plot(x, curves[0], color="0.55", linewidth=0.7, label="score")
    ax.plot(x, curves[1], color="#0072b2", linewidth=1.4, label="threshold")
    ax.plot(x[marked], curves[0, marked], "ko", markerfacecolor="none", label="detection")
    ax.margins(x=0, y=0.08)
    ylabel = "Score, dB" if scan.is_square_law else "Score"
    ax.set(xlabel="Range, m" if chip_rate else "Cell", ylabel=ylabel)
    ax.set_title(title, fontsize=10, loc="left")
    ax.legend(fontsize=8, loc="lower right", bbox_to_anchor=(1, 1), ncols=3, borderaxespad=0.2)
