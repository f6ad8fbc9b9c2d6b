"""Settle a file's byte order, sample format and layout, or say why they cannot be settled."""

from dataclasses import replace

from seisdask_ingest.errors import Notes, SegyError
from seisdask_ingest.io.input_file import InputFile
from seisdask_ingest.reading.file_layout import Layout, Prober, Trial
from seisdask_ingest.reading.joined import refuse_joined
from seisdask_ingest.reading.no_data import Nulls
from seisdask_ingest.reading.options import MAX_SAMPLES, ReadOptions
from seisdask_ingest.reading.other_formats import (
    refuse_other_content,
    refuse_other_kinds,
    seismic_unix,
)
from seisdask_ingest.reading.stanza import find_moves
from seisdask_ingest.standard import fields
from seisdask_ingest.standard.fields import FILE_HEADER_SIZE, TEXT_SIZE, Endian
from seisdask_ingest.standard.formats import FORMATS, sample_format
from seisdask_ingest.standard.text import decode_text, is_text, stated_scale

MAX_TRACES = 400_000_000

_SWAPPED_PAIRS = 0x02010403


def read_file_header(source: InputFile, options: ReadOptions) -> bytes:
    """The text and binary headers, which are blank for Seismic Unix."""
    header = source.read(0, FILE_HEADER_SIZE)
    if seismic_unix(source, header, options):
        return bytes(FILE_HEADER_SIZE)
    refuse_other_kinds(source, header)
    if options.sample_format is None:
        refuse_other_content(source, header)
    if len(header) < FILE_HEADER_SIZE:
        size = f"has only {len(header)} bytes" if header else "is empty"
        raise SegyError(
            f"{source.name} {size}; the headers of a SEG-Y file alone take {FILE_HEADER_SIZE}. "
            "It is not SEG-Y, or it is truncated: check the path, or copy it again."
        )
    return header


def find_layout(source: InputFile, header: bytes, options: ReadOptions, notes: Notes) -> Layout:
    """The layout that fits the file."""
    bare = None if any(header) else seismic_unix(source, source.read(0, TEXT_SIZE), options)
    bases = [] if bare else _encodings(source, header, options)
    prober = Prober(source, header, options.allow_truncated)
    trials = [trial for base in bases for trial in prober.trials(base, options.samples)]
    if bare:
        notes.detected["kind"] = "Seismic Unix: traces without file headers"
        trials = [prober.trial(replace(bare, samples=options.samples or bare.samples))]
    if not trials:
        raise _no_length(prober, bases[0])
    best = _best(trials)
    layout = best.layout
    if best.left_over or not best.aligned:
        refuse_joined(source, layout)
    if options.samples is None and (best.left_over or not best.aligned):
        _refuse_varying_length(prober, layout)
    if best.left_over or not layout.traces:
        _accept_truncation(prober, best, options, notes)
    elif not best.aligned:
        notes.warnings.append(
            f"The trace headers do not resemble each other, though {layout.samples} samples a "
            "trace fit the file's size. If the data look wrong, set --samples or --sample-format."
        )
    if layout.traces > MAX_TRACES:
        raise SegyError(
            f"{source.name} would hold {layout.traces:,} traces of {layout.samples} samples; the "
            f"limit is {MAX_TRACES:,} traces. If that length is wrong, set --samples."
        )
    _describe(prober, best, options, notes)
    nulls = Nulls(options.null_values(), options.zero_traces == "dead")
    layout = replace(layout, moves=find_moves(source, layout, options, notes), nulls=nulls or None)
    scale = stated_scale(decode_text(header[:TEXT_SIZE]))
    if scale and layout.format.kind == "i":
        notes.detected["sample scale"] = f"{scale:g}, from the text header"
        return replace(layout, scale=scale)
    if layout.format.kind == "u":
        notes.warnings.append(
            "The samples are unsigned, and attributes need amplitudes that swing about zero. "
            f"Subtract the centre first, as in amplitude - {2 ** (8 * layout.format.size - 1)}."
        )
    return layout


def _revision(header: bytes, endian: Endian) -> tuple[int, int]:
    major, minor = header[fields.FILE_REVISION]
    # Many writers store the two bytes as one number: swapped, or as 1, 2, 100 or 200.
    if major == 0 or (endian == "little" and (major, minor) in ((1, 2), (100, 0), (200, 0))):
        number = minor if major in (0, 1) else major
        major, minor = number // 100 if number in (100, 200) else number, int(major == 1)
    return (major, minor) if (major, minor) in ((1, 0), (2, 0), (2, 1)) else (0, 0)


def _encodings(source: InputFile, header: bytes, options: ReadOptions) -> list[Layout]:
    """The byte orders and formats to try. A valid code is under 256, so it fixes the order."""
    if fields.FILE_BYTE_ORDER.value(header, "big") == _SWAPPED_PAIRS and not options.endian:
        raise SegyError(
            f"{source.name} is marked as having its bytes swapped in pairs, which is not "
            "supported. Export it again as big-endian, or set --endian if the mark is wrong."
        )
    orders: list[Endian] = [options.endian] if options.endian else ["big", "little"]
    codes = {order: fields.FILE_FORMAT.value(header, order) for order in orders}
    valid = [order for order in orders if codes[order] in FORMATS]
    if options.sample_format is not None:
        form = sample_format(options.sample_format)
        return [Layout(order, form, _revision(header, order)) for order in valid or orders]
    if not valid:
        has_text = is_text(header[:TEXT_SIZE]) and not is_text(header[TEXT_SIZE:])
        raise SegyError(
            f"{source.name} {'cannot be read' if has_text else 'is not SEG-Y'}: bytes "
            f"{fields.FILE_FORMAT} hold {codes[orders[0]]}, which is no sample format code. If it "
            "is SEG-Y, name the format with --sample-format, such as ibm, ieee or int16."
        )
    return [Layout(valid[0], FORMATS[codes[valid[0]]], _revision(header, valid[0]))]


def _best(trials: list[Trial]) -> Trial:
    def merit(trial: Trial) -> tuple[bool, bool]:
        return trial.aligned, trial.layout.traces > 0 and not trial.left_over

    best = max(trials, key=merit)
    # A stale length can span several real traces exactly, and then lines up just as well.
    for trial in trials:
        longer, shorter = best.layout, trial.layout
        spans = longer.start == shorter.start and longer.trace_bytes % shorter.trace_bytes == 0
        if all(merit(trial)) and spans and shorter.trace_bytes < longer.trace_bytes:
            best = trial
    return best


def _no_traces(source: InputFile) -> SegyError:
    return SegyError(
        f"{source.name} has file headers but no traces. It is truncated, or was written empty: "
        "copy or export it again."
    )


def _no_length(prober: Prober, base: Layout) -> SegyError:
    start = prober.starts(base)[0]
    if start >= prober.source.size:
        return _no_traces(prober.source)
    claims = prober.sample_counts(base, start)
    claim = f"claim {claims[0]:,} samples a trace" if claims else "give no sample count"
    return SegyError(
        f"The headers of {prober.source.name} {claim}; the limits are 1 and {MAX_SAMPLES:,}. "
        "Give the number of samples a trace with --samples."
    )


def varying_length_error(source: InputFile, usual: int, trace: int, count: int) -> SegyError:
    """The refusal of a file whose traces are not all of one length."""
    return SegyError(
        f"The traces of {source.name} vary in length: by bytes {fields.SAMPLE_COUNT} of their "
        f"headers, trace {trace + 1:,} has {count} samples and those before it {usual}. Export it "
        "again with fixed-length traces or, if those headers are wrong, give the one true length "
        "with --samples."
    )


def _refuse_varying_length(prober: Prober, layout: Layout) -> None:
    if found := prober.varying_length(layout):
        raise varying_length_error(prober.source, *found)


def _accept_truncation(prober: Prober, trial: Trial, options: ReadOptions, notes: Notes) -> None:
    layout, source = trial.layout, prober.source
    if not layout.traces and not trial.left_over:
        raise _no_traces(source)
    figures = (
        f"a trace takes {layout.trace_bytes} bytes ({layout.samples} samples of format "
        f"{layout.format}), which makes {layout.traces} whole traces and {trial.left_over} bytes "
        "left over"
    )
    for form in () if trial.aligned else FORMATS.values():
        other = prober.trial(replace(layout, format=form))
        if other.aligned and not other.left_over and other.layout.traces > 1:
            raise SegyError(
                f"The sample format of {source.name} looks wrong: {figures}, while samples of "
                f"{form.size} bytes fit. Name the format, such as --sample-format {form.name}."
            )
    if not layout.traces or (layout.traces > 1 and not trial.aligned):
        raise SegyError(
            f"{source.name} is truncated, or its headers give the wrong trace length: {figures}. "
            "Copy it again, or give the true length with --samples."
        )
    if not options.allow_truncated:
        raise SegyError(
            f"{source.name} is truncated: {figures}. Copy it again, or take the whole traces "
            "with --allow-truncated."
        )
    notes.warnings.append(f"The file is truncated: {figures}. Only the whole traces are read.")


def _describe(prober: Prober, trial: Trial, options: ReadOptions, notes: Notes) -> None:
    layout, header, found = trial.layout, prober.header, notes.detected
    endian = layout.endian
    found["revision"] = "{}.{}".format(*layout.revision)
    reason = "as given" if options.endian else "the order in which the headers make sense"
    found["byte order"] = f"{endian}-endian, {reason}"
    reason = "as given" if options.sample_format else f"from bytes {fields.FILE_FORMAT}"
    reason = reason if layout.start or options.sample_format else "as Seismic Unix has it"
    found["sample format"] = f"{layout.format}, {reason}"
    reason = "as given" if options.samples else "the length in the headers that fits the file"
    found["traces"] = f"{layout.traces:,} of {layout.samples} samples, {reason}"
    claimed = fields.FILE_SAMPLE_COUNT.value(header, endian)
    if not options.samples and claimed and claimed != layout.samples <= 0xFFFF:
        notes.warnings.append(
            f"The binary header says {claimed} samples a trace, but {layout.samples} is what "
            "fits the file, and is used. --samples overrides it."
        )
    padding = prober.source.size - layout.offset(layout.traces)
    padding -= layout.trailer_bytes + trial.left_over
    parts = {
        "extended text headers": (layout.start - FILE_HEADER_SIZE) // TEXT_SIZE,
        "extra headers a trace": layout.extra_headers,
        "trailer records": layout.trailer_bytes // TEXT_SIZE,
        "bytes of zero padding": padding,
    }
    found.update({name: f"{count:,}" for name, count in parts.items() if count > 0})
    # A file cut within the zeros that open a trace header seems to end in a little padding.
    opening = prober.trace_header(layout.start)
    if padding >= layout.trace_bytes or (padding and not any(opening[:padding])):
        notes.warnings.append(
            f"The last {padding:,} bytes are zeros and are taken as padding. An unfinished copy "
            "looks the same: check that no lines are missing."
        )
    claimed = fields.FILE_TRACE_COUNT.value(header, endian)
    if layout.revision[0] >= 2 and claimed not in (0, layout.traces):
        notes.warnings.append(
            f"The binary header says {claimed:,} traces, but the file holds {layout.traces:,}: "
            "it is a crop, or is truncated."
        )
