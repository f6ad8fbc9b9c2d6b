"""A user's own function of arrays, as a step."""

import uuid
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from seisdask.attributes.framework.calling import labelled_results, lazy_or_computed
from seisdask.attributes.framework.volumes import Output
from seisdask.core.cropping import require_same_grid
from seisdask.core.fingerprints import UnknowableError, description_of, digest, named
from seisdask.core.grid import Grid
from seisdask.engine.steps import Parameter, Step, apply, stacked
from seisdask.errors import InputError
from seisdask.volumes import is_lazy, volume_of

# The function's temporaries, in copies of one input, unless its author says otherwise.
WORKSPACE = 6.0
_CHECKED_CORE, _CHECKED_MARGIN = 4, 12


def _fingerprint(*parts: Any) -> str | None:
    try:
        return digest(description_of(parts))
    except UnknowableError:
        return None


@dataclass(eq=False)
class UserFunction(Parameter):
    """`keywords` name the last arrays, which the function takes by keyword."""

    function: Callable[..., Any]
    parameters: Mapping[str, Any]
    keywords: Sequence[str] = ()
    # Stands for the code if that cannot be followed. Without it, such a function is never skipped.
    declared: str | None = None
    token: str = field(init=False)
    is_users = True

    def __post_init__(self) -> None:
        self._known = self._current()
        self.token = self._known or self.declared or uuid.uuid4().hex

    def _current(self) -> str | None:
        return _fingerprint(self.function, self.parameters, self.keywords)

    @property
    def repeatable(self) -> bool:
        """False also if a variable that the function reads has changed since it was applied."""
        return bool(self.declared or (self._known and self._known == self._current()))

    @property
    def name(self) -> str:
        name = str(getattr(self.function, "__name__", ""))
        return name if name.isidentifier() else "result"


@named("user function")
def _call(*volumes: NDArray[np.float32], user: UserFunction) -> NDArray[np.float32]:
    copies = [volume.copy() for volume in volumes]  # other steps may be using the originals
    first = len(copies) - len(user.keywords)
    named_volumes = dict(zip(user.keywords, copies[first:], strict=True))
    result = np.asarray(user.function(*copies[:first], **named_volumes, **user.parameters))
    if result.shape != volumes[0].shape or result.dtype.kind not in "fiub":
        raise InputError(
            f"The function {user.name} returned {result.dtype} of shape {result.shape} for samples "
            f"of shape {volumes[0].shape}. It must return real numbers in the same shape."
        )
    return np.require(result, np.float32, ["C", "W"])


def step_of(user: UserFunction, inputs: Sequence[Step], halo: Any, workspace: float) -> Step:
    return apply(_call, *inputs, halo=checked(halo), workspace=workspace + len(inputs), user=user)


def checked(halo: Any) -> int:
    sides = halo if isinstance(halo, tuple | list) and len(halo) == 2 else [halo]
    if not all(isinstance(side, int | np.integer) and 0 <= side < 1 << 20 for side in sides):
        raise InputError(f"halo is {halo!r}. Give the traces that are needed to each side, as 1.")
    return int(max(sides))


def _separated(
    volume: xr.DataArray, function: Any, others: Sequence[Any], parameters: Mapping[str, Any]
) -> tuple[UserFunction, list[Grid]]:
    if not callable(function):
        raise InputError(f"Expected a function of an array, not a {type(function).__name__}.")
    by_name = {key: one for key, one in parameters.items() if isinstance(one, xr.DataArray)}
    plain = {key: one for key, one in parameters.items() if key not in by_name}
    titled = {f"volume {number + 2}": one for number, one in enumerate(others)} | by_name
    grids = {name: Grid.of(one) for name, one in {"The volume": volume, **titled}.items()}
    require_same_grid({name: grid.ordered for name, grid in grids.items()})
    if any(grid.member for grid in list(grids.values())[1:]):
        raise InputError("A further volume has a fourth dimension. Pick one member with .isel().")
    return UserFunction(function, plain, tuple(by_name)), list(grids.values())


def map_overlap(
    volume: xr.DataArray,
    function: Callable[..., Any],
    others: Sequence[Any],
    halo: Any,
    workspace: float,
    parameters: Mapping[str, Any],
) -> xr.DataArray:
    user, grids = _separated(volume, function, others, parameters)
    is_brief = not any(map(is_lazy, grids))
    first, *rest = (volume_of(grid, brief=is_brief) for grid in grids)
    steps = [step_of(user, [member, *rest], halo, workspace) for member in first.split()]
    history = f"{user.name}({volume.attrs.get('history') or 'amplitude'})"
    whole = stacked(steps) if grids[0].member else steps[0]
    output = {user.name: Output(whole, {"long_name": user.name, "history": history})}
    values = lazy_or_computed([whole], grids, user.name)
    return labelled_results(values, output, grids[0], volume)[user.name]


def needed_halo(
    volume: xr.DataArray,
    function: Callable[..., Any],
    others: Sequence[Any],
    halo: Any,
    parameters: Mapping[str, Any],
) -> int:
    """Compare a few traces computed among many neighbours with the same among ever fewer."""
    user, grids = _separated(volume, function, others, parameters)
    given = checked(halo)
    widest = 2 * given + _CHECKED_MARGIN
    side = _CHECKED_CORE + 2 * widest
    samples = [_sample_of(grid, side, seed) for seed, grid in enumerate(grids)]
    is_line = grids[0].is_line

    def core(margin: int) -> NDArray[np.float32]:
        around = slice(widest - margin, side - widest + margin)
        inner = slice(margin, margin + _CHECKED_CORE)
        box, kept = ((slice(None) if is_line else part, part) for part in (around, inner))
        return _call(*(np.ascontiguousarray(one[box]) for one in samples), user=user)[kept]

    expected = core(widest)
    tolerance = 1e-5 * np.abs(expected[np.isfinite(expected)]).max(initial=0)
    needed = widest
    while needed and np.allclose(core(needed - 1), expected, 0, tolerance, equal_nan=True):
        needed -= 1
    if needed == widest:
        raise InputError(
            f"halo={given} would leave seams: the values of {user.name} depend on traces "
            f"{widest} or more away, or on the size of the array. Try a much wider halo, and pass "
            "any statistic of the whole array as a parameter."
        )
    if needed > given:
        raise InputError(f"halo={given} would leave seams: {user.name} needs halo={needed}.")
    return needed


def _sample_of(grid: Grid, side: int, seed: int) -> NDArray[np.float32]:
    """The middle of the volume, with noise wherever it has no trace, which would hide a seam."""
    from seisdask.lazy import arrays

    middle = {
        name: slice(max((size - side) // 2, 0), max((size - side) // 2, 0) + side)
        for name in grid.lateral
        for size in [grid.ordered.sizes[name]]
    }
    chosen = arrays.streamed(grid.ordered).isel(
        {**middle, **({grid.member: 0} if grid.member else {})}
    )
    real = grid.as_cube(chosen.values)
    live = np.isfinite(real) & (real != 0)
    shape = (1 if grid.is_line else side, side, grid.n_samples)
    noise = np.random.default_rng(seed).standard_normal(shape, np.float32)
    samples = np.random.default_rng(seed).choice(real[live], shape) if live.any() else noise
    np.copyto(samples[: real.shape[0], : real.shape[1]], real, where=live)
    return np.asarray(samples, np.float32)
