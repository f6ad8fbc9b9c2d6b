"""The accessor's methods that turn a volume into objects: fault surfaces and bodies."""

from typing import TYPE_CHECKING, Any, Literal

import xarray as xr

from seisdask.accessor.base import Methods
from seisdask.accessor.horizons import Horizon

if TYPE_CHECKING:
    from seisdask.structure.bodies import Bodies
    from seisdask.structure.faults.surfaces import FaultSurfaces


class StructureMethods(Methods):
    def fault_surfaces(
        self,
        *,
        min_score: float = 0.5,
        min_size: int = 600,
        velocity: float | None = None,
        amplitude: xr.DataArray | xr.Dataset | None = None,
        workers: int | None = None,
        memory: int | str | None = None,
        scheduler: Any = None,
        progress: bool | None = None,
    ) -> "FaultSurfaces":
        """Each fault as a surface, from the result of `faults` or any fault score from 0 to 1.

        The survey is read now, block by block. The result has a `table` of the faults, the largest
        first, and their `labels` as a volume. `keep` chooses some, `polygons` cuts them with a
        horizon, `to_file` writes them, and `plot(faults=...)` draws them.

        - `min_score`, `min_size`: a fault is a ridge above this score, with this many samples of
          about 4 ms. A sample counts in full at a score of 1, and not at all at `min_score`.
        - `velocity`: m/s, for true dips and areas from data in time. By default that of `faults`.
        - `amplitude`: the volume to measure throws on. By default the input of `faults`.

        The other keywords are as for `seisdask.save`.

        Examples
        --------
        >>> import seisdask
        >>> survey = seisdask.synthetic_survey((48, 48, 100))
        >>> surfaces = survey.amplitude.seisdask.faults().seisdask.fault_surfaces()
        >>> surfaces.keep(surfaces.table.throw > 8).to_file("sticks.txt")
        """
        from seisdask.runners.choosing import open_runner
        from seisdask.structure.faults.finding import fault_surfaces

        choices: dict[str, Any] = {"min_score": min_score, "min_size": min_size}
        choices.update(velocity=velocity, amplitude=amplitude, progress=progress)
        with open_runner(workers=workers, memory=memory, scheduler=scheduler) as runner:
            return fault_surfaces(self._data, runner, **choices)

    def bodies(
        self,
        connectivity: Literal[6, 18, 26] = 6,
        min_samples: int = 1,
        velocity: float | None = None,
        *,
        bin_size: float | tuple[float, float] | None = None,
        top: Horizon | None = None,
        base: Horizon | None = None,
        workers: int | None = None,
        memory: int | str | None = None,
        scheduler: Any = None,
        progress: bool | None = None,
    ) -> "Bodies":
        """The connected bodies of a mask such as ``envelope > 3000``, with their volumes.

        The survey is read now, block by block. The result has a `table` of the bodies, the largest
        first, and their `labels` as a volume. `keep` chooses some, `maps` gives a body's top, base
        and thickness, and `to_file` writes the table.

        - `connectivity`: 6 joins samples that share a face, 18 an edge too, and 26 a corner too.
        - `min_samples`: smaller bodies are left out.
        - `velocity`: m/s, for volumes in m³ from data in time. Without it they are in m²·ms.
        - `bin_size`: metres, if the survey has no coordinates.
        - `top`, `base`: look only below and above these horizons, and only where they are picked.

        The other keywords are as for `seisdask.save`.

        Examples
        --------
        >>> import numpy, seisdask
        >>> values = numpy.zeros((8, 8, 20))
        >>> values[1:4, 1:3, 5:10] = values[6, 6, 2] = 1
        >>> mask = seisdask.from_array(values, interval=4) > 0.5
        >>> mask.seisdask.bodies(velocity=2000, bin_size=25).table.volume.round().tolist()
        [75000.0, 2500.0]
        """
        from seisdask.runners.choosing import open_runner
        from seisdask.structure.bodies import bodies

        choices: dict[str, Any] = {"connectivity": connectivity, "min_samples": min_samples}
        choices.update(velocity=velocity, bin_size=bin_size, top=top, base=base, progress=progress)
        with open_runner(workers=workers, memory=memory, scheduler=scheduler) as runner:
            return bodies(self._single(), runner, **choices)
