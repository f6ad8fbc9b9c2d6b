"""Missing samples, handled once for every attribute. A block without gaps is never copied."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from seisdask._naming import named
from seisdask.engine.steps import Step
from seisdask_ingest.compiling import compiled

_Samples = NDArray[np.float32]
_Gaps = NDArray[np.bool_] | None


@compiled
def _all_finite(values: _Samples) -> bool:
    bits = values.view(np.int32)
    exponent = np.int32(0x7F800000)
    largest = np.int32(0)
    for i in range(bits.size):
        largest = max(largest, np.int32(bits[i] & exponent))
    return bool(largest != exponent)


@named("find gaps")
def _find(samples: _Samples) -> _Gaps:
    if _all_finite(samples.reshape(-1)):
        return None
    gaps = np.isfinite(samples)
    return np.logical_not(gaps, out=gaps)


@named("set gaps")
def _set(samples: _Samples, gaps: _Gaps, *, to_nan: bool, **_label: Any) -> _Samples:
    if gaps is None:
        return samples
    return np.where(gaps, np.float32(np.nan if to_nan else 0), samples)


def _gaps(step: Step) -> Step:
    return Step(_find, (step,), reach=0, size=0.25)


def zero_filled(step: Step) -> Step:
    return Step(_set, (step, _gaps(step)), {"to_nan": False}, reach=0, tiled=True)


def blanked(result: Step, like: Step, label: str = "") -> Step:
    """`result` with NaN wherever `like` is not finite. `label` enters its fingerprint."""
    return Step(
        _set, (result, _gaps(like)), {"to_nan": True, "label": label}, reach=0, strided=True
    )
