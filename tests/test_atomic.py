import os

import pytest

from npradar import InputError
from npradar.experiments import write_atomically


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def disk_full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "result").write_text("old")
    monkeypatch.setattr("os.fsync", disk_full)
    with pytest.raises(InputError, match="No space left"):
        write_atomically(tmp_path / "result", b"new")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX modes, links and pipes")


@posix_only
@pytest.mark.parametrize("mode", [0o600, 0o664, 0o444])
def test_an_overwrite_keeps_the_mode(tmp_path, mode):
    (path := tmp_path / "result").write_text("old")
    path.chmod(mode)
    os.utime(path, (0, 0))
    write_atomically(path, b"new")
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("new", mode)
    assert path.stat().st_mtime > 0


@posix_only
@pytest.mark.parametrize("target_exists", [True, False])
def test_a_link_is_written_through(tmp_path, target_exists):
    (tmp_path / "elsewhere").mkdir()
    link, target = tmp_path / "link", tmp_path / "elsewhere" / "result"
    link.symlink_to("elsewhere/result")
    if target_exists:
        target.write_text("old")
    write_atomically(link, b"new")
    assert link.is_symlink()
    assert [file.read_text() for file in target.parent.iterdir()] == ["new"]


@posix_only
@pytest.mark.parametrize("kind", ["folder", "pipe", "loop of links"])
def test_only_an_ordinary_file_is_replaced(tmp_path, kind):
    path = tmp_path / "result"
    {"folder": os.mkdir, "pipe": os.mkfifo, "loop of links": path.symlink_to}[kind](path)
    with pytest.raises(InputError, match=r"cannot write .*result"):
        write_atomically(path, b"new")
    assert (os.listdir(tmp_path), path.is_file()) == (["result"], False)
