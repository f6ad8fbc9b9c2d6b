"""A picture reads what it shows. The store is 6 × 8 × 4 inner chunks, in 3 × 4 blocks."""

import numpy as np
import pytest

import seisdask
from seisdask.viz import slices
from tests.support import as_volume, no_compute, wavy_layers

VOLUME = as_volume(wavy_layers((96, 128, 256)))


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    path = tmp_path_factory.mktemp("reads") / "survey.zarr"
    seisdask.save(VOLUME, path, block=(32, 32))
    return seisdask.open_survey(path).amplitude


def shown(ax):
    return ax.images[-1].get_array().filled(np.nan)


@pytest.mark.parametrize(
    ("where", "chunks"), [({"inline": 140}, 32), ({"crossline": 340}, 24), ({"time": 400}, 48)]
)
def test_a_stored_slice_reads_one_layer_of_chunks(stored, chunk_reads, where, chunks):
    ax = stored.seisdask.plot(**where)
    assert len(chunk_reads) == len(set(chunk_reads)) == chunks
    expected = VOLUME.sel(where).values
    np.testing.assert_array_equal(shown(ax), expected if "time" in where else expected.T)


def test_a_semblance_inline_reads_only_its_neighbours(stored, chunk_reads):
    ax = stored.seisdask.semblance().seisdask.plot(inline=140)
    assert len(chunk_reads) == 32
    np.testing.assert_allclose(shown(ax), VOLUME.seisdask.semblance().sel(inline=140).T, atol=1e-5)


def test_a_semblance_time_slice_reads_only_its_window(stored, chunk_reads):
    stored.seisdask.semblance().seisdask.plot(time=400)
    assert len(set(chunk_reads)) == 48 and {index[2] for index in chunk_reads} == {1}


def test_a_crop_previews_a_whole_trace_attribute(stored, chunk_reads):
    envelope = stored.seisdask.envelope()
    envelope.seisdask.plot(time=400, inline=slice(116, 131), crossline=slice(316, 347))
    assert len(chunk_reads) == 2 * 4


def test_earlier_selections_are_folded_too(stored, chunk_reads):
    cropped = stored.seisdask.semblance().sel(crossline=slice(318, 345)).sel(time=slice(40, 160))
    ax = cropped.seisdask.plot(inline=140)
    assert len(chunk_reads) == 2
    np.testing.assert_allclose(shown(ax), cropped.sel(inline=140).T, atol=1e-5)


def test_outputs_of_one_attribute_are_computed_once(stored, chunk_reads):
    dips = stored.seisdask.dip()
    dips.dip.seisdask.plot(inline=140)
    alone = len(chunk_reads)
    dips.seisdask.plot_dip_azimuth(inline=140)
    assert len(chunk_reads) == 2 * alone


def test_a_slice_that_needs_the_whole_cube_warns_first(stored, monkeypatch, recwarn):
    monkeypatch.setattr(slices, "_QUICK_BYTES", stored.nbytes // 2)
    envelope = stored.seisdask.envelope()
    envelope.seisdask.plot(inline=140)
    envelope.seisdask.plot(time=400, inline=slice(100, 120))
    stored.seisdask.plot(time=400)
    assert not recwarn.list
    with pytest.warns(UserWarning, match="needs whole traces.*crop"):
        envelope.seisdask.plot(time=400)
    edges = stored.seisdask.phase_congruency().pc_edge
    assert "needs whole time slices" in slices.cost_warning(edges, {"inline": 3})


def test_nothing_computes_by_accident(stored, chunk_reads):
    with no_compute():
        lazy = stored.seisdask.semblance()
        assert "dask" in repr(lazy) and lazy._repr_html_()
        for options in ({}, {"inline": 5}, {"inline": 140, "cmap": "nope"}):
            with pytest.raises(seisdask.InputError):
                lazy.seisdask.plot(**options)
    assert not chunk_reads


def test_the_explorer_reads_one_slice_at_a_time(stored, chunk_reads, monkeypatch):
    monkeypatch.setattr(slices, "_QUICK_BYTES", stored.nbytes // 2)
    survey = stored.to_dataset().assign(envelope=stored.seisdask.envelope())
    choosers, positions, colours, prompt, image = survey.seisdask.explore().children
    (variable, direction), (button, note) = choosers.children, prompt.children
    pictures = [bytes(image.value)]
    assert len(chunk_reads) == 32 and pictures[0].startswith(b"\x89PNG")

    positions.children[0].label = "105"
    assert {index[0] for index in chunk_reads[32:]} == {0}
    pictures.append(bytes(image.value))
    colours.children[0].value = 92
    pictures.append(bytes(image.value))
    assert len(chunk_reads) == 64 and len(set(pictures)) == 3

    direction.value = "time"
    variable.value = 1
    assert len(chunk_reads) == 64 + 48 and "needs whole traces" in note.value
    assert image.layout.visibility == "hidden"
    button.click()
    assert len(chunk_reads) == 64 + 48 + 192 and image.layout.visibility is None
