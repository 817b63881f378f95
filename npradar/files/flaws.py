"""What a matrix of clutter may hold that is not clutter."""

import numpy as np

from npradar.arrays import Array

FILL_VALUES = (-999, -9999, -99999, -999999, 9999, 99999, -32768, -32767, 32767, 65535, -(2**31))


def flaws_in(clutter: Array) -> list[str]:
    """Warnings of padding, fill values and an offset, which would all be taken for echoes."""
    sample = clutter.flat[:: clutter.size // 2**17 | 1].astype(complex)
    repeated = _far_commonest(sample)
    found = [_padding(clutter, repeated), _fill(clutter, sample, repeated) or _offset(sample)]
    real_cells = np.count_nonzero(clutter.real.any(axis=0) & ~clutter.imag.any(axis=0))
    if real_cells and len(clutter) > 7 and not found[1]:
        found.append(
            f"Q is zero throughout {real_cells:,} of its range cells, so they may hold only I, "
            "magnitudes or labels; cut them off if so"
        )
    return [flaw for flaw in found if flaw]


def _far_commonest(sample: Array) -> complex | None:
    """A value that is far more common than any other. Coarse integers repeat too, but evenly."""
    distinct, counts = np.unique(sample, return_counts=True)
    runner_up, most = np.sort(np.r_[0, counts])[-2:]
    stands_out = most >= max(4, len(sample) / 200, 5 * runner_up)
    return complex(distinct[counts.argmax()]) if stands_out else None


def _padding(clutter: Array, repeated: complex | None) -> str:
    pulses, cells = (np.count_nonzero(~clutter.any(axis=axis)) for axis in (1, 0))
    if not (pulses or cells or repeated == 0):
        return ""
    return (
        f"{np.mean(clutter == 0):.1%} of its values are exactly zero ({pulses:,} whole pulses and "
        f"{cells:,} whole range cells); cut off any zero padding, which would pass for weak clutter"
    )


def _fill(clutter: Array, sample: Array, repeated: complex | None) -> str:
    ends = [float(end(part)) for part in (clutter.real, clutter.imag) for end in (np.min, np.max)]
    typical = float(np.median(np.abs(sample[sample != 0]))) if sample.any() else np.inf
    fill = next((end for end in ends if end in FILL_VALUES or abs(end) > 1e6 * typical), repeated)
    if not fill:
        return ""
    return (
        f"it holds {fill:g}, which looks like a fill value or clipping and would pass for an echo; "
        "cut out the pulses or range cells that hold it"
    )


def _offset(sample: Array) -> str:
    if not sample.any():
        return ""
    scaled = sample / np.abs(sample).max()
    share = abs(scaled.mean()) ** 2 / np.mean(np.abs(scaled) ** 2)
    if share <= max(0.2, 10 / len(sample)):  # that of n independent values is about 1/n
        return ""
    return (
        f"its mean, {sample.mean():.4g}, is {share:.0%} of its power; if that is an offset, as "
        "unsigned samples have, subtract it"
    )
