"""Setting a design's threshold, on echoes that training has not seen."""

import warnings
from dataclasses import replace

from npradar.design.design import TIED, Design, DesignWarning
from npradar.design.samples import measure_rocs, sample_counts


def with_threshold(design: Design) -> Design:
    """The same design, with the threshold that gives its false-alarm rate."""
    n_absent, _ = sample_counts(len(design.waveform), design.pfa)
    systems = [(design.waveform, design.bulk_score)]
    (roc,) = measure_rocs(systems, design.channel, "calibration", design.seed, n_absent)
    threshold = roc.threshold(design.pfa)
    if roc.tied(threshold):
        warnings.warn(TIED, DesignWarning, stacklevel=3)
    return replace(design, threshold=threshold)
