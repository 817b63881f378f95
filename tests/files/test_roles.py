"""What the numbers are: what the user says, or else what the file says, or else the default."""

import json
import re

import numpy as np
import pytest

from npradar import InputError
from npradar.files import read_waveform

pytestmark = pytest.mark.filterwarnings("error")  # reading gives no warnings

K = np.arange(8)
DEGREES = np.array([0, 0, 90, 180, 270, 90, 180, 45])
RADIANS = np.deg2rad(DEGREES)
P4 = np.pi * K * (K - 8) / 8
PHASE_CODE = np.exp(1j * RADIANS)
TAPER = np.array([0.3, 0.6, 0.9, 1, 1, 0.9, 0.6, 0.3])
Y = TAPER * PHASE_CODE
DECIBELS = 20 * np.log10(100 * TAPER)
TRIANGLE = np.array([1, 2, 3, 4, 4, 3, 2, 1])
CODE = np.array([1, 1, 1, -1, -1, 1, -1, 1])
BITS = (CODE + 1) // 2
SCATTERED = np.exp(1j * np.array([0.3, -2.1, 1.7, 3.01, -0.8, -2.9, 0.1, 1.2]))
LEARNED = np.random.default_rng(0).normal(0, 0.2, 32).view(complex)
REAL_CHIRP = np.sin(np.pi * np.arange(24) ** 2 / 48)


def csv(header, *columns, gap=","):
    rows = (gap.join(f"{value:.9g}" for value in row) for row in zip(*columns, strict=True))
    return "\n".join([header, *rows])


def name_for(contents):
    return "y.mat" if isinstance(contents, dict) else "y.txt"


def cases(*rows):
    return [pytest.param(*row, id=str(i)) for i, row in enumerate(rows)]


@pytest.mark.parametrize(
    ("contents", "meant"),
    cases(
        (csv("phase_deg", DEGREES), PHASE_CODE),
        (csv("Phase (°)", DEGREES), PHASE_CODE),
        (csv("phaseRad", RADIANS), PHASE_CODE),
        (csv("phase/pi", DEGREES / 180), PHASE_CODE),
        (csv("phase [cycles]", DEGREES / 360), PHASE_CODE),
        (csv("chip,phase\n-,deg", K + 1, DEGREES), PHASE_CODE),
        ("phase_deg = [0 0 90 180 270 90 180 45];", PHASE_CODE),
        ({"t": K / 1e6, "theta_deg": DEGREES, "fs": 1e6}, PHASE_CODE),
        (csv("amplitude,phase (deg)", TAPER, DEGREES), Y),
        (csv("n  Level (dB)  Phase (deg)", K, 20 * np.log10(TAPER), DEGREES, gap="  "), Y),
        (csv("power,phase_rad", TAPER**2, RADIANS), Y),
        (csv("Qhh,Ihh", Y.imag, Y.real), Y),
        (csv("CH1 (Q),CH2 (I)", Y.imag, Y.real), Y),
        (csv("Time (microseconds),code", K / 3, CODE), CODE),
        (str(LEARNED), LEARNED),
        (csv("# n Q data I data", K, Y.imag, Y.real, gap=" "), Y),
        (csv("Quadrature In Phase", Y.imag, Y.real, gap=" "), Y),
        (csv("Relative amplitude Phase in degrees", TAPER, DEGREES, gap=" "), Y),
        (csv("Magnitude (V rms),Wrapped phase (deg)", TAPER, DEGREES), Y),
        (csv("mag,phase\nlinear,degrees", TAPER, DEGREES), Y),
        (csv("rxQ,rxI", Y.imag, Y.real), Y),
        (csv("xi,xr", Y.imag, Y.real), Y),
        (csv("Quadrature,In-phase", Y.imag, Y.real), Y),
        (csv("Im(y),Re(y)", Y.imag, Y.real), Y),
        (csv("i,Q,I", K, Y.imag, Y.real), Y),
        (csv("i,re,im,abs,angle", K, Y.real, Y.imag, TAPER, RADIANS), Y),
        (csv("# columns: time, Q, I", K, Y.imag, Y.real, gap=" "), Y),
        ({"Qhh": Y.imag, "Ihh": Y.real}, Y),
        ({"y": Y, "t": K, "window": TAPER, "label": "text"}, Y),
        (csv("sample,value", K, CODE), CODE),
        (csv("x,y", K, CODE), CODE),
        (csv("x-axis,1\nsecond,Volt", K * 1e-6, TAPER), TAPER),
        (csv("Model,MSO54\nRecord Length,8\n\nTIME,CH1", K * 1e-6 - 4e-6, CODE), CODE),
        (csv("Time,Channel A\n(us),(V)", K, CODE), CODE),
        (csv("bits", BITS), CODE),
        (csv("# level (dBm); angle (deg)", DECIBELS, DEGREES), 100 * Y),
        (csv("power_dbw,phase_deg", DECIBELS, DEGREES), 100 * Y),
        (csv("weight,phase_deg", TRIANGLE, DEGREES), TRIANGLE * PHASE_CODE),
        (csv("window,phase_deg", TRIANGLE, DEGREES), TRIANGLE * PHASE_CODE),
        ({"chirp_5MHz": Y, "window": TAPER}, Y),
        ({"spec_compliant_tx": Y, "window": TAPER}, Y),
        ({"u": Y, "U": abs(np.fft.fft(Y))}, Y),
        ({"stepped_freq": Y, "window": TAPER}, Y),
        ("11100101", CODE),
        ("00011010", -CODE),
        ("code = '+++--+-+';", CODE),
        ("Barker-like code\n+ + + \N{MINUS SIGN} - + - +\n", CODE),
        ("[1 1i -1 -1i]", [1, 1j, -1, -1j]),
        (csv("# binary phase code, 0 or 180 degrees", CODE), CODE),
        (csv("# look angle 30 deg\namplitude", TAPER), TAPER),
        ({"phase_coded": Y}, Y),
        ({"phase": DEGREES / 180, "units": "pi"}, PHASE_CODE),
        (csv("i,r,phi_rad", K, TAPER, RADIANS), Y),
        (csv("# s = exp(j*phi), columns: I Q", Y.real, Y.imag, gap=" "), Y),
        (csv("MAGNITUDE;PHASE (DEGREES)", TAPER, DEGREES, gap=";"), Y),
        (csv("# mag phase_rad", TAPER, RADIANS, gap=" "), Y),
        (csv("# Sidelobes at -22 dB\n# I,Q", Y.real, Y.imag, gap=" "), Y),
        (csv("Real part Imag part", Y.real, Y.imag, gap=" "), Y),
        (csv("hh_mag|hh_phase_deg", TAPER, DEGREES, gap="|"), Y),
        (csv("|y|,Phase (°)", TAPER, DEGREES).encode("cp1252"), Y),
    ),
)
def test_what_a_file_says_it_holds_is_read_so(write, contents, meant):
    np.testing.assert_allclose(read_waveform(write(name_for(contents), contents)), meant, atol=1e-7)


DOUBTFUL = cases(
    (csv("", DEGREES), "phase-deg", PHASE_CODE),
    (csv("# constant amplitude", DEGREES), "phase-deg", PHASE_CODE),
    (str(np.angle(LEARNED[:12])), "phase-rad", np.exp(1j * np.angle(LEARNED[:12]))),
    (csv("", CODE, CODE[::-1]), "real,skip", CODE),
    (csv("", DECIBELS - 35, DEGREES - 135), "mag-db,phase-deg", Y * 10**0.25 * (-1j) ** 1.5),
    (csv("value", RADIANS), "phase-rad", PHASE_CODE),
    (csv("", 90 * CODE), "phase-deg", 1j * CODE),
    ({"code": BITS.astype(bool)}, "bits", CODE),
    (csv("", Y.view(float)), "interleaved", Y),
    (csv("", np.r_[Y.real, Y.imag]), "stacked", Y),
    (csv("", K**0, RADIANS), "mag,phase-rad", PHASE_CODE),
    (csv("", TAPER, DEGREES), "mag,phase-deg", Y),
    (csv("", RADIANS - np.pi, TAPER), "phase-rad,mag", -Y),
    (csv("", CODE, K), "real,index", CODE),
    (csv("left,right", Y.imag, Y.real), "qi", Y),
    ({"spectrum": Y}, "complex", Y),
    ({"x_re": CODE}, "real", CODE),
    (csv("real", CODE), "real", CODE),
    (csv("", K + 1, CODE), "index,real", CODE),
    (csv("Zeit,Wert", K / 3e6, CODE), "index,real", CODE),
    (csv("", K, DEGREES), "index,phase-deg", PHASE_CODE),
    (csv("", K, Y.real, Y.imag), "index,i,q", Y),
    ({"y": np.array([K, CODE])}, "index,real", CODE),
    (csv("phase", DEGREES / 360), "phase-cycles", PHASE_CODE),
    (csv("phase,mag", DEGREES / 180, TAPER), "phase-pi,mag", Y),
    (csv("mag,deg", 20 * np.log10(TAPER), DEGREES), "mag-db,phase-deg", Y),
    ("0,1\n0.5,0.25\n-0.1,0.2\n", "iq", [1j, 0.5 + 0.25j, 0.2j - 0.1]),
    ("0,1\n-1,0\n0,-1\n", "iq", [1j, -1, -1j]),
    ("0,0.5,-0.1\n1,0.25,0.2", "iq", [1j, 0.5 + 0.25j, 0.2j - 0.1]),
    (csv("I,Q", BITS, 1 - BITS), "iq", BITS + 1j * (1 - BITS)),
    (csv("# a Golay pair", CODE, -CODE), "real,skip", CODE),
    (csv("# Q, I; s = I + j*Q", Y.imag, Y.real, gap=" "), "qi", Y),
    (csv("Phase", BITS), "bits", CODE),
    (csv("phase_step_deg", DEGREES), "phase-deg", PHASE_CODE),
    (csv("amp,phi", -TAPER * CODE, RADIANS), "mag,phase-rad", -Y * CODE),
    (csv("", 1 - P4), "phase-rad", np.exp(1j * (1 - P4))),
    (csv("", K**0, P4), "mag,phase-rad", np.exp(1j * P4)),
    (csv("# FFT of the pulse", Y.real, Y.imag), "iq", Y),
    (csv("# ripple in dB\nmag,phase", TAPER, DEGREES), "mag,phase-deg", Y),
    (
        csv("# Azimuth (deg): 9\nphase", 1.1 * P4),
        "phase-rad",
        np.exp(1.1j * P4),
    ),
    ("0,0.6,-1\n1,0.8,0", "iq", [1j, 0.6 + 0.8j, -1]),
    ("0\n1\n1\n-1\n", "real", [0, 1, 1, -1]),
    (csv("", DECIBELS - 40, DEGREES), "mag-db,phase-deg", Y),
    (csv("", P4 / np.pi + 1), "phase-pi", -np.exp(1j * P4)),
    (csv("", np.angle(SCATTERED)), "phase-rad", SCATTERED),
    (csv("", DEGREES / 360), "phase-cycles", PHASE_CODE),
    (
        csv("# duty cycle 10%\nphase", DEGREES / 360),
        "phase-cycles",
        PHASE_CODE,
    ),
    (csv("# optimised phase", DEGREES / 180 - 1), "phase-pi", -PHASE_CODE),
    (csv("", np.r_[LEARNED.real, LEARNED.imag]), "stacked", LEARNED),
    ("1,-1", "real", [1, -1]),
)


@pytest.mark.parametrize(("contents", "form", "meant"), DOUBTFUL)
def test_a_refusal_names_the_flag_that_settles_it(write, contents, form, meant):
    path = write(name_for(contents), contents)
    with pytest.raises(InputError) as caught:
        read_waveform(path)
    assert form in re.findall(r"--as ([\w,-]*\w)", str(caught.value))
    np.testing.assert_allclose(read_waveform(path, form=form), meant, atol=1e-7)


@pytest.mark.parametrize(
    ("contents", "meant"),
    cases(
        (csv("θ", RADIANS), PHASE_CODE),
        (csv("angle", DEGREES), PHASE_CODE),
        (csv("# phases in radians, 0 to 2*pi", RADIANS), PHASE_CODE),
        (csv("# unit: degrees\nphase", DEGREES + 1), PHASE_CODE * np.exp(1j * np.pi / 180)),
        (csv("% phases in degrees", K, DEGREES, gap=" "), PHASE_CODE),
        (csv("phi;r", RADIANS, TAPER, gap=";"), Y),
        (csv("# magnitude and phase (degrees) of each chip", TAPER, DEGREES, gap=" "), Y),
        ({"pulse": {"mag": TAPER, "phase": RADIANS}}, Y),
        ({"mag_phase": np.c_[TAPER, RADIANS]}, Y),
        (csv("# t code", K, CODE, gap=" "), CODE),
        (csv("X,CH1,Start,Increment,\nSequence,Volt,-4e-6,1e-6", K, CODE), CODE),
        ({"time": K, "code": CODE, "frequency": K}, CODE),
        (csv("# amplitude in dB, phase in degrees\namplitude,phase", DECIBELS, DEGREES), 100 * Y),
        (csv("# 20*log10(magnitude), phase\nmag,phase", DECIBELS, DEGREES), 100 * Y),
        (csv("# a tapered phase code", 127 * TAPER * CODE), 127 * TAPER * CODE),
        (csv("phase", DEGREES - 99.9), PHASE_CODE * np.exp(-1j * np.deg2rad(99.9))),
        (csv("# Barker-like, 0/180 deg", 5 * CODE), 5 * CODE),
        (csv("# phase optimised by hand", np.angle(SCATTERED)), SCATTERED),
        (csv("phase", DEGREES + 11), PHASE_CODE * np.exp(1j * np.deg2rad(11))),
        (csv("Lab notes", Y.real, Y.imag, gap=" "), Y),
        (csv("LFM 10 MHz", REAL_CHIRP), REAL_CHIRP),
        (csv("# fraction of a full turn\nphase", DEGREES / 360), PHASE_CODE),
        (csv("# duty cycle 10%, phase in cycles\nphase", DEGREES / 360), PHASE_CODE),
        (csv("", TAPER), TAPER),
        (csv("phase_code", CODE), CODE),
        (csv("# look angle: 30 deg, 16-bit ADC", Y.real, Y.imag), Y),
        (csv("# phase, wrapped to +-pi rad", RADIANS), PHASE_CODE),
        (csv("# phase in [0, 2pi) rad", RADIANS), PHASE_CODE),
        (csv("# phase = pi*n^2/N", RADIANS), PHASE_CODE),
        (csv("phase (pi rad)", DEGREES / 180), PHASE_CODE),
        (csv("# phases in units of 2*pi", DEGREES / 360), PHASE_CODE),
        (csv("element,phase_deg", K + 1, DEGREES), PHASE_CODE),
        (csv("# a code with Q=4 steps. Columns: I, Q", Y.real, Y.imag, gap=" "), Y),
        (csv("# imaginary part, then real part", Y.imag, Y.real, gap=" "), Y),
        (csv("# Barker: phases 0 or pi radians", CODE / 8**0.5), CODE / 8**0.5),
        (csv("phase_code", 3 * CODE), 3 * CODE),
        (csv("# constant amplitude, random phase", PHASE_CODE.real, PHASE_CODE.imag), PHASE_CODE),
    ),
)
def test_comments_and_values_never_choose_a_reading(write, settle, contents, meant):
    path = write(name_for(contents), contents)
    with pytest.raises(InputError) as caught:
        read_waveform(path)
    assert settle(caught.value, read_waveform, path, meant)


@pytest.mark.parametrize("chips", [3, 4, 7, 8, 13, 64])
def test_i_and_q_under_a_header_need_no_flag(write, chips):
    rng, k = np.random.default_rng(chips), np.arange(chips)
    chirp = np.exp(1j * np.pi * k**2 / chips)
    qpsk = rng.choice([1, -1], chips) + 1j * rng.choice([1, -1], chips)
    binary = rng.choice([1, -1], chips) / np.sqrt(chips)
    for y in (chirp, np.hamming(chips) * chirp, np.round(2047 * chirp), qpsk, binary, k**0):
        path = write("y.csv", csv("real,imag", y.real, y.imag))
        np.testing.assert_allclose(read_waveform(path), y, atol=1e-8)


@pytest.mark.parametrize(
    "table",
    [
        {"columns": ["Q", "I"], "index": K.tolist(), "data": np.c_[Y.imag, Y.real].tolist()},
        {"Q": dict(enumerate(Y.imag)), "I": dict(enumerate(Y.real))},
        {"real": dict(enumerate(Y.real)), "imag": dict(enumerate(Y.imag))},
        [{"Q": chip.imag, "I": chip.real} for chip in Y],
    ],
    ids=["split", "columns", "parts", "records"],
)
def test_tables_as_pandas_writes_them_in_json(write, table):
    np.testing.assert_array_equal(read_waveform(write("y.json", json.dumps(table))), Y)


def test_a_damaged_part_is_not_left_out(write):
    for sound, damaged in (("I", "Q"), ("amplitude", "phase_deg")):
        path = write("y.json", json.dumps({sound: [1, 0.5, 2], damaged: [0, "n/a", 1]}))
        with pytest.raises(InputError, match=f"'{damaged}' is not all numbers"):
            read_waveform(path)


def test_several_candidates(write):
    for contents in (
        {"code": CODE, "H": Y},
        {"x": CODE, "X": Y},
        {"a": Y, "b": Y},
        {"a": CODE, "b": TAPER},
        {"code": CODE, "y": Y},
        {"phi": RADIANS, "H": np.fft.fft(Y)},
        {"phase_deg": [0, 90, 180], "cal": Y},
        {"phi": RADIANS, "r": np.correlate(Y, Y, "full")},
    ):
        with pytest.raises(InputError, match=r"several candidates.* --variable"):
            read_waveform(write("y.mat", contents))
    np.testing.assert_array_equal(read_waveform(write("y.mat", {"phase": np.angle(Y), "y": Y})), Y)
    golay = write("y.csv", csv("code_a,code_b", CODE, CODE[::-1]))
    with pytest.raises(InputError, match="--variable code_a or --variable code_b"):
        read_waveform(golay)
    np.testing.assert_array_equal(read_waveform(golay, ["code_a"]), CODE)
    np.testing.assert_array_equal(read_waveform(golay, form="skip,real"), CODE[::-1])


def test_picking_variables(write):
    path = write(
        "y.mat", {"b": Y, "c": Y.real, "d": Y.imag, "amp": TAPER, "s": {"phi_rad": RADIANS}}
    )
    for variables in (["b"], "b", ["c", "d"], ["phi_rad", "amp"]):
        np.testing.assert_allclose(read_waveform(path, variables), Y)
    with pytest.raises(InputError, match="'e' is not the name"):
        read_waveform(path, ["e"])
    with pytest.raises(InputError, match="--as qi"):
        read_waveform(write("y.npz", {"I": Y.real, "Q": Y.imag}), ["Q", "I"])


def labelled(header, labels, *columns):
    rows = csv("", *columns).split()
    return "\n".join([header, *(f"{a},{b}" for a, b in zip(labels, rows, strict=True))])


I_AND_Q = csv("I,Q", Y.real, Y.imag)
WITH_TOTAL = np.r_[Y, Y.sum()]


@pytest.mark.parametrize(
    ("text", "message"),
    cases(
        (csv("index,re,im", K[::-1], Y.real, Y.imag), "'index' is out of order"),
        (csv("pulse,chip,I,Q", K // 4, K % 4, Y.real, Y.imag), "'pulse' divides its rows"),
        (csv("step,I,Q", K % 5, Y.real, Y.imag), "starts again"),
        (labelled("code,I,Q", "abababab", Y.real, Y.imag), "into 2 groups"),
        (labelled("signal,I,Q", ["a", "", "", "", "b", "", "", ""], Y.real, Y.imag), "several"),
        (csv("n,I,Q", K + (K > 4), Y.real, Y.imag), "rows may be missing"),
        (csv("time,I,Q", np.r_[K[:6], np.inf, np.inf], Y.real, Y.imag), "does not rise evenly"),
        (csv("time,I,Q", np.r_[K[:7], np.nan], Y.real, Y.imag), "does not rise evenly"),
        (csv("n,I,Q", K - (K > 4), Y.real, Y.imag), "missing or repeated"),
        (csv("time,I,Q", (K + 3 * (K > 4)) / 1e6, Y.real, Y.imag), "does not rise evenly"),
        (2 * f"# {I_AND_Q}\n", "comments divide its rows"),
        ("\n".join(csv(f"# {name}", Y.real, Y.imag) for name in "ab"), "comments divide"),
        (labelled("name,I,Q", [*"abcdefg", "Max"], Y.real, Y.imag), "line 9, 'Max'"),
        (csv("n,I,Q", K % 4, Y.real, Y.imag), "'n' is out of order or starts again"),
        (labelled("signal,re,im", ["up"] * 5 + ["down"] * 3, Y.real, Y.imag), "into 2 groups"),
        (labelled("n,I,Q", [*K, "Total"], WITH_TOTAL.real, WITH_TOTAL.imag), "line 10.*Total"),
        (labelled("id,I,Q", [*"abcdefgh", "Sum"], WITH_TOTAL.real, WITH_TOTAL.imag), "line 10"),
        (labelled("n,I,Q", [*K, ""], WITH_TOTAL.real, WITH_TOTAL.imag), "line 10, column 1"),
        (I_AND_Q + csv("\n", [Y.mean().real], [Y.mean().imag]), "total or mean"),
        (csv("freq,re,im", K, Y.real, Y.imag), "'freq' suggests a spectrum"),
        (csv("time,amplitude,freq_hz", K, K**0, DEGREES), "several candidates"),
        (csv("8 2", Y.real, Y.imag, gap=" "), "a size"),
        (csv("phase_rad", DEGREES), "look like degrees"),
        (csv("phase_deg", RADIANS), "look like radians"),
        (csv("# amplitude in dB\namplitude,phase_deg", DECIBELS, DEGREES), "may be in dB"),
    ),
)
def test_a_contradiction_is_refused(write, text, message):
    with pytest.raises(InputError, match=message):
        read_waveform(write("y.csv", text))


@pytest.mark.parametrize(
    ("name", "contents", "arguments", "message"),
    cases(
        ("y.npy", Y, {"form": "iq"}, "does not fit"),
        ("y.npy", Y, {"form": "phase-deg"}, "holds complex"),
        ("y.npy", Y, {"form": "interleaved"}, "holds complex"),
        ("y.npy", Y, {"form": "cf32"}, "not raw samples"),
        ("y.npy", CODE, {"form": "complex"}, "holds real"),
        ("y.npy", CODE[:7], {"form": "interleaved"}, "in pairs"),
        ("y.npy", np.c_[CODE, RADIANS], {"form": "power,phase-rad"}, "cannot be negative"),
        ("y.npy", np.c_[K % 4, CODE], {"form": "index,real"}, "does not always rise"),
        ("y.npy", np.c_[1j * Y, Y], {}, "one row or column"),
        ("y.npz", {"I": CODE, "Q": CODE[:5]}, {}, "differ in shape"),
        ("y.npy", CODE, {"form": "bits"}, "0 or 1"),
        ("y.npy", CODE, {"form": "phase"}, "not a form"),
        ("y.npy", CODE, {"form": ""}, "not a form"),
        ("y.txt", csv("", CODE), {"form": "mag,phase-deg"}, "does not fit"),
        ("y.txt", csv("", CODE), {"form": "sc16"}, "it is text"),
        ("y.txt", csv("", CODE), {"variables": ["y"]}, "no names to pick from"),
    ),
)
def test_a_setting_that_cannot_apply_is_refused(write, name, contents, arguments, message):
    with pytest.raises(InputError, match=message):
        read_waveform(write(name, contents), **arguments)


@pytest.mark.parametrize(
    "comment",
    [
        "duty cycle: 10%",
        "Azimuth (deg): 45",
        "rotation in rad/s",
        "degree 7 m-sequence",
        "turn 3 of the test",
        "PI: Dr Smith",
        "Tx power in dBm",
        "sidelobe level in dB",
        "linear frequency modulation",
        "spread spectrum code, FFT size 64",
        "Phase II trial",
        "Project phase B",
        "Phase I results",
        "angle of arrival test",
        "phase stability test",
    ],
)
def test_a_comment_about_something_else_changes_nothing(write, comment):
    for header, columns, meant in [
        ("chip,phase_deg", (K, DEGREES), PHASE_CODE),
        ("amplitude,phase_rad", (TAPER, RADIANS), Y),
        ("I,Q", (Y.real, Y.imag), Y),
        ("", (CODE,), CODE),
    ]:
        path = write("y.csv", csv(f"# {comment}\n{header}", *columns))
        np.testing.assert_allclose(read_waveform(path), meant, atol=1e-7)


@pytest.mark.parametrize(
    ("header", "arguments"),
    cases(
        ("Var1,Var2,Var3", {"variables": ["Var2", "Var3"]}),
        (",a,b", {"form": "index,i,q"}),
        (",a,b", {"form": "iq"}),
        ("0,1,2", {"form": "index,i,q"}),
    ),
)
def test_what_the_user_says_wins(write, header, arguments):
    y = Y * np.exp(0.1j)
    path = write("y.csv", csv(header, K, y.real, y.imag))
    np.testing.assert_allclose(read_waveform(path, **arguments), y, atol=1e-7)


@pytest.mark.parametrize("other", ["phase", "other"])
def test_a_comment_may_be_about_a_column_that_was_not_picked(write, other):
    path = write("y.csv", csv(f"# phase in radians\ncode,{other}", CODE / 2, np.pi * BITS))
    np.testing.assert_array_equal(read_waveform(path, ["code"], form="real"), CODE / 2)


@pytest.mark.parametrize(
    ("form", "row"), [("interleaved", Y.view(float)), ("stacked", np.r_[Y.real, Y.imag])]
)
def test_a_comment_that_names_i_and_q_agrees_with_either_layout(write, form, row):
    path = write("y.csv", csv("# I and Q", row))
    np.testing.assert_allclose(read_waveform(path, form=form), Y, atol=1e-7)


def test_signs_are_real_values(write):
    assert read_waveform(write("y.txt", "++-"), form="real").tolist() == [1, 1, -1]


def test_the_user_outranks_a_header(write):
    path = write("y.csv", csv("Q,I", Y.real, Y.imag))
    np.testing.assert_allclose(read_waveform(path, form="iq"), Y, atol=1e-8)


def test_a_column_with_decimal_commas_is_not_taken_for_i_and_q(write):
    column = csv("", 2.5 * CODE).replace(".", ",")
    np.testing.assert_array_equal(read_waveform(write("y.csv", f"Voltage{column}")), 2.5 * CODE)
    with pytest.raises(InputError, match=r"decimal comma.* --as real\b(?!,)"):
        read_waveform(path := write("y.csv", column))
    np.testing.assert_array_equal(read_waveform(path, form="real"), 2.5 * CODE)


@pytest.mark.parametrize(
    "y", [[1j], [1j, 0], K + 1 + 1j, TAPER * (1 + 0.7j), BITS + 1j * (1 - BITS), CODE, Y]
)
def test_our_own_waveform_file_needs_no_flag(write, y):
    y = np.asarray(y, complex) / np.linalg.norm(y)
    rows = "".join(f"{chip.real!r},{chip.imag!r}\n" for chip in y.tolist())  # as a design is saved
    np.testing.assert_array_equal(read_waveform(write("waveform.csv", f"real,imag\n{rows}")), y)
