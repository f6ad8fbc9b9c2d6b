"""Samples to and from float32. The 4-byte floats, which nearly all surveys use, are compiled."""

import hashlib
import sys
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seisdask_ingest.compiling import exact
from seisdask_ingest.errors import SegyError
from seisdask_ingest.standard.fields import Bytes, Endian, Integers, order_mark
from seisdask_ingest.standard.formats import FIXED_GAIN, IBM, IEEE, SampleFormat

Floats = NDArray[np.float32]
_Words = NDArray[np.uint32]
_Hashes = NDArray[np.uint64]

_SIGN = 0x80000000
_MAGNITUDE = 0x7FFFFFFF
_INFINITY = 0x7F800000
_NAN = 0x7FC00000

# What programs write for no data. The last are the ends of the integer and float formats.
_HUGE_NULLS = (1e20, 1e25, 1e30, 1e31, 1e32, 1e33, 1e35, 1e36, 9.96921e36, 1e37, 1e38, 1.70141e38)
KNOWN_NULLS = (
    *(-999.25, 999.25, -9999.25, -999.99, -9999.99, -999.0, -9999.0, -99999.0, -999999.0),
    *(-9999999.0, 9999.0, 99999.0, 999999.0, -32768.0, -2147483648.0),
    *(sign * size for size in (*_HUGE_NULLS, 3.4028235e38) for sign in (1, -1)),
)
_SMALLEST_NULL = 999.0
# Amplitudes take such a value by chance, but not so many times running, nor so far above the rest.
_NULL_RUN, _CLIPPED_RUN, _NULL_RATIO = 4, 16, 20.0
# The columns of a census.
CENSUS = ("has_data", "missing", "altered", "suspect", "suspects")


@exact
def _ordered(word: Any, swap: bool) -> Any:
    swapped = (word >> 24) | ((word >> 8) & 0xFF00) | ((word & 0xFF00) << 8) | (word << 24)
    return np.uint32(swapped) if swap else np.uint32(word)


@exact
def _power_of_two(exponent: Any) -> Any:
    return np.int64((exponent + 1023) << 52).view(np.float64)


@exact
def _from_ibm(word: Any) -> Any:
    # Exact in float64, unnormalised fractions included, so there is one rounding at most.
    magnitude = np.int32(word & 0xFFFFFF) * _power_of_two(4 * ((word >> 24) & 0x7F) - 280)
    return np.uint32(np.float32(magnitude).view(np.uint32) | (word & _SIGN))


@exact
def _to_ibm(word: Any) -> Any:
    magnitude = np.float64(np.uint32(word & _MAGNITUDE).view(np.float32))
    exponent = ((np.float64(magnitude).view(np.int64) >> 52) - 1019) >> 2
    fraction = np.int32(np.rint(magnitude * _power_of_two(24 - 4 * exponent)))
    return np.uint32((word & _SIGN) | (((exponent + 64) << 24) | fraction if fraction else 0))


@exact
def _decode_floats(
    traces: _Words, first: int, rows: Integers, out: _Words, to: Integers, ibm: bool, swap: bool
) -> None:
    for trace in range(rows.size):
        source, target = traces[rows[trace], first:], out[to[trace]]
        if ibm:
            for sample in range(target.size):
                word = _from_ibm(_ordered(source[sample], swap))
                target[sample] = _NAN if word & _MAGNITUDE == _INFINITY else word
        else:
            for sample in range(target.size):
                word = _ordered(source[sample], swap)
                target[sample] = _NAN if word & _MAGNITUDE == _INFINITY else word


@exact
def _encode_floats(
    samples: _Words, rows: Integers, traces: _Words, ibm: bool, swap: bool, keep_gaps: bool
) -> Integers:
    gaps = np.empty(rows.size, np.int64)
    first = traces.shape[1] - samples.shape[1]
    for trace in range(rows.size):
        source, target = samples[rows[trace]], traces[trace, first:]
        count = np.int32(0)
        for sample in range(source.size):
            word = source[sample]
            missing = word & _INFINITY == _INFINITY
            count = np.int32(count + missing)
            word = np.uint32(0) if missing and not keep_gaps else word
            target[sample] = _ordered(_to_ibm(word) if ibm else word, swap)
        gaps[trace] = count
    return gaps


@exact
def _weighted_sum(words: _Words, weights: _Hashes) -> np.uint64:
    total = np.uint64(0)
    for k in range(words.size):
        total += np.uint64(words[k]) * weights[k]
    return total


@exact
def _value(raw: Any, ibm: bool, swap: bool) -> Any:
    word = _ordered(raw, swap)
    return np.float64(np.uint32(_from_ibm(word) if ibm else word).view(np.float32))


@exact
def _known_null(value: float, known: NDArray[np.float64]) -> int:
    """Its place among the known nulls, or -1."""
    if abs(value) >= _SMALLEST_NULL:
        for k in range(known.size):
            # IBM floats hold a decimal fraction or a power of ten only to six digits.
            error = abs(value - known[k])
            if error <= 1e-5 * abs(known[k]) and (
                abs(value) > 1e19 or error <= 0.004 * (known[k] % 0.25 > 0)
            ):
                return k
    return -1


@exact
def _count_null(source: _Words, raw: Any, ibm: bool, swap: bool) -> int:
    """How many samples are this known null, or 0 if they look like amplitudes."""
    count, run, longest, others = 0, 0, 0, 0.0
    for sample in range(source.size):
        if source[sample] == raw:
            count, run = count + 1, run + 1
            longest = max(longest, run)
        else:
            run, other = 0, abs(_value(source[sample], ibm, swap))
            if others < other < 1e19:
                others = other
    size = abs(_value(raw, ibm, swap))
    needed = _CLIPPED_RUN if size in (32768.0, 2147483648.0) else _NULL_RUN
    needed = max(_NULL_RUN, min(needed, source.size))
    stands_out = size > _NULL_RATIO * others and (others > 0 or size > 1e19 or size % 1 > 0)
    return count if longest >= needed or stands_out else 0


@exact
def _find_null(
    source: _Words, ibm: bool, swap: bool, known: NDArray[np.float64]
) -> tuple[int, int]:
    """The first known null in a trace, and how often it occurs. Ordinary traces are soon done."""
    top, repeats = np.uint32(0), np.int32(0)
    for sample in range(source.size):
        word = np.uint32(_ordered(source[sample], swap) & _MAGNITUDE)
        top = max(top, np.uint32(word if ibm or word < _INFINITY else 0))
    if abs(_value(top, ibm, False)) < _SMALLEST_NULL:
        return 0, 0
    for signed in (top, np.uint32(top | _SIGN)):
        which = _known_null(_value(signed, ibm, False), known)
        count = _count_null(source, _ordered(signed, swap), ibm, swap) if which >= 0 else 0
        if count:
            return which, count
    later = source[1:]
    for sample in range(later.size):
        repeats = np.int32(repeats + ((later[sample] == source[sample]) & (later[sample] != 0)))
    tried = np.uint32(0)
    for sample in range(0, later.size if repeats >= _NULL_RUN - 1 else 0, _NULL_RUN - 1):
        raw = source[sample]
        if raw != later[sample] or raw == tried:
            continue
        if source[max(sample - 2, 0)] == raw or source[min(sample + 2, later.size)] == raw:
            tried, which = raw, _known_null(_value(raw, ibm, swap), known)
            count = _count_null(source, raw, ibm, swap) if which >= 0 else 0
            if count:
                return which, count
    return 0, 0


@exact
def _find_nulls(traces: _Words, known: NDArray[np.float64], counts: Integers) -> None:
    for trace in range(traces.shape[0]):
        counts[trace, 3], counts[trace, 4] = _find_null(traces[trace], False, False, known)


def find_nulls(samples: Floats, counts: Integers) -> None:
    """Fill the last two columns of a census from decoded traces."""
    _find_nulls(samples.view(np.uint32), np.array(KNOWN_NULLS), counts)


@exact
def _census_floats(
    traces: _Words,
    first: int,
    ibm: bool,
    swap: bool,
    weights: _Hashes,
    known: NDArray[np.float64],
    counts: Integers,
) -> _Hashes:
    hashes = np.empty(traces.shape[0], np.uint64)
    for trace in range(traces.shape[0]):
        hashes[trace] = _weighted_sum(traces[trace], weights)  # while the trace is in the cache
        source = traces[trace, first:]
        bits = np.uint32(0)
        missing = altered = np.int32(0)
        for sample in range(source.size):
            word = np.uint32(_ordered(source[sample], swap) & _MAGNITUDE)
            if ibm:
                bits = np.uint32(bits | (word & 0xFFFFFF))
                missing = np.int32(missing + ((word >= 0x61100000) & (word & 0xF00000 != 0)))
                # Unnormalised, or outside the range in which float32 holds every IBM fraction.
                unusual = (word & 0xF00000 == 0) | (word < 0x21000000) | (word >= 0x61000000)
                altered = np.int32(altered + (unusual & (word != 0)))
            else:
                bits = np.uint32(bits | word)
                missing = np.int32(missing + (word >= _INFINITY))
                altered = np.int32(altered + (word == _INFINITY))
        counts[trace, 0], counts[trace, 1], counts[trace, 2] = bits != 0, missing, altered
        counts[trace, 3], counts[trace, 4] = _find_null(source, ibm, swap, known)
    return hashes


@exact
def _weighted_sums(traces: _Words, weights: _Hashes) -> _Hashes:
    sums = np.empty(traces.shape[0], np.uint64)
    for trace in range(traces.shape[0]):
        sums[trace] = _weighted_sum(traces[trace], weights)
    return sums


@lru_cache(4)
def _weights(count: int) -> _Hashes:
    random = np.frombuffer(hashlib.shake_128(b"trace").digest(8 * count), "<u8")
    return np.asarray(random | np.uint64(1))


def trace_hashes(traces: Bytes) -> _Hashes:
    """A hash of every byte of each trace: its words times odd random numbers, summed.

    A change to one word always changes it. Calling a library for each trace would hold the GIL.
    """
    if spare := -traces.shape[1] % 4:
        traces = np.pad(traces, ((0, 0), (0, spare)))
    return _weighted_sums(traces.view(np.uint32), _weights(traces.shape[1] // 4))


def sum_in_place(hashes: _Hashes, numbers: NDArray[np.integer]) -> int:
    """Modulo 2⁶⁴, the sum of this over a file is the same however the file is cut into pieces.

    Each hash is stirred with its trace's place, so that swapping two traces changes the sum.
    """
    mixed = hashes + numbers.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for _ in range(2):
        mixed ^= mixed >> np.uint64(32)
        mixed *= np.uint64(0xD6E8FEB86659FD93)
    return int((mixed ^ (mixed >> np.uint64(32))).sum())


def _numbers(raw: Bytes, form: SampleFormat, endian: Endian) -> NDArray[Any]:
    """The samples of the formats that are not compiled, as numbers that NumPy can cast."""
    if form == FIXED_GAIN:
        words = raw.view(f"{order_mark(endian)}u4").astype(np.int32)
        magnitude = np.ldexp(words & 0x7FFF, -((words >> 16) & 0xFF))
        return np.asarray(np.where(words & 0x8000, -magnitude, magnitude))
    if form.size != 3:
        return raw.view(f"{order_mark(endian)}{form.kind}{form.size}")
    high, middle, low = (raw[:, k::3] for k in ((0, 1, 2) if endian == "big" else (2, 1, 0)))
    top = high.view(f"{form.kind}1").astype(np.int32)
    return np.asarray(top << 16 | middle.astype(np.int32) << 8 | low)


def decode(
    traces: Bytes,
    first_byte: int,
    form: SampleFormat,
    endian: Endian,
    rows: Integers,
    out: Floats,
    targets: Integers,
) -> None:
    """Fill `out[targets]` from `traces[rows]`, from `first_byte` on. Infinities become NaN."""
    if form in (IBM, IEEE):
        words, bits, swap = traces.view(np.uint32), out.view(np.uint32), endian != sys.byteorder
        _decode_floats(words, first_byte // 4, rows, bits, targets, form == IBM, swap)
        return
    raw = traces[rows, first_byte : first_byte + out.shape[1] * form.size]
    with np.errstate(over="ignore", invalid="ignore"):
        values = _numbers(raw, form, endian).astype(np.float32)
    if form.kind == "f":
        values[np.isinf(values)] = np.nan
    out[targets] = values


def census(
    traces: Bytes, first_byte: int, form: SampleFormat, endian: Endian, counts: Integers
) -> _Hashes:
    """Fill the `CENSUS` of each trace, and give the `trace_hashes`.

    That is whether it holds anything but zeros, how many samples read as NaN, how many cannot be
    written back as the same bytes, which of `KNOWN_NULLS` it seems to hold, and how many of that.
    """
    if form in (IBM, IEEE):
        words, swap = traces.view(np.uint32), endian != sys.byteorder
        weights, known = _weights(words.shape[1]), np.array(KNOWN_NULLS)
        return _census_floats(words, first_byte // 4, form == IBM, swap, weights, known, counts)
    values = _numbers(traces[:, first_byte:], form, endian)
    counts[:, 0], counts[:, 1:] = values.any(axis=1), 0
    if form.size > 1:
        with np.errstate(over="ignore", invalid="ignore"):
            narrowed = values.astype(np.float32, order="C")
            if form.size >= 4:
                counts[:, 1] = np.count_nonzero(~np.isfinite(narrowed), axis=1)
                counts[:, 2] = np.count_nonzero(narrowed != values, axis=1)
        find_nulls(narrowed, counts)
    return trace_hashes(traces)


def encode(
    samples: Floats,
    rows: Integers,
    traces: Bytes,
    form: SampleFormat,
    endian: Endian,
    keep_gaps: bool,
) -> Integers:
    """Write `samples[rows]` to the end of each of `traces`, and count the gaps in each.

    A gap is a sample that is not finite. It becomes zero unless `keep_gaps`, which only the IEEE
    formats can honour.
    """
    if form in (IBM, IEEE):
        bits, words, swap = samples.view(np.uint32), traces.view(np.uint32), endian != sys.byteorder
        return _encode_floats(bits, rows, words, form == IBM, swap, keep_gaps)
    values = samples[rows]
    gaps = ~np.isfinite(values)
    if not keep_gaps:
        values[gaps] = 0
    target = traces[:, -samples.shape[1] * form.size :]
    width = 4 if form.size == 3 else form.size
    with np.errstate(invalid="ignore"):
        raw = values.astype(f"{order_mark(endian)}{form.kind}{width}").view(np.uint8)
    used = slice(width - form.size, None) if endian == "big" else slice(form.size)
    target[:] = raw.reshape(*values.shape, width)[..., used].reshape(target.shape)
    if form.kind != "f" and not np.array_equal(_numbers(target, form, endian), values):
        raise SegyError(
            f"The values do not fit sample format {form}, and --preserve does not scale them. "
            "Leave it out, or use --format ieee to keep the headers and write floats."
        )
    return np.asarray(gaps.sum(axis=1), np.int64)
