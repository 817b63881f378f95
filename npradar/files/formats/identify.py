"""Telling a file's format. To add a format, give its reader a line in ``_reader``."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from npradar.errors import InputError
from npradar.files.access import size_of
from npradar.files.formats import hdf5, json_arrays, mat, npy, raw_samples, sigmf, text
from npradar.files.formats.contents import Contents, File
from npradar.files.forms import Request, sample_type_of

AS_NPY = "load it with its own library, and save the samples with numpy.save"
# Formats that are not read, known by their first bytes so that the refusal can name them.
REFUSED = {
    (b"# Created by Octave",): f"it is in Octave's own text format; {mat.SAVE_V7}",
    (b"Octave-1-",): f"it is in Octave's own binary format; {mat.SAVE_V7}",
    (b"CDF\1", b"CDF\2", b"CDF\5"): f"it is a classic netCDF file; {AS_NPY}",
    (b"RIFF", b"RF64"): f"it is a WAV file; {AS_NPY}",
    (b"\x0e\x03\x13\x01", b"TDSm"): f"it is an HDF4 or TDMS file; {AS_NPY}",
    (b"PAR1\x15", b"ARROW1"): "it is a Parquet or Arrow file; save the table as CSV",
    (b"\xd0\xcf\x11\xe0",): "it is an Excel spreadsheet; save the sheet as CSV",
    (b"\x80\x04\x95", b"\x80\x05\x95"): "it is a pickle, which is never loaded; use numpy.save",
    (b"\x1f\x8b\x08",): f"it is compressed with gzip; unpack it, or if Octave's, {mat.SAVE_V7}",
    (b"\xfd7zXZ\0",): "it is compressed with xz; unpack it",
    tuple(b"BZh%d1AY&SY" % n for n in range(1, 10)): "it is compressed with bzip2; unpack it",
    (b"\x28\xb5\x2f\xfd", b"\x04\x22\x4d\x18"): "it is compressed with Zstandard or LZ4; unpack it",
    (b"7z\xbc\xaf\x27\x1c", b"Rar!\x1a\x07"): "it is a 7z or RAR archive; unpack it",
    (b"\0\5\26\7\0\2\0\0",): "macOS made it for the attributes of the file without the '._'",
}


@contextmanager
def open_file(path: Path, request: Request) -> Iterator[Contents]:
    """The file's contents. Its arrays can be loaded for as long as it is open."""
    size_of(path)
    with ExitStack() as stack:
        head = stack.enter_context(path.open("rb")).read(8192)
        file = File(path, path.suffix.lower(), head, request, stack)
        read = _reader(file)
        if request.sample_type and read not in (raw_samples.read, sigmf.read):
            raise InputError(f"it holds arrays, not raw samples; leave out {request.flag('as')}")
        yield read(file)


def _reader(file: File) -> Callable[[File], Contents]:
    """First bytes count for more than an ending, which can be wrong."""
    head = file.head
    if sigmf.is_recording(file.path):
        return sigmf.read
    if head.startswith(b"\x93NUMPY"):
        return npy.read_npy
    if head.startswith((b"PK\3\4", b"PK\5\6")):
        return npy.read_npz
    # HDF5's signature may follow a block of the writer's own, as it does in a MAT file.
    if head.find(b"\x89HDF\r\n\x1a\n") in (0, 512, 1024, 2048, 4096) or head[:10] == b"MATLAB 7.3":
        return hdf5.read
    for signatures, message in REFUSED.items():
        if head.startswith(signatures):
            raise InputError(message)
    if head[257:263] in (b"ustar\0", b"ustar "):
        raise InputError("it is a tar archive; unpack it, or if it is SigMF end its name in .sigmf")
    # MAT v4 has no signature, and save -ascii writes text under the same ending.
    if head.startswith(b"MATLAB 5.0") or (file.suffix == ".mat" and b"\0" in head):
        return mat.read
    if file.suffix in (".npy", ".npz", ".h5", ".hdf5"):
        raise ValueError("it has the wrong first bytes")
    if file.suffix == ".json":
        return json_arrays.read
    has_type = file.request.sample_type or sample_type_of(file.suffix[1:])
    return raw_samples.read if has_type or text.is_binary(head) else text.read
