"""The accessor's method that opens the viewer."""

import contextlib
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import xarray as xr

from seisdask.accessor.base import Methods
from seisdask.accessor.horizons import Horizon
from seisdask.attributes.framework.calling import dataset_of
from seisdask.errors import InputError

if TYPE_CHECKING:
    from seisdask.viewer.server import Viewer


class ViewingMethods(Methods):
    def view(
        self,
        *others: xr.DataArray | xr.Dataset,
        horizons: Horizon | Sequence[Horizon] = (),
        wells: Any = None,
        faults: Any = None,
        port: int = 0,
        allow_host: str | Sequence[str] = (),
        memory: int | str | None = None,
        scheduler: Any = None,
        height: int = 720,
    ) -> "Viewer":
        """Show the page of `seisdask view` in a notebook, computing only the slice on the screen.

        It takes any volume or lazy expression, or a Dataset of them. `others` are more of those,
        such as the amplitude to lay an attribute over. `horizons` and `wells` are as for `plot`,
        and `faults` is fault surfaces or a file of them. On JupyterHub, give the hub's name as
        `allow_host`. `height` is in pixels.

        The result shows itself as the last line of a cell. Its `url` is the link, and it serves
        until its `close()` is called or Python ends.

        Examples
        --------
        >>> import seisdask
        >>> survey = seisdask.synthetic_survey((20, 30, 100))
        >>> viewer = (survey.amplitude * 2).seisdask.view(horizons=survey.sand_horizon)
        >>> viewer.url.startswith("http://127.0.0.1:")
        True
        >>> viewer.close()
        """
        from seisdask.runners.choosing import open_runner
        from seisdask.viewer.server import Viewer
        from seisdask.viewer.session import Session
        from seisdask.viewer.surveys import Input

        inputs = [Input(*_named(data)) for data in (self._data, *others)]
        is_several = isinstance(horizons, list | tuple)
        with contextlib.ExitStack() as stack:
            session = Session(
                inputs,
                stack.enter_context(open_runner(memory=memory, scheduler=scheduler)),
                horizons=list(horizons) if is_several else [horizons],  # type: ignore[arg-type]
                wells=[] if wells is None else [wells],
                faults=[] if faults is None else [faults],
            )
            hosts = [allow_host] if isinstance(allow_host, str) else allow_host
            viewer = Viewer(session, port=port, allow_hosts=hosts, height=height)
            viewer.resources.enter_context(stack.pop_all())
        return viewer


def _named(data: xr.DataArray | xr.Dataset) -> tuple[str, xr.Dataset]:
    if isinstance(data, xr.DataArray):
        name = "volume" if data.name is None or data.name in data.coords else str(data.name)
        return name, dataset_of({name: data})
    if not isinstance(data, xr.Dataset):
        raise InputError(f"The viewer shows DataArrays and Datasets, not a {type(data).__name__}.")
    return "survey", data
