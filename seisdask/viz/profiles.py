"""Values along a horizon of a 2D line, as a curve."""

import xarray as xr

from seisdask.viz.canvas import image_format, label_of, name_of, new_figure, plain, rendered


def profile_picture(values: xr.DataArray, output: str) -> bytes:
    axis = "cdp" if "cdp" in values.coords else str(values.dims[0])
    figure = new_figure()
    ax = figure.subplots()
    ax.plot(values[axis].values, values.values, ".-", color="black", linewidth=1, markersize=2)
    title = ", ".join(filter(None, (name_of(values), values.attrs.get("extraction"))))
    ax.set_title(plain(title), parse_math=False)
    ax.set_xlabel("CDP" if axis == "cdp" else axis.capitalize())
    ax.set_ylabel(label_of(values), parse_math=False)
    ax.ticklabel_format(axis="x", useOffset=False, style="plain")
    return rendered(figure, image_format(output))
