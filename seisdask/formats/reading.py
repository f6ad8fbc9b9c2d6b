"""What the formats share that hold a regular cube, and so need no scan: all but SEG-Y."""

import itertools
import time
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from xarray.backends import BackendArray
from xarray.core import indexing

from seisdask.core import axes, regions
from seisdask.core.cropping import CROPS, cropped
from seisdask.core.fingerprints import digest
from seisdask.core.regions import Block, Index, Region
from seisdask.core.sources import Source
from seisdask.errors import InputError, unknown
from seisdask.runners.runner import Runner
from seisdask.store.ownership import refuse_own_input
from seisdask.store.transaction import Transaction, check_writable
from seisdask.volumes import source_array
from seisdask.writing.contents import contents_of
from seisdask.writing.saving import RunReport, write_store
from seisdask_ingest.errors import Notes, SegyWarning
from seisdask_ingest.io.input_file import InputFile
from seisdask_ingest.io.location import Location
from seisdask_ingest.reading.file_marks import FileMark
from seisdask_ingest.reading.keywords import OPTIONS
from seisdask_ingest.reading.no_data import Nulls
from seisdask_ingest.reading.options import ReadOptions
from seisdask_ingest.reading.vertical import VerticalAxis
from seisdask_ingest.standard.codecs import KNOWN_NULLS

# No axis of a survey is longer, so a header that claims more is damaged.
LONGEST_AXIS = 1_000_000
_SHARED_OPTIONS = (
    *("interval", "start", "domain", "depth_unit", "time_unit", "coordinate_unit"),
    *("null_sample", "zero_traces", *CROPS),
)
# The coordinates of a larger survey are worked out when they are indexed.
_LARGEST_LOADED = 1_000_000
# Nulls are found in whole traces, of which this many samples are held at once.
_NULLED_SAMPLES = 1 << 23


def damaged(file: object, problem: str) -> InputError:
    return InputError(f"{file} is truncated or damaged: {problem}. Copy or export it again.")


@dataclass(frozen=True, eq=False)
class FileCube(Source):
    """The samples of a file. Each subclass has a `reading` of what its bytes mean."""

    file: InputFile
    mark: FileMark

    @property
    def reading(self) -> tuple[Any, ...]:
        """Ends in a version, to be raised when the same file is read differently."""
        raise NotImplementedError

    @property
    def place(self) -> Location:
        return self.file.place

    @property
    def request(self) -> str:
        return digest(self.file.size, self.file.version, self.mark.sampled, self.reading[:-1])

    @property
    def identity(self) -> str:
        # The samples are not all read, so a file that was moved or touched may be another.
        return digest(self.request, self.file.name, self.mark.touched, self.reading[-1])

    def check_unchanged(self) -> None:
        with self.file.reading():
            self.mark.check(self.file)


@dataclass(frozen=True, eq=False)
class _WithoutNulls(FileCube):
    """With NaN for the samples and traces that the user says are no data."""

    cube: FileCube
    nulls: Nulls

    @property
    def reading(self) -> tuple[Any, ...]:
        return self.nulls.values, self.nulls.zero_traces, *self.cube.reading

    @property
    def shape(self) -> Index:
        return self.cube.shape

    @property
    def block(self) -> Block:
        return self.cube.block

    def read(self, region: Region) -> NDArray[Any]:
        out = np.empty(regions.extent(region), np.float32)
        count = max(_NULLED_SAMPLES // max(out.shape[1] * self.shape[2], 1), 1)
        for first in range(region[0].start, region[0].stop, count):
            rows = slice(first, min(first + count, region[0].stop))
            block = self.cube.read((rows, region[1], slice(0, self.shape[2])))
            for traces in block:
                null, dead = self.nulls.find(traces, False)
                traces[null] = traces[dead] = np.nan
            out[regions.within((rows,), region[:1])] = block[..., region[2]]
        return out


def suspect_nulls(cube: FileCube, options: ReadOptions, notes: Notes) -> None:
    """The file is not scanned, but a survey that has gaps nearly always has one at a corner."""
    corners = itertools.product(*({0, size - 1} for size in cube.shape[:2]))
    traces = [
        cube.read(regions.cell((i, j, 0), (1, 1, LONGEST_AXIS), cube.shape)) for i, j in corners
    ]
    samples = np.concatenate(traces, axis=None)
    for value in KNOWN_NULLS if options.null_sample is None else ():
        if np.count_nonzero(samples == np.float32(value)) > max(samples.size // 50, 3):
            notes.warnings.append(
                f"Many samples are {value:.10g}. Programs write that for no data, but it is read "
                f"as an amplitude. To read it as NaN, use --null-sample={value:.10g}."
            )


def as_meant(number: float) -> float:
    """A float32 from a header: 0.1 if it is the nearest to that, and else as it is stored."""
    short = float(f"{number:.6g}")
    with np.errstate(over="ignore"):
        return short if np.float32(short) == np.float32(number) else float(number)


def line_numbers(name: str, first: float, step: float, count: int, notes: Notes) -> NDArray[Any]:
    """Whole numbers if they can be. They count from 1 if the file's make no axis."""
    numbers = as_meant(first) + as_meant(step) * np.arange(count) if _is_axis(first, step) else None
    if numbers is None or np.unique(numbers).size < count:
        notes.warnings.append(f"It has no usable {name} numbers, so they count from 1.")
        numbers = np.arange(1.0, count + 1)
    is_whole = np.abs(numbers).max() < 2**31 and not (numbers % 1).any()
    return numbers.astype(np.int32) if is_whole else numbers


def _is_axis(first: float, step: float) -> bool:
    return abs(first) < 1e9 and abs(step) < 1e9


def vertical_axis(
    stated: tuple[float, float, int], unit: str | None, options: ReadOptions, notes: Notes
) -> VerticalAxis:
    """From a file's start, interval and count in a unit of `core.axes`, and what overrides them."""
    start, interval, count = stated
    is_depth = unit in axes.METRES
    given = axes.unit_of(options.depth_unit or options.time_unit)
    if options.domain or given:
        is_depth = options.domain == "depth" or given in axes.METRES
    ours = given or (("ft" if unit == "ft" else "m") if is_depth else "ms")
    ours = unit if unit == "ns" and ours == "ms" and not given else ours  # radar
    # An option says what the numbers are in, and converts nothing.
    factor = None if given else axes.ratio(unit, ours)
    reason = "as the file states" if factor else "as given"
    if not (factor or given or options.domain == "time"):
        reason = "assumed"
        remedy = "--depth-unit sets it." if is_depth else "If it is depth, give --depth-unit."
        if options.interval is None or is_depth:
            notes.warnings.append(f"It states no vertical unit, so {ours} is assumed. {remedy}")
    start = start * (factor or 1) if options.start is None else options.start
    interval = interval * (factor or 1) if options.interval is None else options.interval
    if not (_is_axis(start, interval) and interval > 1e-9 * max(abs(start), 1)):
        raise InputError(
            f"The file gives no usable sample interval and start ({interval:g} and {start:g}). "
            "Give them in ms, m or ft with --interval and --start (interval=4 in Python)."
        )
    axis = VerticalAxis(float(start), float(interval), count, ours)
    notes.detected["domain"] = f"{axis.name} in {ours}, {reason}"
    return axis


@dataclass(eq=False)
class _Plane(BackendArray):
    """X or Y at each trace, as the sum of a term for its inline and one for its crossline."""

    terms: tuple[NDArray[np.float64], NDArray[np.float64]]

    def __post_init__(self) -> None:
        self.shape, self.dtype = tuple(map(len, self.terms)), np.dtype(np.float64)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        support = indexing.IndexingSupport.OUTER
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> NDArray[Any]:
        return np.asarray(np.add.outer(self.terms[0][key[0]], self.terms[1][key[1]]))


def survey_of(
    cube: FileCube,
    lines: Sequence[NDArray[Any]],
    axis: VerticalAxis,
    options: ReadOptions,
    plane: NDArray[np.float64] | None = None,
    unit: str | None = None,
) -> xr.Dataset:
    """`lines` are the inline and crossline numbers of a cube, or the CDP numbers of a 2D line.

    (X, Y) = (1, inline, crossline) @ `plane`, in `unit`.
    """
    if nulls := Nulls(options.null_values(), options.zero_traces == "dead"):
        cube = _WithoutNulls(cube.file, cube.mark, cube, nulls)
    is_line, unit = len(lines) == 1, options.coordinate_unit or unit
    lateral = ("trace",) if is_line else ("inline", "crossline")
    coords: dict[str, Any] = dict(zip(lateral, lines, strict=True))
    if is_line:
        coords = {"trace": np.arange(lines[0].size), "cdp": ("trace", lines[0])}
    lone_interval = {"interval": axis.interval} if axis.count == 1 else {}
    coords[axis.name] = (axis.name, axis.values, {"units": axis.unit, **lone_interval})
    volume = (*lateral, axis.name), source_array(cube, line=is_line), {"long_name": "Amplitude"}
    survey = xr.Dataset({"amplitude": volume}, coords)
    if plane is not None:
        for name, (origin, across, along) in zip(("cdp_x", "cdp_y"), plane.T, strict=True):
            values = _Plane((origin + across * lines[0], along * lines[1]))
            attributes = {"units": unit} if unit else {}
            variable = xr.Variable(lateral, indexing.LazilyIndexedArray(values), attributes)
            survey.coords[name] = variable.load() if values.size <= _LARGEST_LOADED else variable
    falling = [name for name in lateral if survey[name][0] > survey[name][-1]]
    return survey.isel(dict.fromkeys(falling, slice(None, None, -1))) if falling else survey


def _is_given(value: object) -> bool:
    return value is not None and value is not False


@dataclass(frozen=True)
class Reader:
    """The functions that `formats.table` asks for, from one that reads a file's header."""

    kind: str
    read: Callable[[InputFile, ReadOptions, Notes], xr.Dataset]
    # The options that it takes besides those of the vertical axis and the crops.
    options: tuple[str, ...] = ()

    def _survey(self, place: Location, given: Mapping[str, Any], notes: Notes) -> xr.Dataset:
        for name in given.keys() - OPTIONS:
            raise unknown("option for reading a file", name, OPTIONS)
        options = ReadOptions(**given)
        given = {name: value for name, value in given.items() if _is_given(value)}
        # No refusal, since one run's options go to all its files.
        if idle := sorted(given.keys() - {*_SHARED_OPTIONS, *self.options}):
            flags = ", ".join("--" + name.replace("_", "-") for name in idle)
            notes.warnings.append(f"Its format has no use for {flags}.")
        survey = self.read(InputFile.at(place), options, notes)
        crop = {name: given[name] for name in CROPS if name in given}
        return cropped(survey, **crop) if crop else survey

    def _opened(self, place: Location, options: Mapping[str, Any]) -> tuple[xr.Dataset, Notes]:
        survey = self._survey(place, options, notes := Notes())
        for doubt in notes.warnings:
            warnings.warn(f"{place}: {doubt}", SegyWarning, stacklevel=5)
        return survey, notes

    def open_file(self, place: Location, runner: Runner, **options: Any) -> xr.Dataset:
        return self._opened(place, options)[0]

    def ingest(
        self,
        place: Location,
        root: Location,
        runner: Runner,
        options: Mapping[str, Any],
        **saving: Any,
    ) -> tuple[RunReport, Notes]:
        started = time.monotonic()
        refuse_own_input(root, [place])
        check_writable(root)
        survey, notes = self._opened(place, options)
        stored = Transaction(root).published
        volumes = stored.of_kind("volume") if stored else {}
        if len(volumes) > 1 and "amplitude" in volumes:
            (wanted,) = contents_of(survey, saving.get("compress")).volumes
            if volumes["amplitude"].recipe == wanted.recipe:
                saving["mode"] = "a"  # what was added to the store is still of this file
        report = write_store(survey, root, runner, **saving)
        return replace(report, seconds=round(time.monotonic() - started, 3)), notes

    def describe(self, place: Location, options: Mapping[str, Any]) -> dict[str, Any]:
        """What is known so far is given even if the file cannot be read, with that `problem`."""
        notes, extents, problem = Notes(), {}, None
        try:
            extents = extents_of(self._survey(place, options, notes))
        except InputError as error:
            problem = str(error)
        about = {"kind": self.kind, "path": str(place), "bytes": InputFile.at(place).size}
        return {**about, **extents, **vars(notes), "problem": problem}


def _extent(labels: xr.DataArray) -> dict[str, Any]:
    first, last = labels.values[[0, -1]].tolist()
    even = labels.size > 1 and abs(labels.diff(labels.dims[0]).std()) < 1e-6
    step = round((last - first) / (labels.size - 1), 9) if even else None
    return {"first": first, "last": last, "step": step, "count": labels.size}


def extents_of(survey: xr.Dataset) -> dict[str, Any]:
    """The axes, as ``seisdask info`` describes them."""
    vertical = survey["depth" if "depth" in survey.dims else "time"]
    return {
        "geometry": "2d" if "trace" in survey.dims else "3d",
        **{f"{n}s": _extent(survey[n]) for n in ("inline", "crossline") if n in survey.dims},
        "vertical": {"name": vertical.name, "unit": vertical.attrs["units"], **_extent(vertical)},
    }
