"""SigMF recordings: raw samples, and JSON beside them that gives their type."""

import fnmatch
import hashlib
import json
import tarfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path, PurePosixPath

from npradar.arrays import Array
from npradar.errors import InputError
from npradar.files.access import MAX_TEXT_BYTES, MAX_VALUES, read_bytes
from npradar.files.formats.contents import Contents, File, by_name, in_memory, unnamed
from npradar.files.formats.raw_samples import samples
from npradar.files.formats.text.encoding import decode
from npradar.files.vocabulary.sample_types import sample_bytes, sample_type_of

META, DATA, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf"


def matches(file: File) -> bool:
    """Samples that have lost their metadata are raw samples."""
    has_metadata = file.suffix == DATA and file.path.with_suffix(META).exists()
    return has_metadata or file.suffix in (META, ARCHIVE)


@contextmanager
def read(file: File) -> Iterator[Contents]:
    values, kind = _samples(file.path)
    if file.request.sample_type not in ("", kind):
        raise InputError(f"its SigMF metadata says {kind}, not {file.request.sample_type}")
    channels = [in_memory(f"channel{n}", channel) for n, channel in enumerate(values.T)]
    variables = by_name(channels) if len(channels) > 1 else unnamed(values[:, 0])
    yield Contents(variables, noun=f"SigMF {kind}", unnamed=f"SigMF {kind} samples")


def _samples(path: Path) -> tuple[Array, str]:
    """The samples (time, channels), and their type."""
    if path.suffix.lower() != ARCHIVE:
        return _recording(path.stem, partial(_beside, path))
    with tarfile.open(path, "r:") as archive:
        files = {PurePosixPath(m.name).name: m for m in filter(tarfile.TarInfo.isfile, archive)}
        metadata = fnmatch.filter(files, f"*{META}")
        if len(metadata) != 1:
            raise InputError(
                f"it holds {len(metadata)} recordings; unpack it with tar, and give one"
            )
        return _recording(metadata[0].removesuffix(META), partial(_inside, archive, files))


def _beside(path: Path, name: str, limit: int) -> bytes:
    if not path.with_name(name).exists():
        raise InputError(f"its samples should be beside it, in {name}")
    return read_bytes(path.with_name(name), limit)


def _inside(
    archive: tarfile.TarFile, files: dict[str, tarfile.TarInfo], name: str, limit: int
) -> bytes:
    if name not in files or not (file := archive.extractfile(files[name])):
        raise InputError(f"it lacks {name}")
    if files[name].size > limit:
        raise InputError(f"{name} has {files[name].size:,} bytes, and the limit is {limit:,}")
    return file.read()


def _recording(stem: str, fetch: Callable[[str, int], bytes]) -> tuple[Array, str]:
    meta = json.loads(decode(fetch(stem + META, MAX_TEXT_BYTES)))
    settings = meta["global"]
    kind = sample_type_of(settings.get("core:datatype", ""))
    if not kind:
        raise InputError(f"its core:datatype, {settings.get('core:datatype')!r}, is not SigMF's")
    channels, width = settings.get("core:num_channels", 1), sample_bytes(kind)
    data = fetch(Path(settings.get("core:dataset", stem + DATA)).name, MAX_VALUES * width)
    digest = settings.get("core:sha512")
    if digest and digest.lower() != hashlib.sha512(data).hexdigest():
        raise InputError(
            "its samples do not match core:sha512, so they are cut short or changed; if you "
            "changed them, delete that entry"
        )
    # Another format's file may be described too. Its headers, before each capture, are skipped.
    chunks, position, passed = [], 0, settings.get("core:offset", 0)
    for capture in meta.get("captures", []):
        start = max(capture.get("core:sample_start", 0), passed)
        end = position + (start - passed) * channels * width
        chunks.append(data[position:end])
        position, passed = end + capture.get("core:header_bytes", 0), start
    chunks.append(data[position : len(data) - settings.get("core:trailing_bytes", 0)])
    return samples(b"".join(chunks), kind).reshape(-1, channels), kind
