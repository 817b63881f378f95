import io
import sys

import numpy as np
import pytest

from npradar import InputError
from npradar._support.console import guarded
from npradar._support.progress import Progress
from npradar.files import read_waveform


def console(monkeypatch, name, encoding):
    stream = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True, newline="\n")
    monkeypatch.setattr(sys, name, stream)
    return stream.buffer


@pytest.mark.parametrize(
    ("encoding", "text", "shown"),
    [
        ("ascii", "é", rb"\xe9"),
        ("cp1252", "é雷", b"\xe9\\u96f7"),
        ("utf-8", "é\udcff", "é".encode() + rb"\udcff"),  # a file name that is not UTF-8
    ],
)
def test_what_the_console_cannot_encode_is_escaped(monkeypatch, encoding, text, shown):
    out, err = (console(monkeypatch, name, encoding) for name in ("stdout", "stderr"))

    def command():
        print(text)
        raise InputError(text)

    assert guarded(command) == 2
    assert (out.getvalue(), err.getvalue()) == (shown + b"\n", b"error: " + shown + b"\n")


@pytest.mark.parametrize(
    ("args", "said"), [((), "interrupted\n"), (("kept 2 trials",), "interrupted: kept 2 trials\n")]
)
def test_ctrl_c_says_what_was_kept(capsys, args, said):
    def command():
        raise KeyboardInterrupt(*args)

    assert guarded(command) == 130
    assert capsys.readouterr().err == said


def test_running_out_of_memory_is_a_message(capsys):
    assert guarded(lambda: len(bytearray(2**60))) == 2
    assert capsys.readouterr().err == "error: out of memory.\n"


def test_running_out_of_memory_is_not_blamed_on_the_file(monkeypatch, tmp_path):
    np.save(tmp_path / "x.npy", np.ones(4, complex))
    monkeypatch.setattr("pathlib.Path.open", lambda *_, **__: bytearray(2**60))
    with pytest.raises(InputError, match=r"x\.npy: out of memory"):
        read_waveform(tmp_path / "x.npy")


def test_a_command_runs_with_no_standard_output(monkeypatch):
    monkeypatch.setattr(sys, "stdout", None)
    assert guarded(lambda: 0) == 0


@pytest.mark.parametrize(("terminal", "lines"), [(True, 100), (False, 1)])
def test_progress_shows_the_time_left_and_is_quiet_in_a_log(monkeypatch, capsys, terminal, lines):
    with monkeypatch.context() as patch:
        patch.setattr("time.monotonic", iter(range(200)).__next__)
        bar = Progress("work", 100)
        bar.live = terminal
        for _ in range(100):
            bar.advance()
    shown = capsys.readouterr().err
    assert "work: 60%, 0:40 left" in shown
    assert shown.count("left") == lines
