"""Gather, solve, paint: for results that no block can know alone, such as connected bodies.

Each block gives a small summary, one function solves for all of them, and a later step paints
blocks from the answer. The summaries go to a folder on this machine as they arrive. So they need
not fit in memory, workers need share no disk, and a run that is repeated or resumed reuses them.
"""

import contextlib
import io
import os
import shutil
import tempfile
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import dask.config
import numpy as np
from numpy.typing import NDArray

from seisdask.core import regions
from seisdask.core.fingerprints import digest
from seisdask.core.regions import Index, Region
from seisdask.core.sources import check_unchanged
from seisdask.engine import barriers, walks
from seisdask.errors import InputError
from seisdask.runners.runner import Runner
from seisdask_ingest.io.locating import locate

if TYPE_CHECKING:
    from seisdask.engine.passes import Pass

Part = tuple[Region, dict[str, NDArray[Any]]]
# The newest folders stay for any time, and the others for this long, as a run may be using them.
_KEPT_FOLDERS, _KEPT_SECONDS = 8, 86400


def work_folder() -> Path:
    cache = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or "~/.cache"
    return Path(dask.config.get("seisdask.work-folder", Path(cache, "seisdask"))).expanduser()


@dataclass(frozen=True)
class Parts(Sequence[Part]):
    """Each block's region and summary, by inline and then crossline. Each is read when asked for.

    Blocks start on multiples of 16 traces, and hold whole traces.
    """

    folder: Path
    blocks: "Pass"

    def file(self, index: Index) -> Path:
        return self.folder / f"{index[0]}-{index[1]}.npz"

    def __len__(self) -> int:
        return len(self.blocks.indices)

    def __getitem__(self, number: int) -> Part:  # type: ignore[override]
        index = self.blocks.indices[number]
        with np.load(self.file(index)) as arrays:
            return self.blocks.region(index), dict(arrays)


@contextlib.contextmanager
def gathered(
    blocks: "Pass", runner: Runner, label: str, progress: bool | None = None
) -> Iterator[Parts]:
    """Run a pass over one `cropping` step that returns a dict of arrays for its wanted traces."""
    steps, shape, unit = blocks.steps, blocks.shape, regions.CHUNK_TRACES
    if walks.whole_slice_steps(steps):
        raise InputError("This input needs whole time slices. Save it first, and open that store.")
    origins = walks.origins_of(steps)
    places = list({source.place.url: source.place for source in origins if source.place}.values())
    runner.expect(places)
    preferred = barriers.preferred_block(steps, shape, runner.budget.all_threads)
    blocks = blocks.fitted(runner.budget, tuple(-(-side // unit) * unit for side in preferred))
    is_lasting = origins and walks.is_repeatable(steps) and not walks.runs_users_code(steps)
    with _folder(digest(steps, shape, blocks.size) if is_lasting else None) as folder:
        parts = Parts(folder, blocks)
        if lacking := [index for index in blocks.indices if not parts.file(index).exists()]:
            runner.check_paths(places)
            batch = 4 * runner.budget.threads * runner.processes
            results = replace(blocks, indices=lacking, batch=batch).results(runner, label, progress)
            for index, summary in results:
                np.savez(content := io.BytesIO(), **summary)
                locate(parts.file(index)).write(content.getvalue(), durable=bool(is_lasting))
        try:
            check_unchanged(origins)
        except BaseException:
            shutil.rmtree(folder, ignore_errors=True)
            raise
        yield parts


@contextlib.contextmanager
def _folder(name: str | None) -> Iterator[Path]:
    """The one of this name, or a temporary one."""
    top = work_folder() / "gathered"
    try:
        top.mkdir(0o700, parents=True, exist_ok=True)
        folder = top / name if name else Path(tempfile.mkdtemp(dir=top))
        folder.mkdir(exist_ok=True)
        folder.touch()
    except OSError:  # as in a read-only container
        name, folder = None, Path(tempfile.mkdtemp())
    with contextlib.suppress(OSError):
        used = sorted((old.stat().st_mtime, old) for old in top.iterdir())
        for when, old in used[:-_KEPT_FOLDERS]:
            if time.time() - when > _KEPT_SECONDS:
                shutil.rmtree(old)
    try:
        yield folder
    finally:
        if not name:
            shutil.rmtree(folder, ignore_errors=True)
