"""A design's report as a few lines for the terminal."""

from typing import Any

from npradar._support.console import table
from npradar.analysis.roc import KEPT_SCORES
from npradar.design.report.baselines import SHIFTED


def summary_text(report: dict[str, Any]) -> str:
    """From report.json's fields, or from ``evaluate``'s, which have no baselines."""
    rows = [
        [name, f"{entry['pd']:.4f}", "{:.4f} to {:.4f}".format(*entry["pd_interval"]), _snr(entry)]
        for name, entry in ({"this design": report} | report.get("baselines", {})).items()
    ]
    if report.get("pd_bound"):
        rows.append([f"bound for {report['bound_for']}", f"{report['pd_bound']:.4f}", "", ""])
    header = ["", f"Pd at Pfa {report['pfa']:g}", "95% interval", "SNR for Pd 0.9"]
    columns = 4 if report["pd_against_snr"] else 3

    rate = _rate(report["pfa_at_threshold"], report["samples_absent"])
    changes = (
        f"{_rate(case['pfa'], report['samples_absent'] // 4)} with {case['case']}"
        for case in report["mismatch"]
    )
    lines = [
        table(header[:columns], [row[:columns] for row in rows]),
        f"{report['chips']} chip{'s' * (report['chips'] > 1)}, PAR {report['par_db']:.3f} dB, "
        f"interference {report['interference_db']:.3f} dB, SINR {report['sinr_db']:.2f} dB",
        report["chips"] > 1 and _sidelobes(report),
        report["pd"] <= report["pfa"] and "This is no better than guessing.",
        f"The design's own threshold gives Pd {report['pd_at_threshold']:.4f} at Pfa {rate}, in "
        f"{report['samples_absent']:,} samples without a target and "
        f"{report['samples_present']:,} with one.",
        _strong_targets(report["pd_strong_targets"]),
        f"A fixed threshold is not CFAR: Pfa becomes {', '.join(changes)}.",
        report.get("transmissions") and _training(report),
        SHIFTED in report.get("baselines", {}) and _shift(report["baselines"][SHIFTED]),
        report.get("fair_comparison")
        and "{note}:\n  {command}".format(**report["fair_comparison"]),
    ]
    return "\n".join(line for line in lines if line)


def _sidelobes(report: dict[str, Any]) -> str:
    return (
        f"The peak sidelobe is {report['sidelobe_db']:.2f} dB for the pulse alone, and "
        f"{report['filter_sidelobe_db']:.2f} dB through the filter, which is what resolves range."
    )


def _strong_targets(entry: dict[str, list[float]]) -> str:
    gains = ", ".join(f"{db:g}" for db in entry["gain_db"])
    pds = ", ".join(f"{pd:.2f}" for pd in entry["pd"])
    return f"Steady targets that are stronger by {gains} dB have Pd {pds}."


def _training(report: dict[str, Any]) -> str:
    how = {
        "repeated draws": ", and ran the channel again on the same draws, as hardware cannot",
        "policy gradient": ", and used the policy gradient",
        "known channel": ", and backpropagated through the known channel",
    }
    ending = how.get(report.get("gradient", ""), "")
    return f"Training sent {report['transmissions']:,} pulses{ending}."


def _shift(entry: dict[str, Any]) -> str:
    limits = "" if entry["meets_limits"] else ", and does not meet your limits"
    return f"The shifted chirp is moved up by {entry['shift']:.3f} cycles per chip{limits}."


def _snr(entry: dict[str, Any]) -> str:
    needed = entry["snr_db_for_pd_90"]
    return "none found" if needed is None else f"{needed:.1f} dB"


def _rate(rate: float | None, samples: int) -> str:
    return f"above {KEPT_SCORES / samples:.2g}" if rate is None else f"{rate:.3g}"
