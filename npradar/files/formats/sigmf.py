"""SigMF recordings: raw samples, and JSON beside them that gives their type."""

import hashlib
import json
import tarfile
from collections.abc import Callable
from pathlib import Path, PurePosixPath

from npradar.arrays import Array
from npradar.errors import InputError
from npradar.files.access import read_bytes
from npradar.files.formats import raw
from npradar.files.spelling import MAX_TEXT_BYTES, decode

META, DATA, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf"


def is_recording(path: Path) -> bool:
    suffix = path.suffix.lower()
    return suffix in (META, ARCHIVE) or (suffix == DATA and path.with_suffix(META).exists())


def read_recording(path: Path, limit: int) -> tuple[Array, str]:
    """At most ``limit`` samples (time, channels), and their type."""
    if path.suffix.lower() != ARCHIVE:

        def beside(name: str, most: int) -> bytes:
            if not path.with_name(name).exists():
                raise InputError(f"its samples should be beside it, in {name}")
            return read_bytes(path.with_name(name), most)

        return _recording(path.stem, beside, limit)
    with tarfile.open(path, "r:") as archive:
        members = [member for member in archive if member.isfile()]
        files = {PurePosixPath(member.name).name: member for member in members}
        stems = [name.removesuffix(META) for name in files if name.endswith(META)]
        if len(stems) != 1:
            raise InputError(f"it holds {len(stems)} recordings; unpack it with tar, and give one")

        def inside(name: str, most: int) -> bytes:
            if name not in files or not (file := archive.extractfile(files[name])):
                raise InputError(f"it lacks {name}")
            if files[name].size > most:
                raise InputError(
                    f"{name} has {files[name].size:,} bytes, and the limit is {most:,}"
                )
            return file.read()

        return _recording(stems[0], inside, limit)


def _recording(stem: str, read: Callable[[str, int], bytes], limit: int) -> tuple[Array, str]:
    meta = json.loads(decode(read(stem + META, MAX_TEXT_BYTES)))
    settings = meta["global"]
    kind = raw.sample_type(settings.get("core:datatype", ""))
    if not kind:
        raise InputError(f"its core:datatype, {settings.get('core:datatype')!r}, is not SigMF's")
    channels, width = settings.get("core:num_channels", 1), raw.sample_bytes(kind)
    data = read(Path(settings.get("core:dataset", stem + DATA)).name, limit * width)
    if (digest := settings.get("core:sha512")) and digest.lower() != hashlib.sha512(
        data
    ).hexdigest():
        raise InputError(
            "its samples do not match core:sha512, so they are cut short or changed; if you "
            "changed them, delete that entry"
        )
    # Another format's file may be described too. Its headers, before each capture, are skipped.
    chunks, position, passed = [], 0, settings.get("core:offset", 0)
    for capture in meta.get("captures", []):
        if header := capture.get("core:header_bytes", 0):
            end = position + max(capture["core:sample_start"] - passed, 0) * channels * width
            chunks.append(data[position:end])
            position, passed = end + header, max(capture["core:sample_start"], passed)
    chunks.append(data[position : len(data) - settings.get("core:trailing_bytes", 0)])
    return raw.samples(b"".join(chunks), kind).reshape(-1, channels), kind
