"""Small SEG-Y files, built from the standard's byte positions with none of the code under test."""

import math
import struct
import warnings
from dataclasses import dataclass, field

import numpy as np

from seisdask_ingest import ReadOptions, scan

NUMPY_TYPES = {
    2: "i4",
    3: "i2",
    5: "f4",
    6: "f8",
    8: "i1",
    9: "i8",
    10: "u4",
    11: "u2",
    12: "u8",
    16: "u1",
}
TWO_BYTE_FIELDS = {29, 69, 71, 89, 105, 109, 115, 117, 215}


def ibm_word(value):
    if value == 0:
        return 0
    exponent = -(-math.frexp(abs(value))[1] // 4)
    fraction = int(abs(value) / 16.0**exponent * 2**24)
    return (value < 0) << 31 | (exponent + 64) << 24 | fraction


def whole_number(value, width, endian):
    return (int(value) % 256**width).to_bytes(width, endian)


def sample_bytes(trace, code, endian):
    if code == 1:
        return b"".join(whole_number(ibm_word(value), 4, endian) for value in trace.tolist())
    if code in (7, 15):
        return b"".join(whole_number(value, 3, endian) for value in trace)
    return trace.astype((">" if endian == "big" else "<") + NUMPY_TYPES[code]).tobytes()


def text_record(text, encoding="cp037"):
    return "".join(line.ljust(80) for line in text.split("\n")).ljust(3200).encode(encoding)


@dataclass
class Segy:
    """`headers` and `binary` map a first byte, or (first byte, width), to values."""

    traces: np.ndarray
    headers: dict = field(default_factory=dict)
    binary: dict = field(default_factory=dict)
    code: int = 5
    endian: str = "big"
    revision: tuple = (1, 0)
    text: bytes = text_record("C 1 TEST")
    extended: bytes = b""
    extra_header: bytes = b""
    tail: bytes = b""
    exact_interval: float = 0.0

    def file_header(self):
        header = bytearray(self.text + bytes(400))
        header[3500:3502] = self.revision
        header[3272:3280] = struct.pack(">d" if self.endian == "big" else "<d", self.exact_interval)
        usual = {3217: 4000, 3221: len(self.traces[0]), 3225: self.code, 3255: 1}
        for key, value in (usual | self.binary).items():
            byte, width = key if isinstance(key, tuple) else (key, 2)
            header[byte - 1 : byte - 1 + width] = whole_number(value, width, self.endian)
        return bytes(header) + self.extended

    def trace(self, number):
        header, samples = bytearray(240), self.traces[number]
        for key, values in ({29: 1, 115: len(samples), 117: 4000} | self.headers).items():
            byte, width = key if isinstance(key, tuple) else (key, 4 - 2 * (key in TWO_BYTE_FIELDS))
            value = values[number] if np.ndim(values) else values
            header[byte - 1 : byte - 1 + width] = whole_number(value, width, self.endian)
        if not isinstance(samples, bytes):
            samples = sample_bytes(samples, self.code, self.endian)
        return bytes(header) + self.extra_header + samples

    def write(self, path):
        traces = b"".join(map(self.trace, range(len(self.traces))))
        path.write_bytes(self.file_header() + traces + self.tail)
        return path

    def keep(self, order):
        """Only these traces, in this order."""
        self.traces = self.traces[order]
        self.headers = {k: v[order] if np.ndim(v) else v for k, v in self.headers.items()}
        return self


def amplitudes(*shape):
    """Whole numbers that every format holds exactly."""
    return np.random.default_rng(0).integers(1, 128, shape).astype(np.float32)


def cube(inlines=range(10, 15), crosslines=range(20, 26), samples=12, at=(189, 193), **details):
    """A full, rotated cube sorted by inline, and its samples."""
    inline, crossline = (g.ravel() for g in np.meshgrid(inlines, crosslines, indexing="ij"))
    values = amplitudes(len(inlines), len(crosslines), samples)
    headers = {
        71: -100,
        181: 60_000_000 + 2003 * crossline - 1499 * inline,
        185: 610_000_000 + 1499 * crossline + 2003 * inline,
    }
    headers |= dict(zip(at, (inline, crossline), strict=False)) | details.pop("headers", {})
    return Segy(values.reshape(-1, samples).copy(), headers, **details), values


def read(path, **options):
    """The scan of a file, and all its samples."""
    found = scan(path, ReadOptions(**options))
    return found, found.reader.read()


def warned(found, words):
    return any(words in warning for warning in found.notes.warnings)


def quietly(function, *arguments, **keywords):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return function(*arguments, **keywords)
