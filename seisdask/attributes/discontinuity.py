"""How alike neighbouring traces are: faults, channel edges and chaotic bodies."""

from seisdask.attributes.declaration import attribute
from seisdask.attributes.parameters import Radius, Window
from seisdask.attributes.signal import Quantity, Signal
from seisdask.engine.steps import Step, apply
from seisdask.kernels.semblance import semblance as flat_semblance


@attribute(Quantity("Semblance", "1", "coherence", (0, 1)), scaling=0)
def semblance(volume: Signal, *, radius: Radius = 1, window: Window = 36) -> Step:
    """Energy of the stack of neighbouring traces over their total energy; 1 is continuous.

    Σt (Σj x)² / (J Σt Σj x²) for the J traces within `radius`, over `window`. Only samples with
    data are counted, so holes and the survey's edges draw no fault. A silent window gives 1.
    """
    half = volume.grid.half_window(window)
    return apply(
        flat_semblance,
        volume.samples,
        halo=radius,
        reach=half,
        workspace=0,
        radius=radius,
        half=half,
    )
