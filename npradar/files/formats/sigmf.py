"""SigMF recordings: raw samples, and JSON beside them that gives their type, rate and gaps."""

import hashlib
import json
import tarfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from npradar.errors import InputError
from npradar.files.access import MAX_TEXT_BYTES, require_size, size_of
from npradar.files.formats.contents import Contents, File, in_memory
from npradar.files.formats.raw_samples import most_bytes, sample_bytes, samples
from npradar.files.forms import sample_type_of

META, DATA = ".sigmf-meta", ".sigmf-data"
ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.bz2", ".sigmf.zip")
MAX_CHANNELS = 4  # of the greatest length, as all of them are loaded


def is_recording(path: Path) -> bool:
    """Samples that have lost their metadata are raw samples."""
    has_metadata = path.suffix == DATA and path.with_suffix(META).exists()
    return has_metadata or path.name.lower().endswith((META, *ARCHIVES))


class Recording:
    """The metadata, and the files beside it in a folder or an archive."""

    def __init__(self, path: Path, stack: ExitStack) -> None:
        size_of(path)
        self.members = _members(path, stack) if path.name.lower().endswith(ARCHIVES) else None
        found = [path.with_suffix(META)] if self.members is None else list(self.members)
        found = [name for name in found if name.suffix == META and not name.name.startswith("._")]
        if len(found) != 1:
            raise InputError(f"it holds {len(found)} recordings; unpack it, and give one")
        self.path = found[0]
        meta = json.loads(self.fetch(self.path.name, MAX_TEXT_BYTES))
        self.about: dict[str, Any] = meta["global"]
        self.rate = abs(float(self.about.get("core:sample_rate") or 0)) or None
        starts = [int(capture.get("core:sample_start", 0)) for capture in meta.get("captures", [])]
        offset = int(self.about.get("core:offset", 0))
        if min(starts, default=0) >= offset:  # or else they count from the start of this file
            starts = [start - offset for start in starts]
        self.captures = list(zip(starts, meta.get("captures", []), strict=True))

    def fetch(self, name: str, limit: int) -> bytes:
        path = self.path.with_name(Path(name).name)
        if self.members is None and path.exists():
            size_of(path, limit)
            return path.read_bytes()
        if not self.members or path not in self.members:
            raise InputError(f"its samples should be beside it, in {name}")
        size, opened = self.members[path]
        require_size(name, size, limit)
        return bytes(opened().read())


def read(file: File) -> Contents:
    recording = Recording(file.path, file.stack)
    about = recording.about
    for extension in about.get("core:extensions", []):
        if isinstance(extension, dict) and not extension.get("optional", True):
            raise InputError(f"it cannot be read without the SigMF extension {extension['name']!r}")
    kind = sample_type_of(about.get("core:datatype", ""))
    if not kind or file.request.sample_type not in ("", kind):
        wanted = file.request.sample_type or "a type of SigMF's"
        raise InputError(f"its core:datatype says {about.get('core:datatype')}, not {wanted}")
    count = int(about.get("core:num_channels", 1))
    limit = most_bytes(kind) * min(count, MAX_CHANNELS)
    data = recording.fetch(about.get("core:dataset", recording.path.stem + DATA), limit)
    digest = about.get("core:sha512")
    if digest and digest.lower() != hashlib.sha512(data).hexdigest():
        raise InputError("its samples do not match core:sha512, so they are cut short or changed")
    data = _without_headers(data, recording, count * sample_bytes(kind))
    channels = samples(data, kind).reshape(-1, count).T
    return Contents(
        [in_memory(f"channel{n}", values, role="real") for n, values in enumerate(channels)],
        noun=f"SigMF {kind}",
        attributes=[in_memory("sample_rate_hz", np.array(recording.rate or 0))],
        gaps=sorted({gap for gap in _gaps(recording) if 0 < gap < channels.shape[1]}),
    )


def _without_headers(data: bytes, recording: Recording, width: int) -> bytes:
    """Another format's file may be described too, with a header before each capture."""
    chunks = []
    position = headers = 0
    for start, capture in recording.captures:
        chunks.append(data[position : headers + start * width])
        headers += int(capture.get("core:header_bytes", 0))
        position = headers + start * width
    chunks.append(data[position : len(data) - int(recording.about.get("core:trailing_bytes", 0))])
    return b"".join(chunks)


def _gaps(recording: Recording) -> Iterator[int]:
    """The first sample of each capture that does not follow on, by its index or else its time."""
    lost = 0  # the samples missed so far
    last_time, last_start = "", 0  # of the last capture that gave its time
    for n, (start, capture) in enumerate(recording.captures):
        time = capture.get("core:datetime", "").rstrip("Z").split("+")[0]
        if "core:global_index" in capture:
            if n > 0 and capture["core:global_index"] - start != lost:
                yield start
            lost = capture["core:global_index"] - start
        elif time and last_time and _jumps(last_time, time, start - last_start, recording.rate):
            yield start
        if time:
            last_time, last_start = time, start


def _jumps(first: str, second: str, count: int, rate: float | None) -> bool:
    """Whether ``count`` samples cannot be shown to fill the time, to a sample or a last digit."""
    if first == second or not rate:
        return first != second
    elapsed = (np.datetime64(second, "ns") - np.datetime64(first, "ns")) / np.timedelta64(1, "s")
    digit = 10.0 ** -max(len(time.partition(".")[2]) for time in (first, second))
    return bool(digit > count / rate or abs(elapsed - count / rate) > max(1 / rate, digit))


def _members(path: Path, stack: ExitStack) -> dict[Path, tuple[int, Callable[[], Any]]]:
    """The size of each file in an archive, and a way to open it."""
    if stack.enter_context(path.open("rb")).read(4) == b"PK\3\4":
        zipped = stack.enter_context(zipfile.ZipFile(path))
        return {Path(m.filename): (m.file_size, partial(zipped.open, m)) for m in zipped.infolist()}
    tar = stack.enter_context(tarfile.open(path))  # noqa: SIM115
    for member in tar:  # before the time is spent on inflating it
        require_size(member.name, member.size, most_bytes("cf64") * MAX_CHANNELS)
    while tar.fileobj and tar.fileobj.read(2**20):
        pass  # to the end, where a compressed file has its checksum
    return {Path(m.name): (m.size, partial(tar.extractfile, m)) for m in tar if m.isfile()}
