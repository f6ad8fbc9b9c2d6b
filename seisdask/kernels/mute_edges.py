"""For the kernels that cannot pass over missing samples, and so would follow a mute's edge."""

import numpy as np
from numpy.typing import NDArray

from seisdask.core.fingerprints import named
from seisdask.kernels.toolkit.jit import Floats, kernel
from seisdask.kernels.toolkit.traces import trace_by_trace

_Mask = NDArray[np.bool_] | None


@named("near a mute")
def near(mutes: _Mask, *, sides: tuple[int, int, int]) -> _Mask:
    """The mutes, and the samples within so many traces and samples of the top or base of one."""
    if mutes is None:
        return None
    zone = np.zeros(mutes.shape, np.bool_)
    zone[..., 1:] = mutes[..., 1:] != mutes[..., :-1]
    for axis, side in enumerate(sides):
        along = np.moveaxis(zone, axis, 0)
        for _ in range(side):
            along[1:] |= along[:-1]
            along[:-1] |= along[1:]
    zone |= mutes
    return zone


@kernel
def _hold(values: Floats, zone: NDArray[np.bool_], reach: int, out: Floats) -> None:
    n_samples = values.shape[1]
    for i in range(len(values)):
        within, above, below = zone[i % len(zone)], -reach - 1, -1
        for t in range(n_samples):
            above = above if within[t] else t
            while below < t or (below < n_samples and within[below]):
                below += 1
            up, down = t - above, below - t if below < n_samples else reach + 1
            source = t if min(up, down) > reach else above if up <= down else below
            out[i, t] = values[i, source]


@named("held near a mute")
def held(values: Floats, zone: _Mask, *, within: int) -> Floats:
    """Inside the zone, the nearest value outside it on the same trace, if one is `within` reach."""
    if zone is None:
        return values
    return trace_by_trace(_hold, [values], zone.reshape(-1, zone.shape[-1]), within)


@named("marked mutes")
def marked(samples: Floats, mutes: _Mask) -> Floats:
    """Infinity in mutes. The last bit of a sample is set if it differs from those above and below.

    So a time slice alone tells a record with a mute from solid shapes on a background of zeros.
    """
    bits = samples.view(np.int32) | np.int32(1)
    bits[..., 1:][samples[..., 1:] == samples[..., :-1]] &= ~1
    bits[..., :-1][samples[..., 1:] == samples[..., :-1]] &= ~1
    result = np.where(samples == 0, samples, bits.view(np.float32))
    if mutes is not None:
        result[mutes] = np.inf
    return result


def unmarked(values: Floats) -> Floats:
    """A `marked` time slice with its mutes as NaN, or as zeros if they are a background."""
    muted = np.isinf(values)
    live = values[np.isfinite(values)]
    is_record = 2 * np.count_nonzero(live.view(np.int32) & 1) > live.size
    return np.where(muted, np.float32(np.nan if is_record else 0), values)
