import pickle
import sys

import numpy as np
import onnx
import onnxruntime
import pytest
import scipy.ndimage
from onnx import helper, numpy_helper

import seisdask
from seisdask.networks.models import Model
from tests.processing.support import assert_blocks_do_not_show, survey

SHAPE = (37, 41, 70)


def noise(seed=0, shape=SHAPE):
    return survey(lambda *_: 5 + 30 * np.random.default_rng(seed).standard_normal(shape), shape)


def network(path, channels=(1, 1), sides="abc", last=False, seed=0, width=4, **saving):
    """Two convolutions, which reach two samples."""
    rng, rank = np.random.default_rng(seed), len(sides)
    shapes = {
        "w": (width, channels[0], *[3] * rank),
        "v": (channels[1], width, *[3] * rank),
        "b": (width,),
    }
    weights = [
        numpy_helper.from_array(rng.normal(0, 0.2, s).astype("f4"), n) for n, s in shapes.items()
    ]
    inward, outward = [0, rank + 1, *range(1, rank + 1)], [0, *range(2, rank + 2), 1]
    nodes = [
        helper.make_node("Transpose", ["x"], ["in"], perm=inward if last else range(rank + 2)),
        helper.make_node("Conv", ["in", "w", "b"], ["h"], pads=[1] * 2 * rank),
        helper.make_node("Relu", ["h"], ["r"]),
        helper.make_node("Conv", ["r", "v"], ["out"], pads=[1] * 2 * rank),
        helper.make_node("Transpose", ["out"], ["y"], perm=outward if last else range(rank + 2)),
    ]
    ends = [
        [helper.make_tensor_value_info(name, 1, ["n", *sides, n] if last else ["n", n, *sides])]
        for name, n in zip("xy", channels, strict=True)
    ]
    graph = helper.make_graph(nodes, "test", *ends, weights)
    model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8)
    onnx.save(model, path, **saving)
    return path


def whole(path, samples):
    return onnxruntime.InferenceSession(path).run(None, {"x": np.asarray(samples, "f4")})[0]


def standard(volume):
    return ((volume - volume.mean()) / volume.std()).values


@pytest.mark.parametrize("patch", [(16, 20, 32), (48, 16, 128), (16, 32)])
def test_a_function_sees_one_shape_and_leaves_no_seam(patch):
    volume, seen = noise(), set()

    def smooth(samples, size):
        seen.add((samples.shape, samples.dtype.name))
        return scipy.ndimage.uniform_filter(samples, size)

    result = volume.chunk(inline=10).seisdask.map_patches(smooth, patch=patch, overlap=2, size=5)
    expected = scipy.ndimage.uniform_filter(volume.values, (1, 5, 5) if len(patch) == 2 else 5)
    np.testing.assert_allclose(result, expected, atol=1e-4)
    assert seen == {(patch, "float32")} and result.name == "smooth"


def centred(samples):
    return samples - samples.mean()


def test_patches_are_tied_to_the_survey(tmp_path):
    volume = noise()
    volume[3:30, :20] = np.nan

    def function(volume):
        return volume.seisdask.map_patches(centred, patch=(14, 17, 32), overlap=(2, 3, 4))

    assert_blocks_do_not_show(function, [volume], tmp_path)
    np.testing.assert_array_equal(np.isnan(function(volume)), np.isnan(volume))


def test_several_volumes_and_outputs_and_mistakes():
    first, second = noise(0), noise(1)
    both = first.seisdask.map_patches(
        lambda a, b: (a + b, a - b), second, patch=16, overlap=0, outputs=["sum", "gap"]
    )
    np.testing.assert_array_equal(both.gap, first - second)
    for given, words in (
        ({"patch": 16, "overlap": 8}, "less than half"),
        ({"patch": (16, 0, 4)}, "patch is"),
        ({"patch": 16, "overlap": 2, "outputs": ["a", "b"]}, "outputs="),
    ):
        with pytest.raises(seisdask.InputError, match=words):
            first.seisdask.map_patches(centred, **given)


@pytest.mark.parametrize("patch", [None, 16, (20, 64, 24)])
def test_a_model_equals_one_run_on_the_whole_cube(patch, tmp_path):
    volume, model = noise(), network(tmp_path / "m.onnx")
    result = volume.seisdask.predict(model, patch=patch, overlap=2)
    np.testing.assert_allclose(result, whole(model, standard(volume)[None, None])[0, 0], atol=2e-5)


@pytest.mark.parametrize("normalise", ["survey", "patch"])
def test_blocks_do_not_show_and_the_model_is_loaded_once(normalise, tmp_path, monkeypatch):
    model = network(tmp_path / "m.onnx", sides=(16, 16, 32), seed=len(normalise))
    loads, load, volume = [], Model._loaded, noise()
    monkeypatch.setattr(Model, "_loaded", lambda self: loads.append(1) or load(self))
    volume[4:9, 7] = np.nan

    def function(volume):
        return volume.seisdask.predict(model, overlap=1, normalise=normalise)

    assert assert_blocks_do_not_show(function, [volume], tmp_path) == 0 and loads == [1]


def test_channels_and_the_order_of_axes(tmp_path):
    near, far = noise(0), noise(1)
    model = network(tmp_path / "m.onnx", (2, 3), last=True)
    order = ("time", "inline", "crossline")
    result = near.seisdask.predict(model, far, patch=24, overlap=2, normalise="none", axes=order)
    expected = whole(model, np.stack([v.transpose(*order) for v in (near, far)], -1)[None])[0]
    assert list(result) == ["prediction_0", "prediction_1", "prediction_2"]
    np.testing.assert_allclose(result.prediction_2.transpose(*order), expected[..., 2], atol=1e-3)
    flat = network(tmp_path / "flat.onnx", sides="ab")
    result = near.seisdask.predict(flat, patch=24, overlap=2, axes=["time", "inline"])
    expected = whole(flat, standard(near).transpose(1, 2, 0)[:, None])[:, 0].transpose(2, 0, 1)
    np.testing.assert_allclose(result, expected, atol=2e-5)
    with pytest.raises(seisdask.InputError, match="takes 2 volume"):
        near.seisdask.predict(model)


def test_weights_are_in_the_recipe_also_from_a_file_of_their_own(tmp_path):
    seisdask.save(noise(shape=(8, 9, 20)), tmp_path / "in.zarr")
    volume, counts = seisdask.open_survey(tmp_path / "in.zarr").amplitude, []
    apart = {"save_as_external_data": True, "location": "m.data", "size_threshold": 100}
    for seed in (0, 0, 1):
        (tmp_path / "m.data").unlink(missing_ok=True)
        model = network(tmp_path / "m.onnx", seed=seed, **apart)
        report = seisdask.save(
            volume.seisdask.predict(model), tmp_path / "out.zarr", overwrite=seed == 1
        )
        counts.append(report.blocks_computed)
    assert counts == [1, 0, 1]
    expected = whole(model, standard(volume)[None, None])[0, 0]
    np.testing.assert_allclose(
        seisdask.open_survey(tmp_path / "out.zarr").prediction, expected, atol=2e-5
    )


def test_what_is_no_model_is_refused(tmp_path, monkeypatch):
    volume = noise(shape=(4, 4, 20))
    for content, words in ((pickle.dumps({}), "never loaded"), (b"weights", "cannot be loaded")):
        (tmp_path / "m.onnx").write_bytes(content)
        with pytest.raises(seisdask.InputError, match=words):
            volume.seisdask.predict(tmp_path / "m.onnx")
    monkeypatch.setitem(sys.modules, "onnxruntime", None)
    with pytest.raises(seisdask.InputError, match=r"seisdask\[models\]"):
        volume.seisdask.predict(network(tmp_path / "m.onnx"))
