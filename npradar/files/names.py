"""What the name of a column or variable says that it holds."""

import re
from collections.abc import Sequence
from functools import lru_cache

I_WORDS = {"i", "re", "real", "inphase"}
Q_WORDS = {"q", "im", "imag", "imaginary", "quad", "quadrature"}
PHASE_WORDS = {"phase", "phi", "ph", "psi", "theta", "angle", "ang", "arg", "φ", "ϕ", "θ"}
PHASE_UNITS = {"deg": "deg", "degree": "deg", "rad": "rad", "radian": "rad", "cycle": "cycles"}
PHASE_UNITS |= {"pi": "pi", "π": "pi"}
AMPLITUDE_WORDS = {"mag", "magnitude", "amp", "ampl", "amplitude", "abs", "modulus", "envelope"}
AMPLITUDE_WORDS |= {"volt", "voltage"}
WEIGHT_WORDS = {"r", "a", "rho", "gain", "level", "taper", "window", "weight"}  # beside a phase
DB_WORDS = {"db", "dbm", "dbw", "dbv", "dbuv", "dbfs"}
SIZE_WORDS = AMPLITUDE_WORDS | WEIGHT_WORDS | DB_WORDS | {"power"}
# These may stand beside the words above. Any other may change the meaning, as in phase_step.
SIGNAL_WORDS = {"x", "y", "z", "s", "tx", "rx", "signal", "sig", "waveform", "pulse", "code"}
FILLERS = {"in", "of", "chip", "value", "v", "mv", "w", "mw", "lin", "linear", "unwrapped"}
FILLERS |= {"u", "au", "normalised", "normalized", "relative", "wrapped"}
FILLERS |= {"count", "lsb", "fs", "rms", "vrms", "peak", "pk", "vpk"}
AXES = {
    "pulse": {"pulse", "pri", "sweep", "ping", "chirp", "ramp", "shot", "line", "frame", "slow"},
    "cell": {"range", "bin", "cell", "gate", "fast", "delay", "col"},
    "index": {"index", "idx", "time", "second", "t", "n", "k", "sample", "chip", "unnamed", "id"},
}
AXES["pulse"] |= {"row", "trace", "profile", "record", "burst", "scan", "azimuth"}
_SHORT = {"": 1, "m": 1e-3, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "n": 1e-9, "p": 1e-12}
SECONDS_IN = {prefix + unit: size for prefix, size in _SHORT.items() for unit in ("s", "sec")}
SECONDS_IN |= {"second": 1, "millisecond": 1e-3, "microsecond": 1e-6, "nanosecond": 1e-9}
AXIS_FILLERS = {"number", "num", "no", "nr", "m", *SECONDS_IN} - {"second"}


@lru_cache(maxsize=4096)
def words(name: str) -> frozenset[str]:
    """The words of a name: rx, phase and deg for "rxPhases (°)". A struct's name does not count."""
    name = re.sub(r"^([\w{}-]+(\(\d+\))?\.)+(?=\w)|(?<=^Unnamed).*", "", name)
    name = re.sub("[°º\udcb0]", " deg ", name)  # the last is a degree sign in a one-byte code page
    name = re.sub(r"\|\w+\|", " abs ", name)
    name = re.sub(r"(?i)^ch(annel)? ?\w ?(?=\([iq]\))", "", name)  # an oscilloscope's "CH1 (I)"
    name = re.sub(r"(?i)(?<![a-z])in[-_ ]?phase", " inphase ", name)
    name = re.sub(r"(?i)quadrature[-_ ]?phase", " quadrature ", name)
    name = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?i:(?<=[a-z]{3})(?=deg|rad(?!a)\b|db))", " ", name)
    found = re.findall(r"[^\W\d_]+|\d+", name.lower())
    return frozenset(re.sub(r"(?<=\w\w[^sfb])s$", "", word) for word in found)  # in the singular


def quantity_of(name: str) -> str:
    """One of "i", "q", "phase", "size" and "bits", or "" if the name says none of them."""
    said = words(name)
    if bool(said & I_WORDS) != bool(said & Q_WORDS):
        return "i" if said & I_WORDS else "q"
    if said & PHASE_WORDS or said - SIGNAL_WORDS - FILLERS in [{unit} for unit in PHASE_UNITS]:
        return "phase"
    if said & SIZE_WORDS:
        return "size"
    return "bits" if said - SIGNAL_WORDS == {"bit"} else ""


def roles_of(names: Sequence[str]) -> list[str]:
    """The role of each part of a signal, or "" where its name does not say it in full."""
    if len(names) == 2 and (pairs := iq_pairs(names)):
        return ["i", "q"] if pairs[0][0] == names[0] else ["q", "i"]
    # A word that both parts have, as in hh_mag and hh_phase_deg, only names the signal.
    shared = words(names[0]) & words(names[-1]) if len(names) == 2 else frozenset()
    roles = []
    for name in names:
        said = words(name) - SIGNAL_WORDS - FILLERS - shared
        units = {PHASE_UNITS.get(word, "") for word in said - PHASE_WORDS}
        if quantity_of(name) == "phase" and len(units) == 1 and "" not in units:
            roles.append(f"phase-{units.pop()}")
        elif quantity_of(name) == "size" and said <= SIZE_WORDS and len(names) == 2:
            roles.append("mag-db" if said & DB_WORDS else "power" if "power" in said else "mag")
        elif said and said <= AMPLITUDE_WORDS:  # as "Amplitude (V)" heads real values
            roles.append("real")
        else:
            roles.append("bits" if quantity_of(name) == "bits" else "")
    return roles


def iq_pairs(names: Sequence[str]) -> list[tuple[str, str]]:
    """Names that differ as I does from Q: by a word, or else by letters, as Ihh and Qhh do."""
    reals = {(n.rpartition(".")[0], words(n) - I_WORDS): n for n in names if quantity_of(n) == "i"}
    imags = {(n.rpartition(".")[0], words(n) - Q_WORDS): n for n in names if quantity_of(n) == "q"}
    plain = {name.lower(): name for name in names}
    spellings = [("i", "q"), ("re", "im"), ("real", "imag")]
    if not any(quantity_of(name) == "phase" for name in names):  # or r would be a magnitude
        spellings.append(("r", "i"))
    pairs = {imags[rest]: reals[rest] for rest in reals if rest in imags}
    for low, name in plain.items():
        for real, imag in spellings:
            for match in re.finditer(real, low):
                if partner := plain.get(low[: match.start()] + imag + low[match.end() :]):
                    pairs[partner] = name
    return [("I" if real == "i" and "I" in names else real, imag) for imag, real in pairs.items()]


def name_a_signal(names: Sequence[str]) -> bool:
    """Whether these are plainly a header's names, and not the words of a title."""
    parts = [name for name in names[:64] if not axis_of(name)]
    polar = [name for name in parts if quantity_of(name) in ("size", "phase")]
    is_polar = len(set(map(quantity_of, polar))) == 2 and any(roles_of(polar[:2]))
    return is_polar or bool(iq_pairs(parts)) or (len(parts) == 1 and roles_of(parts) != [""])


def is_time(name: str) -> bool:
    """Whether it may name the time along a pulse."""
    says_so = words(name) & {"time", "t", "second", "delay"}
    return bool(says_so) and axis_of(name) in ("index", "cell")


def axis_of(name: str) -> str:
    """What a name such as range_bin counts: "pulse", "cell" or "index". Otherwise ""."""
    said = words(name) - AXIS_FILLERS
    return next((a for a, own in AXES.items() if said & own and said <= own | AXES["index"]), "")
