"""Small files in formats that no library writes with the quirks that the tests need. They hold `noise(4, 6)`."""

import struct

import hdf5storage
import numpy as np
import scipy.io
from support import SITES, noise


def write_brainvision(path, keys="", binary="", markers="", names=SITES, unit="µV", encoding="utf-8"):
    np.rint(noise(4, 6).T * 10).astype("<i2").tofile(path.with_suffix(".eeg"))
    codepage = {"utf-8": "UTF-8", "cp1252": "ANSI"}[encoding]
    common = f"[Common Infos]\nCodepage={codepage}\nDataFile={path.stem}.eeg\n"
    channels = "".join(f"Ch{row + 1}={name},,0.1,{unit}\n" for row, name in enumerate(names))
    path.write_text(
        f"Brain Vision Data Exchange Header File Version 1.0\n{common}MarkerFile={path.stem}.vmrk\nDataFormat=BINARY\n"
        f"DataOrientation=MULTIPLEXED\nNumberOfChannels=4\nSamplingInterval=7812.5\n{keys}\n"
        f"[Binary Infos]\nBinaryFormat=INT_16\n{binary}\n[Channel Infos]\n{channels}",
        encoding,
    )
    marker_text = f"Brain Vision Data Exchange Marker File, Version 1.0\n{common}[Marker Infos]\n{markers}"
    path.with_suffix(".vmrk").write_text(marker_text, encoding)
    return path


def structures(**fields):
    return np.array(list(zip(*fields.values(), strict=True)), [(name, object) for name in fields])[None]


def write_eeglab(path, events=None, hdf5=False, as_matlab=False, nested=True, compressed=False, **others):
    """With `as_matlab`, integers are doubles that are stored in a smaller type, as MATLAB does with whole numbers."""
    fields = {"data": noise(4, 6).astype("f4"), "srate": 128.0, "nbchan": 4.0, "pnts": 768.0, "trials": 1.0}
    fields["chanlocs"] = structures(labels=SITES)
    if events:
        fields["event"] = structures(**events)
    content = fields | others
    if nested:
        content = {"EEG": content}
    if hdf5:
        hdf5storage.savemat(str(path), content, appendmat=False, store_python_metadata=False)
    else:
        scipy.io.savemat(path, content, do_compression=compressed)
    if as_matlab:
        flags_of_int64, flags_of_double = (struct.pack("=4I", 6, 8, code, 0) for code in (14, 6))
        path.write_bytes(path.read_bytes().replace(flags_of_int64, flags_of_double))
    return path


def _chunk(tag, content):
    return b"\x04" + struct.pack("<IH", len(content) + 2, tag) + content


def xdf_stream(number, kind, sfreq, stamps, values, channels=(), clock_offset=0.0):
    """The chunks of a stream. `values` are texts or (samples, channels), and `channels` (label, unit, type)."""
    is_text = isinstance(values[0], str)
    described = "".join(
        f"<channel><label>{label}</label><unit>{unit}</unit><type>{word}</type></channel>"
        for label, unit, word in channels
    )
    header = (
        f"<info><name>Stream{number}</name><type>{kind}</type><nominal_srate>{sfreq}</nominal_srate>"
        f"<channel_count>{1 if is_text else len(values[0])}</channel_count>"
        f"<channel_format>{'string' if is_text else 'float32'}</channel_format>"
        f"<desc><channels>{described}</channels></desc></info>"
    )
    samples = b"\x04" + struct.pack("<I", len(stamps))
    for stamp, value in zip(stamps, values, strict=True):
        samples += b"\x08" + struct.pack("<d", stamp - clock_offset)
        if is_text:
            samples += bytes([1, len(value.encode())]) + value.encode()
        else:
            samples += np.asarray(value, "<f4").tobytes()
    stream = struct.pack("<I", number)
    offset = struct.pack("<2d", stamps[0] - clock_offset, clock_offset)
    return _chunk(2, stream + header.encode()) + _chunk(3, stream + samples) + _chunk(4, stream + offset)


def write_xdf(path, *streams):
    path.write_bytes(b"XDF:" + _chunk(1, b"<info><version>1.0</version></info>") + b"".join(streams))
    return path
