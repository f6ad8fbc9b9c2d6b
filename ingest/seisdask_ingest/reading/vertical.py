"""The vertical axis: its interval, its start, and whether it is time or depth."""

import math
import re
import struct
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from seisdask_ingest.errors import Notes, SegyError
from seisdask_ingest.reading.file_layout import Layout
from seisdask_ingest.reading.options import MAX_SAMPLES, ReadOptions
from seisdask_ingest.reading.trace_sample import HeaderSample
from seisdask_ingest.standard import fields, words
from seisdask_ingest.standard.text import SIGNATURE, decode_text

MILLISECONDS = {"ms": 1.0, "µs": 1e-3, "ns": 1e-6}

_MOST_STRETCH = 10
_DEPTH_TRACE = 25
_METRES, _FEET = r"M|METERS?|METRES?", r"FT|FEET|FOOT"
_STEP = r"\b(?:SAMPLE|SAMPLING|DEPTH) +(?:INTERVAL|RATE|STEP|INCREMENT)\W{0,20}[\d.]* *\(?"


def _statement(domain: str, units: str) -> re.Pattern[str]:
    """Phrases that state the domain of the data, as opposed to mentioning it."""
    return re.compile(
        rf"\bIN {domain}\b|\b{domain}[- ]DOMAIN\b|\b(?:DOMAIN|AXIS)\W{{1,20}}{domain}\b"
        rf"|\b{domain} MIN:|{_STEP}(?:{units})\b",
        re.IGNORECASE,
    )


_SAYS_DEPTH = _statement("DEPTH", f"{_METRES}|{_FEET}")
_SAYS_TIME = _statement("(?:TIME|TWT)", "MS|MSEC|US|MILLISECONDS?|MICROSECONDS?")
_HINTS_DEPTH = re.compile(r"\bP(?:RE)?SDM\b|\bDEPTH[- ](?:MIGRAT|CONVER|VOLUME|CUBE)", re.I)
_OPENDTECT = r"\bDEPTH SURVEY: 1 SEG-Y MILLISEC = 1 *\(?"
# The best evidence first.
_DEPTH_UNITS = [
    re.compile(rf"{lead}(?:({_METRES})|{_FEET})\b", re.I)
    for lead in (_OPENDTECT, _STEP, r"\bDEPTH(?: UNITS?\W{1,20}| IN | *\()")
]
# Radar's samples are too close for microseconds, so its writers put a smaller unit in their place.
_FINE = r"(?:(PICO-? ?SEC[A-Z]*|PSEC|PS)|NANO-? ?SEC[A-Z]*|NSEC|NS)\b"
_INTERVAL = r"\b(?:(?:SAMPL[A-Z]*|TIME)[ _]+(?:INT[A-Z]*|RATE|STEP|INC[A-Z]*|PERIOD)|DT)\b"
_SAYS_FINE = re.compile(rf"{_INTERVAL}[^\d\n]{{0,30}}?(?:(\d*\.?\d+) *\(?|\b){_FINE}", re.I)
_SAYS_PICOSECONDS = re.compile(r"\bPICO-? ?SEC[A-Z]*", re.I)
_HINTS_RADAR = re.compile(r"\bGPR\b|\b(?:GEO)?RADAR[A-Z]*|\bNANO-? ?SEC[A-Z]*|\d ?MHZ\b", re.I)
# Seismic Unix's kinds of trace that run along frequency or wavenumber.
_SU_TRANSFORMS = (*range(110, 120), 121, 122, 123)
# Depths of things, which say nothing about the axis.
_THINGS = "WATER|SEA ?(?:BED|FLOOR)|BOTTOM|SOURCE|SHOT|GUN|CHARGE|HOLE|STREAMER|CABLE|TOW|RECEIVER"
_OTHER_DEPTHS = re.compile(rf"\b(?:{_THINGS}|WELL|TARGET|DATUM)S?[- _.]*DEPTH", re.I)


@dataclass(frozen=True)
class VerticalAxis:
    """Evenly spaced samples, in m or ft for depth, and for time in ms unless it is radar's."""

    start: float
    interval: float
    count: int
    unit: str = "ms"

    @property
    def name(self) -> str:
        """The name of the dimension: time or depth."""
        return "time" if self.unit in MILLISECONDS else "depth"

    @property
    def values(self) -> NDArray[np.float64]:
        """The position of each sample, rounded so that 0.1 + 0.2 can be selected as 0.3."""
        digits = math.ceil(math.log10(abs(self.start) + self.interval * self.count))
        steps = np.arange(self.count, dtype=np.float64)
        return (self.start + self.interval * steps).round(12 - digits)

    def cropped(self, low: float, high: float) -> tuple[int, "VerticalAxis"]:
        """The part within inclusive limits, and the index at which it begins."""
        values = self.values
        (kept,) = np.nonzero((values >= low) & (values <= high))
        if not kept.size:
            raise SegyError(
                f"--times {low:g}:{high:g} holds no sample. The file runs from {values[0]:g} to "
                f"{values[-1]:g} {self.unit}."
            )
        return int(kept[0]), replace(self, start=float(values[kept[0]]), count=kept.size)


def find_unit(
    header: bytes, text: str, sample: HeaderSample, options: ReadOptions, notes: Notes
) -> str:
    """The axis's unit. No header is reliable here, so depth is never taken in silence."""
    if SIGNATURE in text:  # the names and paths that it quotes state nothing
        text = SIGNATURE + " " + " ".join(re.findall(r"(?m)^C.. (Vertical axis: .*)", text))
    text = _OTHER_DEPTHS.sub("other", text)
    depth, time = _SAYS_DEPTH.search(text), _SAYS_TIME.search(text)
    if outright := re.search(rf"{_OPENDTECT}\w*", text, re.I):
        depth, time = outright, None
    kinds = set(sample[fields.TRACE_KIND].tolist())
    if options.domain or options.depth_unit or options.time_unit:
        is_depth, reason = options.domain != "time" and not options.time_unit, "as given"
    elif depth and not time:
        is_depth, reason = True, f'the text header says "{depth[0]}"'
    elif kinds <= {_DEPTH_TRACE, fields.SU_DEPTH} and not (time and SIGNATURE in text):
        is_depth, reason = True, f"bytes {fields.TRACE_KIND} mark the traces as depth data"
    else:
        is_depth, reason = False, "as nothing states that it is depth"
        if hint := depth or (None if time else _HINTS_DEPTH.search(text)):
            notes.warnings.append(
                f'The vertical axis is read as time, but the text header mentions "{hint[0]}". '
                "If it is depth, use --domain depth."
            )
    if len(header.strip(b"\0")) == 0 and kinds <= set(_SU_TRANSFORMS):
        notes.warnings.append(
            f"Bytes {fields.TRACE_KIND} hold {min(kinds)}, with which Seismic Unix marks a "
            "spectrum or another transform. The vertical axis is labelled as time all the same."
        )
    if not is_depth:
        unit, evidence = _time_unit(header, text, sample, options, notes)
        reason = evidence or reason
    else:
        stated = next(filter(None, (pattern.search(text) for pattern in _DEPTH_UNITS)), None)
        measured = fields.LENGTH_UNITS.get(fields.FILE_LENGTH_UNIT.value(header, sample.endian))
        known = options.depth_unit or (("m" if stated[1] else "ft") if stated else measured)
        unit = known or "m"
        if not known:
            notes.warnings.append("No depth unit is stated, so m is used. --depth-unit sets it.")
        if reason != "as given" and SIGNATURE not in text:
            notes.warnings.append(
                f"The vertical axis is read as depth in {unit}, because {reason}. "
                "--domain and --depth-unit override that."
            )
    notes.detected["domain"] = f"{'depth' if is_depth else 'time'} in {unit}, {reason}"
    return unit


def _time_unit(
    header: bytes, text: str, sample: HeaderSample, options: ReadOptions, notes: Notes
) -> tuple[str, str]:
    """The unit of which the interval fields hold thousandths, and the evidence for it."""
    if options.time_unit:
        return options.time_unit.replace("u", "µ"), "as given"
    if SIGNATURE in text:
        return ("ns", "as the text header says") if "time in ns" in text else ("ms", "")
    said = _SAYS_FINE.search(text)
    stated = said or _SAYS_PICOSECONDS.search(text)
    unit = "ns" if stated else None
    if said and said[1]:  # the number shows the unit of the fields, if it is their number
        nanoseconds = float(said[1]) * (1e-3 if said[2] else 1)
        held = _held_interval(header, sample) / 1000
        fitting = (
            u
            for u, ms in MILLISECONDS.items()
            if abs(held * ms * 1e6 - nanoseconds) < 0.02 * nanoseconds
        )
        unit = next(fitting, None)
    elif said and not said[2]:  # nanoseconds, as whole numbers or else in thousandths
        unit = None
    if unit == "ms":
        return unit, ""
    if unit and stated and options.interval is None:
        notes.warnings.append(
            f'The vertical axis is read in {unit}, because the text header says "{stated[0]}": the '
            f"interval fields hold thousandths of that, and the delay {unit}. --time-unit "
            "overrides it."
        )
        return unit, f'the text header says "{stated[0]}"'
    if hint := stated or _HINTS_RADAR.search(text):
        notes.warnings.append(
            f'The vertical axis is read in ms, but the text header mentions "{hint[0]}". Radar '
            "files hold picoseconds in place of microseconds: for those, use --time-unit ns."
        )
    return "ms", ""


def _held_interval(header: bytes, sample: HeaderSample) -> float:
    """What the interval fields hold, without the checks of `find_interval`."""
    exact: float = struct.unpack(
        f"{fields.order_mark(sample.endian)}d", header[fields.FILE_EXACT_INTERVAL]
    )[0]
    short = fields.FILE_INTERVAL.value(header, sample.endian) or np.median(sample[fields.INTERVAL])
    return exact if 1e-6 <= exact <= 1e9 and not short else float(short)


def rough_interval(header: bytes, sample: HeaderSample, unit: str, options: ReadOptions) -> float:
    """The interval in ms, m or ft, well enough to tell seismic from finer records."""
    interval = options.interval or _held_interval(header, sample) / 1000 or 4
    return float(interval * MILLISECONDS.get(unit, 1))


def unix_axis(sample: HeaderSample, layout: Layout, text: str) -> tuple[float, float] | None:
    """Seismic Unix's d1 and f1, in the axis's unit, where they and not dt describe the axis."""
    is_depth = (sample[fields.TRACE_KIND] == fields.SU_DEPTH).all() and SIGNATURE not in text
    if not (is_depth or (not layout.start and not sample[fields.INTERVAL].any())):
        return None
    step, start = (
        float(f"{words.from_bits(sample[field][0], 'ieee'):.7g}")
        for field in (fields.SU_STEP, fields.SU_START)
    )
    if sample.varies(fields.SU_STEP) or not (1e-12 < step < 1e5 and abs(start) < 1e7):
        return None
    if is_depth:
        return step, start if abs(start) > 1e-12 else 0.0
    return float(f"{1000 * step:.7g}"), float(f"{1000 * start:.7g}") if abs(start) > 1e-12 else 0.0


def _credible(microseconds: int) -> bool:
    """Above 32767 the field is a negative number, unless it is as round as real intervals are."""
    return 0 < microseconds < 32768 or (microseconds > 0 and microseconds % 500 == 0)


def find_interval(
    header: bytes, layout: Layout, in_traces: set[int], options: ReadOptions, notes: Notes
) -> float:
    """The sample interval, given the values that the live traces' headers hold."""
    if options.interval is not None:
        notes.detected["interval"] = f"{options.interval:g}, as given"
        return float(options.interval)
    in_file = fields.FILE_INTERVAL.value(header, layout.endian)
    stated = (in_traces | {in_file}) - {0}
    claims = (
        f"the binary header says {in_file} and the trace headers "
        f"{' or '.join(map(str, sorted(in_traces)[:4]))}, in microseconds"
    )
    mark = fields.order_mark(layout.endian)
    exact: float = struct.unpack(f"{mark}d", header[fields.FILE_EXACT_INTERVAL])[0]
    credible = set(filter(_credible, stated))
    if layout.revision[0] >= 2 and 1e-6 <= exact <= 1e9:
        value, origin = exact, "the extended field of revision 2"
        doubtful = exact <= 0xFFFF and any(abs(other - exact) >= 1 for other in stated)
    elif len(credible) == 1:
        value = credible.pop()
        places = ["binary header"] * (value == in_file) + ["trace headers"] * (value in in_traces)
        origin, doubtful = f"the {' and '.join(places)}", len(stated) > 1
    else:
        problem = "conflicts between headers" if credible else "is missing"
        raise SegyError(
            f"The sample interval {problem}: {claims}. Give it in ms (or m or ft) with --interval."
        )
    notes.detected["interval"] = f"{value / 1000:g}, from {origin}"
    if doubtful:
        notes.warnings.append(
            f"The sample interval is taken as {value / 1000:g} from {origin}, though {claims}. "
            "--interval overrides it."
        )
    elif (
        value <= 25 and value != exact and SIGNATURE not in decode_text(header[: fields.TEXT_SIZE])
    ):
        notes.warnings.append(
            f"The sample interval is only {value / 1000:g}, since headers hold thousandths. If "
            f"the writer meant {value:g}, use --interval {value:g}."
        )
    return value / 1000


def place_axis(
    axis: VerticalAxis, starts: set[float], options: ReadOptions, notes: Notes
) -> VerticalAxis:
    """Set the start from the live traces' delays, and lengthen the axis if those vary."""
    if options.start is not None:
        notes.detected["start"] = f"{options.start:g} {axis.unit}, as given"
        return replace(axis, start=float(options.start))
    first, last = min(starts), max(starts)
    notes.detected["start"] = (
        f"{first:g} {axis.unit}, from bytes {fields.DELAY} and their scalar at {fields.TIME_SCALAR}"
    )
    if first == last:
        return replace(axis, start=first)
    shifts = (np.array(list(starts)) - first) / axis.interval
    count = axis.count + round(shifts.max())
    varies = f"The delay (bytes {fields.DELAY}) varies by trace, from {first:g} to {last:g}"
    remedy = "To ignore the delays, give one start for all traces with --start."
    error = np.abs(shifts - np.rint(shifts)).max()
    rounding = (
        f" The delays are not whole samples apart, so each trace goes to the nearest sample, up to "
        f"{error * axis.interval:.2g} {axis.unit} from its true place."
    ) * bool(error > 1e-3)
    if count > min(MAX_SAMPLES, max(_MOST_STRETCH * axis.count, 1000)):
        raise SegyError(
            f"{varies} {axis.unit}, which would stretch {axis.count} samples to {count}. {remedy}"
        )
    notes.warnings.append(
        f"{varies} {axis.unit}. The traces are aligned on one axis of {count} samples, with NaN "
        f"where a trace has none.{rounding} {remedy}"
    )
    return replace(axis, start=first, count=count)


def check_time_scalar(sample: HeaderSample, layout: Layout, notes: Notes) -> None:
    """Warn when the scalar of a delay is illegal, or sits in bytes that the revision left free."""
    scalars = sample[fields.TIME_SCALAR][sample[fields.DELAY] != 0]
    scalars = scalars[np.abs(scalars) > 1]
    illegal = scalars[~fields.is_legal_scalar(scalars)]
    if illegal.size:
        verdict = f"{illegal[0]}, which is no legal scalar and is ignored"
    elif scalars.size and layout.revision[0] == 0:
        verdict = f"{scalars[0]}, which is applied to the delay though the file is revision 0"
    else:
        return
    notes.warnings.append(f"Bytes {fields.TIME_SCALAR} hold {verdict}. --start sets the start.")
