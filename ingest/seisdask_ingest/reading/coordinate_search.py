"""Looking through the whole trace header for numbers that could be eastings and northings."""

from itertools import combinations

import numpy as np

from seisdask_ingest.reading.patterns import split_numbers
from seisdask_ingest.reading.trace_sample import HeaderSample
from seisdask_ingest.standard import fields, words
from seisdask_ingest.standard.fields import Field, Pair

SMALLEST_ON_MAP, LARGEST_ON_MAP = 1e4, 1e8

_NEVER_SEARCHED = (
    fields.TRACE_KIND,
    fields.COORDINATE_SCALAR,
    fields.DELAY,
    fields.SAMPLE_COUNT,
    fields.INTERVAL,
)
_MOST_SEARCHED = 12


def map_sized_pairs(sample: HeaderSample, scalar: float) -> list[Pair]:
    """Pairs of fields as large as a map's coordinates that move smoothly, the likeliest first."""
    if len(sample.headers) < 4:
        return []
    whole = split_numbers(sample)
    large, moving = [], []
    for field in map(Field, (*range(1, 238, 4), *range(3, 238, 4))):
        raw = sample[field]
        raw = raw[raw != 0]
        if 2 * raw.size < len(sample.headers) or any(map(field.overlaps, _NEVER_SEARCHED)):
            continue
        is_float = words.like_floats(raw).all()
        sizes = np.abs(fields.scaled(raw, scalar))
        if not (is_float or SMALLEST_ON_MAP <= np.median(sizes) <= LARGEST_ON_MAP):
            continue
        if not np.ptp(raw):
            large += [field] * (field.byte % 4 == 1 or not any(map(field.overlaps, whole)))
            continue
        # Bytes from two neighbouring fields jump by multiples of 65536.
        if is_float or np.unique(raw & 0xFFFF).size >= np.unique(raw >> 16).size:
            steps = np.abs(np.diff(raw))
            counts_traces = (steps == 1).mean() > 0.98
            if not counts_traces and np.median(steps) < 1 << (23 if is_float else 20):
                large.append(field)
                moving.append(field)
    beside = [
        (first, second)
        for first in large
        if (second := Field(first.byte + 4)) in large and (first in moving or second in moving)
    ]
    apart = combinations(sorted(moving[:_MOST_SEARCHED]), 2)
    pairs = sorted(beside, key=lambda pair: not all(field in moving for field in pair))
    pairs += [pair for pair in apart if not pair[0].overlaps(pair[1])]
    return list(dict.fromkeys(pairs))
