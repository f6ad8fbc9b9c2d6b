"""A set of faults: their table, their labels, and their files."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from seisdask._typing import Volume
from seisdask.core import regions
from seisdask.core.axes import METRES, ratio
from seisdask.core.fingerprints import digest, named
from seisdask.core.regions import Region
from seisdask.engine.steps import Known, Step
from seisdask.errors import InputError
from seisdask.horizons.geometry import Array
from seisdask.horizons.options import Account
from seisdask.horizons.reading.columns import Heading
from seisdask.horizons.reading.stated import Stated
from seisdask.horizons.targets import grid_of
from seisdask.horizons.vertical import Measure
from seisdask.kernels.structure import fault_sheets
from seisdask.store import ownership
from seisdask.structure.faults import writing
from seisdask.structure.faults.frames import Frame
from seisdask.structure.faults.meshes import Mesh, measures
from seisdask.structure.faults.polygons import FaultPolygons, polygons_of
from seisdask.structure.numbered import Numbered, as_labels, metres_per_sample
from seisdask_ingest.io.locating import locate
from seisdask_ingest.io.location import PathLike

if TYPE_CHECKING:
    from seisdask.accessor.horizons import Horizon

COLUMNS = ["name", "area", "length", "strike", "dip", "score", "throw"]


def table_of(
    meshes: Sequence[Mesh], frame: Frame | None, unit: str | None, velocity: float | None = None
) -> pd.DataFrame:
    """Without score and throw. With no `frame`, X and Y are taken to be in metres."""
    if frame is None:
        is_true, across, scale = unit in METRES, "m", f"not known, as Z is in {unit or 'no unit'}"
        upright = METRES.get(unit or "", 1)
        ground = [mesh.vertices * [1, 1, upright] for mesh in meshes]
    else:
        grid, bins = frame.grid, frame.bins
        rise, across = metres_per_sample(grid, velocity), "m" if bins.is_measured else "traces"
        is_true = rise is not None and bins.is_measured
        if rise is None or not is_true:
            rise = abs(np.linalg.det(bins.steps)) ** 0.5 * grid.interval / grid.usual_interval
        scale = f"{grid.usual_interval:g} {unit} is as long as a trace is wide"
        steps, upright = np.diag([0, 0, rise]), rise / grid.interval
        steps[:2, :2] = bins.steps.T
        ground = [frame.to_indices(mesh.vertices) @ steps for mesh in meshes]
    rows = [
        {"name": m.name, **measures(m.moved(v), is_true)}
        for m, v in zip(meshes, ground, strict=True)
    ]
    table = pd.DataFrame(rows, pd.RangeIndex(1, len(rows) + 1, name="fault"), COLUMNS)
    table = table.astype(dict.fromkeys(COLUMNS[1:], float))
    if not is_true:
        table["area"] /= upright
        table["dip"] *= 1 if frame else np.nan
    area = "m2" if is_true else f"{across}*{unit or 'Z'}"
    units = {"area": area, "length": across, "strike": "degrees", "dip": "degrees"}
    table.attrs = {"units": units, "vertical_scale": "true" if is_true else scale}
    return table


@named("fault numbers")
def _painted(region: Region, *, meshes: list[tuple[int, Array, Array, Array]]) -> Array:
    out = np.zeros(regions.extent(region), np.float32)
    origin = np.array([part.start for part in region])
    for number, (low, high), vertices, triangles in meshes:
        if (high > origin - 1).all() and (low < origin + out.shape).all():
            fault_sheets.paint(vertices, triangles, float(number), origin, out)
    return out


class FaultSurfaces(Numbered):
    """What `fault_surfaces` and `read_faults` give.

    `table` has a row for each fault, by its number. `table.attrs["units"]` has the units.
    """

    def __init__(
        self,
        table: pd.DataFrame,
        meshes: Mapping[int, Mesh] | None,
        frame: Frame | None,
        unit: str | None,
        like: xr.DataArray | None = None,
    ) -> None:
        self.table, self._meshes, self._frame, self._unit, self._like = (
            table,
            meshes,
            frame,
            unit,
            like,
        )

    @property
    def meshes(self) -> list[Mesh]:
        """Each row's `name`, `vertices` in X, Y and Z, and `triangles`. Z grows downward."""
        if self._meshes is None:
            raise InputError(
                "A table of faults holds no surfaces. Read the .ts file or the sticks."
            )
        names = self.table["name"].items()
        pairs = ((str(name), self._meshes[number]) for number, name in names)
        return [Mesh(name, m.vertices, m.triangles, m.sticks) for name, m in pairs]

    def _placed(self, purpose: str) -> Frame:
        if self._frame is None:
            raise InputError(f"{purpose} need the survey. Use read_faults(path, survey).")
        return self._frame

    @property
    def labels(self) -> Volume:
        """Each fault's number on the samples that it passes through, and 0 elsewhere.

        It is painted from the surfaces, so taking it computes no fault score. Where two faults
        cross, the lower number stands.
        """
        frame, meshes = self._placed("Labels"), []
        for number, mesh in zip(self.table.index, self.meshes, strict=True):
            at = frame.to_indices(mesh.vertices).round(3)
            meshes.append((number, np.array([at.min(axis=0), at.max(axis=0)]), at, mesh.triangles))
        meshes.sort(key=lambda painted: -painted[0])
        known = Known(digest(meshes, frame.grid.shape), meshes)
        step = Step(_painted, (), {"meshes": known}, vertical_halo=0)
        like = frame.grid.ordered if self._like is None else self._like
        return as_labels(step, frame.grid, like, "fault", {"long_name": "Fault number"})

    def polygons(self, horizon: "Horizon") -> FaultPolygons:
        """The gap that each fault opens in a horizon, as closed outlines in a DataFrame.

        Its `to_file` writes them, and `plot(faults=...)` draws them on any map.
        """
        return polygons_of(self.meshes, self._placed("Polygons"), horizon)

    def to_file(
        self,
        path: PathLike,
        format: Literal["tsurf", "charisma", "opendtect", "csv"] | None = None,
        *,
        overwrite: bool = False,
    ) -> None:
        """Write TSurf (.ts), sticks for Petrel (.txt) or OpendTect (.dat), or the table (.csv).

        `format` is for any other ending. Z is in ms or the depth unit, and grows downward.
        """
        if (kind := writing.format_of(path, format)) == "csv":
            content = self._csv("area", "length", "throw")
        else:
            content = writing.content_of(kind, self.meshes, self._frame, self._unit)
        ownership.write_file(locate(path), content, overwrite=overwrite)

    def meshes_in(self, kind: str, unit: str | None, z: Any = None) -> list[Mesh]:
        """In X and Y ("world") or as (inline, crossline) ("lines"), with Z in `unit`.

        `z` is the grid on which to judge a Z of no stated unit.
        """
        meshes, factor = self.meshes, 1.0
        if meshes and self._unit is None and z is not None:
            down, account = (
                np.concatenate([m.vertices[:, 2] for m in meshes]),
                Account("The faults"),
            )
            factor = Measure(Heading(), Stated(), {"positive": "down"}).factor(down, z, account)
            factor *= ratio(z.unit, unit) or 1
            account.announce(3)
        elif self._unit and unit:
            if (found := ratio(self._unit, unit)) is None:
                raise InputError(f"The faults are in {self._unit}, and the survey is in {unit}.")
            factor = found

        def lateral(points: Array) -> Array:
            if kind == "world":
                return points[:, :2]
            return self._frame.lines_at(points) if self._frame else points[:, 1::-1]

        return [
            m.moved(np.column_stack([lateral(m.vertices), factor * m.vertices[:, 2]]))
            for m in meshes
        ]

    @property
    def is_placed(self) -> bool:
        """Whether they are on a survey, as `labels` and `polygons` need."""
        return self._frame is not None

    @property
    def has_coordinates(self) -> bool:
        return self._frame is None or self._frame.outline.place is not None

    def in_indices(self, survey: xr.Dataset | xr.DataArray) -> list[Mesh]:
        """As fractional (inline, crossline, sample) numbers from 0 of any cube that they meet."""
        frame = Frame.of(grid_of(survey))
        kind = "world" if self.has_coordinates and frame.outline.place else "lines"
        meshes = self.meshes_in(kind, frame.grid.unit, frame.grid)
        if kind == "lines":
            meshes = [
                m.moved(np.column_stack([frame.world_at(m.vertices[:, :2]), m.vertices[:, 2]]))
                for m in meshes
            ]
        return [mesh.moved(frame.to_indices(mesh.vertices)) for mesh in meshes]
