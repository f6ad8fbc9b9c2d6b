"""The two steps of the learned detector: the network and breaks, then trial planes through them."""

import numpy as np

from seisdask.core.fingerprints import named
from seisdask.kernels.faults import evidence, planes, ridges
from seisdask.kernels.faults.levels import across, filtered, triangle, widened
from seisdask.kernels.faults.network import network_named
from seisdask.kernels.faults.ridges import Compass
from seisdask.kernels.faults.search import GROUP, Integers, Search
from seisdask.kernels.faults.squaring import WIDEST_GAP, Squared
from seisdask.kernels.toolkit.jit import Floats
from seisdask.kernels.toolkit.traces import Wanted

Steps = tuple[int, int, int]

_FEWEST_LINES = 12
_SURROUNDINGS = np.full(2 * ridges.HALO + 1, 1 / (2 * ridges.HALO + 1), np.float32)
# The traces and the levels around a sample that must all have data.
_RIM, _TAPER = np.ones(7, np.float32), np.ones(11, np.float32)
_BEND = np.array([-0.25, 0.5, -0.25], np.float32)
# Data whose bends are under this share of its amplitude has no scattered noise.
_SMOOTH = np.float32(0.06)
# The weight of breaks beside the chance, and the least weight of a sample in scattered noise.
_BREAKS, _IN_SCATTER = np.float32(12), np.float32(0.22)
_LEVEL = np.array([1, 1, 2])
_BLUR = np.array([0.25, 0.5, 0.25], np.float32)
# The support from a sample and its best plane that scores 0.5, in cubes and on lines.
_DIVIDE, _DIVIDE_ON_LINES = 0.265, 0.22
# Odds below these score 0, so that unfaulted rock takes no room.
_FLOOR = np.float32(0.03)
# The low-pass filter's half length, in samples of about 4 ms, and the level beyond a sample.
_RESAMPLING = 4 + 2


def _slices(area: Integers) -> Wanted:
    return slice(*area[:, 0]), slice(*area[:, 1])


def _broadened(values: Floats) -> Floats:
    """A cube of only a few lines, mirrored into enough of them to follow a fault along."""
    lacking = [(0, max(_FEWEST_LINES - size, 0)) for size in values.shape[:2]]
    return np.pad(values, [*lacking, (0, 0)], "symmetric") if np.any(lacking) else values


def _doubled(samples: Floats) -> Floats:
    spaced = np.zeros((*samples.shape[:2], 2 * samples.shape[2]), np.float32)
    np.copyto(spaced[..., ::2], samples, where=~np.isnan(samples))
    return filtered(spaced, evidence.low_pass(2), 2)


def _sizes(shape: tuple[int, ...], steps: Steps, is_line: bool) -> Integers:
    """The shape that a block has on the network's grid."""
    fewest = 1 if is_line else _FEWEST_LINES
    return np.asarray(np.maximum(-(-np.array(shape) // steps), (fewest, fewest, 1)))


def network_halos(network: str, steps: Steps) -> tuple[int, int]:
    """In traces and in samples. A block may start anywhere in a period of the network."""
    net = network_named(network)
    reach = (net.reach + net.period + (0, 0, _RESAMPLING)) * steps - 1
    return int(reach[:2].max()) + WIDEST_GAP, int(reach[2])


def network_workspace(network: str, shape: tuple[int, ...], steps: Steps) -> float:
    """Temporary memory in copies of the input. Padding makes it most for the smallest block."""
    net = network_named(network)
    sizes = np.minimum(shape, (2 * net.reach + net.period) * steps)
    padded = -(-_sizes(tuple(sizes), steps, network == "line") // net.period) * net.period + (
        0,
        0,
        64,
    )
    return float(1 + (2.2 + 2.4 * net.channels / net.cell.prod()) * padded.prod() / sizes.prod())


def _scatter(samples: Floats, wanted: Wanted) -> Floats:
    """From 0 to 1, how much noise is independent from trace to trace. Planar events add none."""
    near, inside = widened(wanted, _SURROUNDINGS.size // 2 + 1, samples)
    values = np.nan_to_num(samples[near][..., ::2])
    rough, whole = (
        filtered(across(np.abs(part), _SURROUNDINGS)[inside], _SURROUNDINGS, 2)
        for part in (across(values, _BEND), values)
    )
    return np.clip(rough / (_SMOOTH * whole + np.float32(1e-36)) - 1, 0, 1)


def _with_breaks(chance: Floats, samples: Floats, area: Integers) -> Floats:
    """What to average on planes, and each sample's own weight.

    Breaks place a fault more exactly than the network does, and show through more noise. But
    migration draws them too, so they count only where the network or scattered noise allows.
    """
    near, inside = widened(_slices(area), evidence.HALO, samples)
    broken = evidence.of_amplitude(np.ascontiguousarray(samples[near]), stride=1, wanted=inside)
    broken = broken[..., : chance.shape[2]].copy()  # past the last level lie zeros
    scatter, root = _scatter(samples, _slices(area)), np.sqrt(chance)
    broken *= _BREAKS * (np.sqrt(root) + scatter)
    return np.stack([chance + broken, np.maximum(root, _IN_SCATTER * scatter)])


@named("fault network", version=2)
def chances(
    samples: Floats,
    *,
    network: str,
    weights: str,
    steps: Steps,
    coarse: bool,
    box: tuple[slice, ...],
    wanted: Wanted,
    **_survey: object,
) -> Floats:
    """The two volumes of `_with_breaks`, interleaved. `weights` is the network's fingerprint.

    `coarse` samples are nearer to 8 ms than to 4 ms apart, and the network sees twice as many.
    """
    net = network_named(network)
    squared = Squared.of(box, steps, net.period)
    area = squared.bins(wanted)
    amplitude = squared.amplitude(samples)
    shown = amplitude if network == "line" else _broadened(amplitude)
    odds = net.log_odds(_doubled(shown), area)[..., ::2] if coarse else net.log_odds(shown, area)
    # Amplitudes near the largest float overflow to NaN, which `fmax` drops.
    chance = 1 / (1 + np.exp(-np.fmax(odds, np.float32(-30))))
    del odds
    pair = np.stack([chance, chance]) if network == "line" else _with_breaks(chance, shown, area)
    near, inside = widened(_slices(area), _RIM.size // 2, amplitude)
    missing = np.isnan(amplitude[near][..., ::2])
    if missing.any():  # Reflections end at a hole or in a mute's taper, as they do at a fault.
        pair *= filtered(across(missing.astype(np.float32), _RIM)[inside], _TAPER, 2) == 0
    return squared.interleaved(pair, area[0], wanted, samples.shape[2])


def score_halos(search: Search, steps: Steps) -> tuple[int, int]:
    """In traces and in samples. Blending reads one more bin and level, and a block may cut one."""
    levels = GROUP * (search.down.shifts.shape[2] - 1) + 1
    return (search.halo + ridges.HALO + 2) * max(steps[:2]) - 1, (levels + 3) * 2 * steps[2]


def score_workspace(search: Search, shape: tuple[int, ...], steps: Steps) -> float:
    sizes = _sizes(shape, steps, search.is_line)
    return float(
        1 + (5 + planes.workspace(search, tuple(sizes), 1)) * sizes.prod() / np.prod(shape)
    )


def _share_inside(shape: tuple[int, ...], near: Wanted, codes: Floats, search: Search) -> Floats:
    """About how much of each sample's best plane lies within the survey."""
    reaches = (search.length, search.length, search.height)
    x, y, t = (
        filtered(np.ones(size, np.float32), triangle(reach), 0)
        for size, reach in zip(shape, reaches, strict=True)
    )
    if search.is_line:
        return t
    along_x = (search.normals[:, 1] ** 2).astype(np.float32).repeat(search.n_leans)
    x, y = x[near[0], None, None], y[near[1], None]
    return np.asarray((y + (x - y) * along_x[codes.astype(np.int32)]) * t)


def _scaled(support: Floats, divide: float) -> Floats:
    odds = support / np.float32(divide)
    odds *= odds * odds
    odds = np.maximum(odds - _FLOOR, 0)
    return np.asarray(odds / (1 - _FLOOR + odds))


@named("fault score", version=2)
def score(
    chance: Floats,
    *,
    search: Search,
    steps: Steps,
    compass: Compass,
    box: tuple[slice, ...],
    wanted: Wanted,
    **_survey: object,
) -> Floats:
    """Score, strike and dip, on the ridges of the chance and of its mean on the best plane."""
    squared, n_samples = Squared.of(box, steps, _LEVEL), chance.shape[2]
    field, own = (part if search.is_line else _broadened(part) for part in squared.pair(chance))
    blended = widened(_slices(squared.bins(wanted)), 1, field)[0]
    near, inside = widened(blended, ridges.HALO, field)
    means, codes = planes.scanned(field, near, search)
    np.maximum(means, 0, out=means)
    means /= _share_inside(field.shape, near, codes, search)
    support = np.sqrt(means * own[near])
    crests = (ridges.thinned(ridges.strength_of(support), codes, search) > 0).astype(np.float32)
    band = np.clip(np.float32(2.6) * across(crests, _BLUR)[inside], 0.05, 1)
    usual = across(means, _SURROUNDINGS) / across(np.ones_like(means[..., :1]), _SURROUNDINGS)
    support = np.sqrt(support * np.maximum(means - usual, 0))
    scores = band * _scaled(support[inside], _DIVIDE_ON_LINES if search.is_line else _DIVIDE)
    oriented = ridges.angles(ridges.strength_of(means), codes, inside, search, compass)
    first = np.array([side.start for side in blended])
    out = np.empty((3, *chance[wanted].shape), np.float32)
    out[0] = squared.restored(scores, first, wanted, n_samples, blend=True)
    for levels, result in zip(oriented, out[1:], strict=True):
        result[:] = squared.restored(levels, first, wanted, n_samples, blend=False)
        result *= out[0] > 0
    return out
