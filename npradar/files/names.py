"""What a column's name, a variable's name or a comment says that some numbers are.

The answer is a role: one of the keys of ``VOCABULARY``, a phase with its unit (``phase-deg``), or
"" for a name that we do not know.
"""

import re
from collections.abc import Iterable

VOCABULARY = {  # where a name has several of these words, the first role wins
    "remark": "remark remarks comment comments note notes label labels name description",
    "other": "spectrum spectra spec fft dft psd freq freqs frequency frequencies hz khz mhz ghz "
    "doppler acf autocorr autocorrelation xcorr ambiguity snr sinr pd pfa loss losses",
    "phase": "phase phases phi varphi psi ph pha phs phz theta angle angles ang arg argument",
    "q": "q j im imag imaginary quadrature",
    "i": "i re real inphase",
    "mag-db": "db",
    "power": "power pwr intensity",
    "mag": "mag magnitude magnitudes amp ampl amplitude amplitudes abs modulus env envelope "
    "volt volts voltage mv",
    "index": "index idx indices time times timestamp date datetime second seconds",
    "bits": "bit bits",
    "signal": "waveform wave wf code codes chip chips pulse signal sig sequence seq sample samples "
    "value values data iq tx x y z s barker chirp lfm clutter slc",
}
UNITS = {
    "deg": "deg degs degree degrees",
    "rad": "rad rads radian radians",
    "cycles": "cycle cycles turn turns",
    "pi": "pi",
}
PARTS = (
    ("i", "q"),
    ("re", "im"),
    ("real", "imag"),
    ("real", "imaginary"),
    ("inphase", "quadrature"),
    ("inph", "quad"),
    ("cos", "sin"),
    ("r", "i"),
)
MAGNITUDES = ("mag", "mag-db", "power")
_BESIDE_A_PHASE = ("r", "a", "rho", "gain", "weight")  # magnitudes, but only there
_ROLE = {word: role for role, known in VOCABULARY.items() for word in known.split()}
_UNIT = {word: unit for unit, known in UNITS.items() for word in known.split()}
_COUNTER = re.compile(
    r"(t|f|n|k|m|i|j|x|no|nr|num|number|id|row|step|chip|bit|sample|point|pulse|cell|bin|range|"
    r"sequence|seq|unnamed|sec|[mun]?s|tau|delay|axis|vec|)s?"
)
_REWORDED = {
    "°": " deg ",
    "[φϕΦθ]": " phase ",
    "π": " pi ",
    r"\|\w+\|": " abs ",
    r"(?<![a-z])qi(?![a-z])": " q i ",
    r"2 ?\*? ?pi(?![a-z])": " cycles ",
    r"(?<![a-z])db(m|v|fs)?(?![a-z])|(?-i:dB)": " db ",
    r"(?<![a-z])in[-_ ]?phase": " inphase ",
    r"quadrature[-_ ]?phase": " quadrature ",
    r"phase[-_ ]?(coded|modulated)|(bi|poly|zero|linear)[-_ ]?phase(?![-_ ]?s)": " signal ",
    r"(phases?|phi|theta|angle)(?=deg|rad)": r" \1 ",
}
# "angle: 30 deg" and "16-bit" give a setting, and do not describe the numbers below.
_SETTING = re.compile(
    r"\b(phase|angle|amplitude|magnitude|power)( *[:=] *| +)[-+.]*\d[\d.]*(?![\d.]* *[(\[])|"
    r"(?<![\w*/.-])-?\d[\d.]*[ -]*(°|deg|rad|cycle|db|bit)\w*|\b[iq] *= *\d+|"
    r"\b(constant|unit)[ -](amplitude|magnitude|modulus|envelope|power)",
    re.I,
)
# Pi is a unit in "phase/pi" and "units of pi", but not in a range or a formula: "0 to 2pi".
_PI = r"(?:2 ?\*? ?)?(?:pi|π)(?![a-z])"
_PI_AS_A_UNIT = re.compile(
    r"(?:^|[/_] *\(?|[(\[] *[x\u00d7*]? *|\b(?:of|in|over|times|units?:?) +|(?:phase|angle)s? *)"
    rf"({_PI})(?! *(?:[*/^]|\.\.|, *[-+\d]|(?:to|or|and)\b))",
    re.I,
)
_QUALIFIERS = (  # with one of these, a name no longer means the plain magnitude or phase
    "squared square sq log logmag attenuation atten delta diff difference increment step steps "
    "error err std steering"
)
_FILLERS = ("and", "then", "part", "column", "col", "is", "first", "second", "channel", "data")


def words(text: str) -> list[str]:
    """Those of "rxPhase_deg" are rx, phase and deg."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])(?<!d(?=B))", " ", text)
    for pattern, word in _REWORDED.items():
        text = re.sub(pattern, word, text, flags=re.I)
    return re.findall(r"[^\W\d_]+", text.lower())


def unit_in(text: str) -> str:
    """The one unit of angle that the text names, or "". "(pi rad)" counts as pi."""
    text = _SETTING.sub(" ", text)
    of_pi = " ".join(_PI_AS_A_UNIT.findall(text))
    named = words(f"{re.sub(_PI, ' ', text, flags=re.I)} {of_pi}")
    units = {_UNIT[word] for word in named if word in _UNIT} - ({"rad"} if of_pi else set())
    return units.pop() if len(units) == 1 else ""


def parts_in(text: str) -> list[str]:
    """Each turn that prose gives to I and Q, such as ["i", "q"]. "?" is a gap in "Q ... I"."""
    said = (word for word in words(_SETTING.sub(" ", text)) if word not in _FILLERS)
    marks = "".join(
        r if (r := _ROLE.get(word)) in ("i", "q") and word != "j" else "?" for word in said
    )
    turns = re.sub(r"(?<=i)\?+(?=q)", "", re.sub(r"([iq])(\?*\1)+", r"\1", marks.strip("?")))
    return list(re.sub(r"\?+", "?", turns))


def is_qualified(name: str) -> bool:
    """Whether the name is of something derived, as "delta_phase" and "abs^2" are."""
    return bool(set(words(name)) & set(_QUALIFIERS.split()) or re.search(r"(\^|\*\*) *2|²", name))


def roles_in(text: str) -> list[str]:
    """The roles that the text mentions, in its order."""
    found = [
        "phase" if _UNIT.get(word) in ("deg", "rad") else _ROLE.get(word, "")
        for word in words(_SETTING.sub(" ", text))
    ]
    if "mag-db" in found:
        found = ["mag-db" if role in MAGNITUDES else role for role in found]
    phase = f"phase-{unit_in(text)}".rstrip("-")
    return [phase if role == "phase" else role for role in dict.fromkeys(found) if role]


def role_of(name: str) -> str:
    """The role of one column or variable. In ``outer.inner``, the inner name speaks first."""
    found = {"phase" if role.startswith("phase") else role: role for role in roles_in(name)}
    outer, _, inner = name.rpartition(".")
    if outer and (role := role_of(inner)) and role != "phase":
        return role
    if {"i", "q"} <= found.keys():
        return "signal"
    if "index" in found and "signal" in found and _ROLE.get(words(name)[-1]) == "signal":
        del found["index"]  # as in time_signal
    return next((found[role] for role in VOCABULARY if role in found), "")


def may_count(name: str) -> bool:
    """Whether a name such as n or sample would suit an index, though it suits other things too."""
    return all(map(_COUNTER.fullmatch, words(name.rpartition(".")[2])))


def is_placeholder(name: str) -> bool:
    """Whether a program made the name up, as Var1 or arr_0."""
    return bool(re.fullmatch(r"(var|col|column|v|f|arr)?[ _]?\d+", name, re.I))


def iq_pairs(names: Iterable[str]) -> list[tuple[str, str]]:
    """Names that differ as I does from Q, or else the only I and the only Q."""
    names = list(names)
    plain = {re.sub(r"[\W_]", "", name.lower()): name for name in names}
    if "I" in names:  # then i is an index
        plain["i"] = "I"
    pairs = {
        (name, plain[partner]): None
        for low, name in plain.items()
        for real, imag in PARTS
        for match in re.finditer(real, low)
        if (partner := low[: match.start()] + imag + low[match.end() :]) in plain
    }
    ordered = sorted(pairs, key=lambda pair: names.index(pair[0]))
    i, q = ([name for name in names if role_of(name) == part] for part in "iq")
    return ordered or ([(i[0], q[0])] if len(i) == len(q) == 1 else [])


def polar_pairs(names: Iterable[str]) -> list[tuple[str, str]]:
    """The only magnitude and the only phase."""
    names = list(names)
    phases = [name for name in names if role_of(name).startswith("phase")]
    sizes = [name for name in names if role_of(name) in MAGNITUDES]
    sizes = sizes or [name for name in names if "".join(words(name)[-1:]) in _BESIDE_A_PHASE]
    return [(sizes[0], phases[0])] if len(sizes) == len(phases) == 1 else []
