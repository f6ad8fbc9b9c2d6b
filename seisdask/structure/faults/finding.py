"""Fault surfaces from a fault score: patches from each block, joined and fitted on this machine."""

import json
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from seisdask.core.grid import Grid, is_volume
from seisdask.engine.gathering import Parts
from seisdask.engine.steps import apply
from seisdask.errors import InputError
from seisdask.horizons.geometry import Array, own_unit
from seisdask.kernels.structure import fault_joining, fault_patches, fault_sheets
from seisdask.runners.runner import Runner
from seisdask.structure.faults.frames import Frame
from seisdask.structure.faults.meshes import Mesh
from seisdask.structure.faults.surfaces import FaultSurfaces, table_of
from seisdask.structure.faults.throws import amplitude_grid, throws_of
from seisdask.structure.numbered import metres_per_sample
from seisdask.volumes import gather, is_lazy, volume_of

MIN_SCORE, MIN_SIZE = 0.5, 600
# The network gives unbroken rock almost nothing, so its faults can be followed this far below
# `min_score`. In other scores, noise has ridges there.
_FAINT_SHARE = 0.1
# The likelihood has faint ghosts beside strong faults, up to this far from `min_score` toward 1.
_GHOST_SHARE = 0.46
# With its parts, its share of the pairs of neighbours, and its share of the sheets.
_PATCH_BYTES = 900


def _score_in(data: xr.DataArray | xr.Dataset) -> xr.DataArray:
    if isinstance(data, xr.DataArray):
        score = data
    else:
        volumes = [str(name) for name, array in data.data_vars.items() if is_volume(array)]
        scores = [name for name in volumes if name.endswith("fault_score")] or volumes
        if len(scores) != 1 and "fault_score" not in scores:
            raise InputError(
                "There is no fault_score. Use the result of faults(), or one volume of it."
            )
        score = data["fault_score" if "fault_score" in scores else scores[0]]
    is_amplitude = score.name == "amplitude" and score.attrs.get("units") != "1"
    if is_amplitude or score.attrs.get("palette") in ("coherence", "diverging", "cyclic"):
        raise InputError(
            f"{score.name} is no fault score, which is 0 on unbroken rock and 1 on a fault. Use "
            ".seisdask.faults().seisdask.fault_surfaces(), or .rename('fault_score') if it is one."
        )
    return score


def _sheets(
    parts: Parts, limits: Array, smallest: int, runner: Runner
) -> list[tuple[Array, float]]:
    """The nodes and the mean score of each fault, the largest first."""
    blocks, count = [], 0
    for _, block in parts:
        blocks.append(block)
        count += block["order"].size
        runner.budget.require_room(count * _PATCH_BYTES, "Joining these faults", "raise min_score")
    if not count:
        return []
    found = {key: np.concatenate([block.pop(key) for block in blocks]) for key in list(blocks[0])}
    order = np.argsort(found["order"])
    centres, normals, counts, sizes = (
        found.pop(key)[order] for key in ("centres", "normals", "counts", "part_counts")
    )
    firsts = np.empty_like(order)
    firsts[order] = sizes
    firsts = (np.cumsum(firsts) - firsts)[order]
    groups = fault_joining.groups_of(centres, normals, counts)
    totals, members = (
        np.bincount(groups, found["weights"][order]),
        np.argsort(groups, kind="stable"),
    )
    starts, sheets = np.searchsorted(groups[members], np.arange(totals.size + 1)), []
    for group in np.argsort(-totals, kind="stable")[: np.count_nonzero(totals >= smallest)]:
        own = members[starts[group] : starts[group + 1]]
        rows = np.concatenate([np.arange(firsts[n], firsts[n] + sizes[n]) for n in own])
        points, scores, weights = np.split(found["parts"][rows].astype(np.float64), [3, 4], axis=1)
        facing = np.repeat(normals[own], sizes[own], axis=0).astype(np.float64)
        nodes = fault_sheets.sheet(points, facing, weights[:, 0], limits)
        sheets.append((nodes.astype(np.float32), float(np.average(scores, weights=weights))))
    return sorted(sheets, key=lambda sheet: -np.isfinite(sheet[0]).sum())


def _check(min_score: Any, min_size: Any) -> None:
    if not (isinstance(min_score, int | float | np.number) and 0 < min_score < 1):
        raise InputError(f"min_score is {min_score!r}. Give a number between 0 and 1.")
    if not (isinstance(min_size, int | float | np.number) and min_size >= 1):
        raise InputError(f"min_size is {min_size!r}. Give a number of samples, such as {MIN_SIZE}.")


def _as_given(score: xr.DataArray) -> dict[str, Any]:
    """The parameters of the attribute that made the score."""
    try:
        return dict(json.loads(score.attrs["parameters"]))
    except (KeyError, TypeError, ValueError):
        return {}


def fault_surfaces(
    data: xr.DataArray | xr.Dataset,
    runner: Runner,
    *,
    amplitude: xr.DataArray | xr.Dataset | None = None,
    min_score: float = MIN_SCORE,
    min_size: int = MIN_SIZE,
    velocity: float | None = None,
    progress: bool | None = None,
) -> FaultSurfaces:
    _check(min_score, min_size)
    score = _score_in(data)
    grid, given = Grid.of(score), _as_given(score)
    if grid.member:
        raise InputError(f"Choose one {grid.member} first, as with .isel({grid.member}=0).")
    frame = Frame.of(grid, given.get("bin_size"))
    velocity = given.get("velocity") if velocity is None else velocity
    if metres_per_sample(grid, velocity) and velocity:
        frame.bins.require_size("A true dip")
    walls, doubt = amplitude_grid(data, grid, amplitude, runner)
    steps = (*frame.bins.merged, round(frame.grid.stride))  # to square bins, and about 4 ms
    step = apply(
        fault_patches.patches_in,
        volume_of(grid, brief=not is_lazy(grid)),
        halo=fault_patches.halo(steps),
        workspace=5,
        cropping=True,
        placed=True,
        steps=steps,
        least=float(min_score),
        faintest=min_score * (_FAINT_SHARE if given.get("method") == "network" else 1.0),
    )
    offset = (np.array(steps) - 1) / 2
    limits = (np.array([[0, 0, 0], np.subtract(grid.shape, 1)]) - offset) / steps
    with gather(step, grid.shape, runner, "fault surfaces", progress) as parts:
        sheets = _sheets(parts, limits, min_size, runner)
    meshes, kept = list[Mesh](), list[tuple[Array, float]]()
    is_likelihood = score.attrs.get("attribute") == "faults" and given.get("method") != "network"
    weakest = is_likelihood * (min_score + _GHOST_SHARE * (1 - min_score))
    for nodes, mean in sheets:
        vertices, triangles = fault_sheets.triangulated(nodes.astype(np.float64))
        if len(triangles) and mean > weakest:
            points = frame.from_indices(vertices * steps + offset)
            meshes.append(Mesh(f"F{len(meshes) + 1}", points, triangles))
            kept.append((nodes, mean))
    table = table_of(meshes, frame, grid.unit, velocity)
    table["score"] = np.array([mean for _, mean in kept])
    unit, size = own_unit(grid)
    table.attrs["units"]["throw"] = unit
    if walls is not None and kept:
        throws: Sequence[float] = throws_of([n for n, _ in kept], walls, steps, runner, progress)
        table["throw"] = np.multiply(throws, steps[2] * grid.interval / size)
    elif kept:
        warnings.warn(f"`throw` is NaN, as {doubt}. Give them as amplitude=.", stacklevel=3)
    return FaultSurfaces(table, dict(enumerate(meshes, 1)), frame, grid.unit, score)
