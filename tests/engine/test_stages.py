"""Dear steps under wide halos are computed once, and every kind of input can be exported."""

import numpy as np
import pytest

import seisdask
from seisdask.attributes.framework.declaration import attribute
from seisdask.attributes.framework.volumes import InputVolume
from seisdask.core.fingerprints import named
from seisdask.engine.steps import apply
from seisdask.store.blocks import StoredCube
from tests.engine.toys import CALLS, PLAIN, box, box_sum, unregistered


@named("toy dear step")
def dear(samples, *, wanted):
    CALLS.append(("dear", samples[wanted].shape))
    return np.ascontiguousarray(np.cumsum(samples, axis=-1)[wanted])


@unregistered
@attribute(PLAIN, scaling=1)
def staged(volume: InputVolume):
    first = apply(dear, volume.filled, halo=1, stage=True, cropping=True)
    return apply(box_sum, first, halo=5, vertical_halo=1, radius=5)


def dear_samples():
    return sum(np.prod(shape) for name, shape in CALLS if name == "dear")


@pytest.mark.parametrize("blocks_written", [5, 15])
def test_a_stage_is_computed_once_and_resumes(
    blocks_written, volume, stored, tmp_path, monkeypatch
):
    expected = staged(volume)
    CALLS.clear()
    write, allowed = StoredCube.write, [True] * blocks_written
    with monkeypatch.context() as patch, pytest.raises(IndexError):
        patch.setattr(StoredCube, "write", lambda *given: allowed.pop() and write(*given))
        seisdask.save(staged(stored), tmp_path / "out.zarr", workers=1)
    seisdask.save(staged(stored), tmp_path / "out.zarr")
    one_block = np.prod(stored.data.chunksize)
    assert volume.size <= dear_samples() <= volume.size + one_block
    np.testing.assert_array_equal(seisdask.open_survey(tmp_path / "out.zarr").staged, expected)


@pytest.mark.parametrize(
    "expression",
    [lambda a: box(2 * a[::2, 3:]), lambda a: box(a.cumsum("time")), lambda a: staged(a)[1:]],
    ids=["understood", "any graph", "staged"],
)
def test_an_expression_is_exported(expression, volume, stored, tmp_path):
    seisdask.to_segy(expression(stored.fillna(1).drop_vars("trace_mask")), tmp_path / "out.sgy")
    exported = seisdask.open_survey(tmp_path / "out.sgy").amplitude
    np.testing.assert_allclose(exported, expression(volume.fillna(1)), rtol=1e-4, atol=1e-2)
