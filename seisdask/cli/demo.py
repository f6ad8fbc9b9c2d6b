"""`seisdask demo`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from seisdask.cli.output import say
from seisdask.errors import InputError

_ATTRIBUTES = (
    "envelope",
    "instantaneous_phase",
    "semblance",
    "dip",
    "spectral_decomposition:frequencies=[20,35,60]",
)
# The trace of the sand's one seed, on the flank of the dome.
_SEED = (50, 100)
_MARKER = "README.txt"
_NOTE = """Made by `seisdask demo`, which replaces these files when run again.
survey.sgy       a synthetic survey with folds, faults, a channel, karst and a gas sand
survey.zarr      the survey after `seisdask ingest`
attributes.zarr  the result of `seisdask compute`
semblance.sgy    one attribute after `seisdask export`
faults.zarr      the result of `seisdask faults`
faults.ts        the faults as surfaces
faults.html      their page of pictures
sand.irap        the top of the sand after `seisdask track`
demo.png         the picture
"""


def _claim(folder: Path) -> None:
    """The demo replaces its own files, so it must not find anyone else's under those names."""
    marker = folder / _MARKER
    ours = marker.is_file() and marker.read_bytes().startswith(b"Made by `seisdask demo`")
    names = [_MARKER, *(line.split()[0] for line in _NOTE.splitlines()[1:])]
    if folder.is_file() or (not ours and any((folder / name).exists() for name in names)):
        raise InputError(f"{folder} has files that the demo would replace. Name a new folder.")
    folder.mkdir(parents=True, exist_ok=True)
    marker.write_text(_NOTE)


def demo(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]")] = Path("seisdask-demo"),
) -> None:
    """Make a synthetic survey, run the whole pipeline on it and draw the result."""
    import seisdask
    from seisdask.attributes.framework.specs import evaluate_specs, parse_spec
    from seisdask.store import ownership
    from seisdask.viz.demo import draw_demo, is_demo_picture
    from seisdask.viz.faults import write_fault_page
    from seisdask_ingest.io.locating import locate

    _claim(folder)
    say("Making a synthetic survey. The first run also compiles the kernels.")
    truth = seisdask.synthetic_survey()
    segy, store, results = (folder / n for n in ("survey.sgy", "survey.zarr", "attributes.zarr"))
    seisdask.to_segy(truth.amplitude, segy, overwrite=True)
    say(f"$ seisdask ingest {segy} {store}")
    seisdask.segy_to_zarr(segy, store, overwrite=True)
    options = " ".join(f"-a {shlex.quote(spec)}" for spec in _ATTRIBUTES)
    say(f"$ seisdask compute {store} {results} {options}")
    survey = seisdask.open_survey(store)
    seisdask.save(
        evaluate_specs(survey, list(map(parse_spec, _ATTRIBUTES))), results, overwrite=True
    )
    attributes = seisdask.open_survey(results)
    say(f"$ seisdask export {results} semblance {folder / 'semblance.sgy'}")
    seisdask.to_segy(attributes.semblance, folder / "semblance.sgy", overwrite=True)
    faults, page, picture = (folder / n for n in ("faults.zarr", "faults.html", "demo.png"))
    meshes, sand = folder / "faults.ts", folder / "sand.irap"
    say(f"$ seisdask faults {segy} {faults} --surfaces {meshes}")
    seisdask.save(survey.amplitude.seisdask.faults(), faults, overwrite=True)
    found = seisdask.open_survey(faults)
    surfaces = found.seisdask.fault_surfaces()
    surfaces.to_file(meshes, overwrite=True)
    write_fault_page(survey.amplitude, found, surfaces, segy, faults, locate(page))
    pick = truth.sand_horizon[_SEED]
    seed = int(pick.inline), int(pick.crossline), round(float(pick))
    say(f"$ seisdask track {store} --seed {','.join(map(str, seed))} -o {sand}")
    tracked = survey.amplitude.seisdask.track_horizon([seed], faults=found)
    tracked.horizon.seisdask.to_grid(sand, overwrite=True)
    content = draw_demo(survey.amplitude, attributes, found, truth)
    ownership.write_file(locate(picture), content, overwrite=True, recognise=is_demo_picture)
    say(f"Now open {picture} and {page}, or look at it all with:")
    say(shlex.join(map(str, ["seisdask", "view", store, "--faults", meshes, "--horizon", sand])))
