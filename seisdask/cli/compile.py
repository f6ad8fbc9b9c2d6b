"""`seisdask compile`."""

import tempfile
import time
from pathlib import Path

from seisdask.cli.output import say


def compile_kernels() -> None:
    """Build every kernel for this processor now, so that no later run waits for it."""
    import seisdask
    from seisdask.attributes.framework.examples import every_result, small_cube

    started = time.monotonic()
    for _ in every_result():
        pass
    _compile_structure()
    _compile_operations()
    with tempfile.TemporaryDirectory() as folder:
        for sample_format in ("ibm", "ieee"):
            file = Path(folder, f"{sample_format}.sgy")
            seisdask.to_segy(small_cube().fillna(1), file, format=sample_format, progress=False)
            seisdask.segy_to_zarr(file, file.with_suffix(".zarr"), progress=False)
    say(f"Every kernel is compiled ({time.monotonic() - started:.0f} s).")


def _compile_structure() -> None:
    from seisdask.synthetic_faults import Fault, faulted_model

    model = faulted_model((24, 24, 32), faults=[Fault((12, 12, 16), 0, 80, 4)])
    mask = model.fault.astype("float32")
    mask.seisdask.bodies(progress=False).labels.compute()
    found = mask.seisdask.fault_surfaces(min_size=100, amplitude=model, progress=False)
    found.labels.compute()
    model.seisdask.track_horizon(
        [(model.inline[3], model.crossline[3], model.time[16])], progress=False
    )


def _compile_operations() -> None:
    from seisdask.attributes.framework.examples import small_cube

    cube = small_cube()
    methods = cube.seisdask
    methods.to_depth(2000)
    methods.regrid(cube.assign_coords(cdp_x=cube.cdp_x + 10))
    methods.time_shift(cube)
