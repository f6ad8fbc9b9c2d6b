"""Preparing amplitudes for attributes: their spectrum, footprint and steep noise."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import Field

from seisdask.attributes.framework.declaration import attribute
from seisdask.attributes.framework.operations import added
from seisdask.attributes.framework.parameters import Frequency
from seisdask.attributes.framework.volumes import InputVolume, Quantity
from seisdask.core import regions
from seisdask.core.fingerprints import digest
from seisdask.core.regions import Index, Region
from seisdask.engine.steps import Footprint, Piece, Solution, Step, Summary, apply, on_new_grid
from seisdask.errors import InputError
from seisdask.kernels import conditioning, footprint

_Reach = Annotated[int, Field(ge=4, le=64, description="traces to each side; more is sharper")]
# In Hz and ms of ordinary seismic: deviations of the smoothing of a spectrum, and of a gain.
_SPECTRAL_SMOOTHING, _GAIN_SMOOTHING = 1.5, 200


@attribute(
    Quantity("Spectrally balanced amplitude", "{input}", "diverging"),
    scaling=1,
    example={"low": 10, "high": 50},
    exempt={"locality": "Its one filter is designed from the spectrum of the whole volume."},
)
def spectral_balance(volume: InputVolume, *, low: Frequency, high: Frequency) -> Step:
    """Flatten the survey's mean spectrum from `low` to `high`, and keep relative amplitudes.

    One zero-phase filter serves every trace and time, so bright spots and tuning stay. It fades
    out by half of `low` and 1.25 times `high`, keeps the energy of that band, and raises nothing by
    more than 50 dB. Crop the volume first to balance one interval. It reads the survey twice.
    """
    if low >= high:
        raise InputError(f"low={low:g} must be below high={high:g}. Swap or change them.")
    grid = volume.grid
    return apply(
        conditioning.balanced,
        volume.filled,
        workspace=5,
        low=grid.cycles_per_sample(low, "low"),
        high=grid.cycles_per_sample(high, "high"),
        smoothing=_SPECTRAL_SMOOTHING / grid.usual_length(1) / grid.sampling_rate,
        power=Summary(volume.filled, conditioning.power_spectrum, added),
    )


@dataclass(frozen=True)
class _Tiles(Footprint):
    shape: Index

    @property
    def token(self) -> str:
        return digest("tiles", footprint.TILE, self.shape)

    def __call__(self, box: Region) -> Region:
        side = footprint.TILE
        lines = (slice(part.start // side * side, -(-part.stop // side) * side) for part in box[:2])
        return regions.intersection((*lines, box[2]), regions.whole(self.shape))


def by_tiles(function: Callable[..., Any], shape: Index, *inputs: Step, **parameters: Any) -> Step:
    """A step to gather, whose arrays hold the whole tiles in which a footprint is sought."""
    return on_new_grid(
        function,
        *(Piece(step, shape, _Tiles(shape)) for step in inputs),
        workspace=5 + footprint.SLICE_SAMPLES / shape[2],
        align=(footprint.TILE, footprint.TILE, 1),
        shape=shape,
        **parameters,
    )


@attribute(Quantity("Amplitude without footprint", "{input}", "diverging"), scaling=1, lines=False)
def remove_footprint(volume: InputVolume, *, radius: _Reach = 40) -> Step:
    """Find the stripes that acquisition has left, and remove them.

    It finds up to eight periods of 2 to 16 traces, in any direction, that stand out in the whole
    survey; `seisdask report` lists them. Each is fitted within `radius`, as added stripes or
    as a periodic gain, so its strength may vary with place and time. A volume with no such period
    is left as it is. It reads the survey twice.
    """
    grid = volume.grid
    return apply(
        footprint.removed,
        volume.samples,
        halo=radius,
        workspace=3 + 6 * min(footprint.SLAB / grid.n_samples, 1),
        radius=radius,
        sigma=grid.usual_length(_GAIN_SMOOTHING) * grid.sampling_rate / 1000,
        waves=Solution(by_tiles(footprint.spectra, grid.shape, volume.samples), footprint.waves),
    )


@attribute(
    Quantity("Dip-filtered amplitude", "{input}", "diverging"), scaling=1, example={"max_dip": 6}
)
def dip_filter(
    volume: InputVolume,
    *,
    max_dip: Annotated[float, Field(ge=0, description="ms a trace, or the depth unit a trace")],
    radius: _Reach = 16,
) -> Step:
    """Keep what dips less than `max_dip` in any direction, and remove what is steeper.

    It is a fan filter in frequency and wavenumber. At f Hz, dips over max_dip + 1250 / (radius f)
    ms a trace are gone, so low frequencies need a wide `radius`. Noise that is aliased to a gentle
    dip stays, and faults are blurred: find them in the unfiltered volume.
    """
    dip = max_dip * volume.grid.sampling_rate / 1000
    whole = apply(
        conditioning.filled_from_around,
        volume.samples,
        halo=conditioning.FILL_RADIUS,
        vertical_halo=0,
        workspace=5,
    )
    longer = 1 + 2 * min((2 * dip * radius + 32) / volume.grid.n_samples, 1.1)
    steep = conditioning.without_steep_dips
    return apply(steep, whole, halo=radius, workspace=5.5 * longer, dip=dip, radius=radius)
