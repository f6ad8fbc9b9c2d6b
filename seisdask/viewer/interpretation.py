"""The horizons, wells and faults of one survey, from the files and arrays that were given."""

from collections.abc import Callable, Sequence
from typing import Any

from seisdask.core.axes import lateral_names, ratio
from seisdask.errors import InputError
from seisdask.horizons.surfaces import as_horizon, samples_on
from seisdask.viewer.faults import Faults
from seisdask.viewer.marks import Horizon, well_path
from seisdask.viewer.surveys import Survey
from seisdask.viz.wells import wells_for
from seisdask.volumes import as_dask


class Interpretation:
    def __init__(self, survey: Survey) -> None:
        self.survey, self.faults = survey, Faults(survey)
        self.horizons: list[Horizon] = []
        self.wells: list[dict[str, Any]] = []

    def add_horizon(self, given: Any, code: str = "horizon") -> None:
        grid = self.survey.grid
        horizon = as_horizon(given, grid.ordered)
        name = str(horizon.name or f"horizon {len(self.horizons) + 1}")
        code = repr(given) if isinstance(given, str) else code
        self.horizons.append(Horizon(name, samples_on(horizon, grid), code))

    def add_stored_horizons(self) -> None:
        """Maps of times or depths that lie beside the volumes."""
        grid = self.survey.grid
        for alias, one in {"survey": self.survey.main, **self.survey.others}.items():
            for name, array in one.data.data_vars.items():
                is_map = len(lateral_names(array.dims)) == array.ndim == len(grid.lateral)
                if is_map and ratio(array.attrs.get("units"), grid.unit):
                    self.add_horizon(as_dask(array), f"{alias}[{name!r}]")

    def add_wells(self, given: Any) -> None:
        paths = (well_path(w, self.survey) for w in wells_for(self.survey.grid.ordered, given))
        self.wells += filter(None, paths)

    def add_faults(self, given: Any) -> None:
        self.faults.add(given)

    def described(self) -> dict[str, Any]:
        horizons = [horizon.name for horizon in self.horizons]
        return {"horizons": horizons, "wells": self.wells, "faultCount": len(self.faults)}


def interpretations(
    surveys: Sequence[Survey], horizons: Sequence[Any], wells: Sequence[Any], faults: Sequence[Any]
) -> list[Interpretation]:
    """Each file goes on every survey that it meets, and must meet one."""
    found = [Interpretation(survey) for survey in surveys]

    def add(method: Callable[[Interpretation, Any], None], given: Any) -> None:
        refusals = []
        for one in found:
            try:
                method(one, given)
            except InputError as error:
                refusals.append(error)
        if len(refusals) == len(found):
            raise refusals[0]

    for one in found:
        one.add_stored_horizons()
    for horizon in horizons:
        add(Interpretation.add_horizon, horizon)
    for table in wells:
        add(Interpretation.add_wells, table)
    for surfaces in faults:
        add(Interpretation.add_faults, surfaces)
    return found
