"""Resampling, time shifts and networks on one core, through the engine and beside their peers."""

import tempfile
import time
from pathlib import Path

import numpy as np
import onnxruntime
import scipy.ndimage
import scipy.signal

import seisdask
from benchmarks import harness
from tests.processing.test_networks import network


def cpu_rate(function, samples, quick):
    """Millions of samples a second of processor time, of all threads together."""
    times = []
    for _ in range(2 if quick else 7):
        started = time.process_time()
        function()
        times.append(time.process_time() - started)
    return samples.size / min(times[1:]) / 1e6


def scipy_shifts(monitor, base, lags=15):
    """The same method with SciPy's filters, and NumPy on all traces at once."""
    count, dense = base.shape[-1], scipy.signal.resample_poly(monitor, 2, 1, axis=-1)
    padded = np.pad(dense, [(0, 0), (0, 0), (lags, lags)])
    views = np.lib.stride_tricks.sliding_window_view(padded, 2 * lags + 1, -1)[:, :, ::2]
    misfits = np.square(views - base[..., None])
    totals = scipy.ndimage.gaussian_filter(misfits[:, :, ::2] + misfits[:, :, 1::2], (2, 2, 0, 0))
    for t in range(1, count // 2):
        totals[:, :, t] += scipy.ndimage.minimum_filter1d(totals[:, :, t - 1], 3)
    path = [totals[:, :, -1].argmin(-1)[..., None]]
    for t in range(count // 2 - 2, -1, -1):
        near = np.clip(path[-1] + [-1, 0, 1], 0, 2 * lags)
        best = np.take_along_axis(totals[:, :, t], near, -1).argmin(-1)[..., None]
        path.append(np.take_along_axis(near, best, -1))

    def blur(values):
        return scipy.ndimage.gaussian_filter(values, (3, 3, 4), truncate=3)

    shifts = blur(((np.concatenate(path[::-1], -1) - lags) / 2).repeat(2, -1))
    fine = scipy.signal.resample_poly(monitor, 16, 1, axis=-1)
    for _ in range(2):
        at = np.clip(np.rint(16 * (np.arange(count) + shifts)), 0, 16 * count - 1).astype(int)
        moved = np.take_along_axis(fine, at, -1)
        slope = np.gradient((base + moved) / 2, axis=-1)
        shifts = blur(shifts + blur(slope * (base - moved)) / blur(slope**2))
    return shifts


def rows(quick):
    def compared(work, peer, ours, theirs, samples, notes=""):
        rates = (cpu_rate(function, samples, quick) for function in (ours, theirs))
        return harness.Comparison(work, peer, "Msamples/s", *rates, notes)

    samples = harness.survey_block((16, 16, 200) if quick else (128, 128, 1000))
    for old, new in ((4, 2), (4, 3), (2, 4)):
        volume = seisdask.from_array(samples, interval=old)
        yield compared(
            f"`resample`, {old} to {new} ms",
            "`scipy.signal.resample_poly`",
            lambda volume=volume, new=new: volume.seisdask.resample(new),
            lambda old=old, new=new: scipy.signal.resample_poly(samples, old, new, axis=-1),
            samples,
        )

    base = seisdask.from_array(samples[..., :160].copy(), interval=4)
    monitor = base.seisdask.warp(-3).fillna(0)
    found = (monitor.seisdask.time_shift(base), 4 * scipy_shifts(monitor.values, base.values))
    yield compared(
        "`time_shift`",
        "the same method in SciPy",
        lambda: monitor.seisdask.time_shift(base),
        lambda: scipy_shifts(monitor.values, base.values),
        base,
        "a shift of 3 ms reads {:.2f} and {:.2f}".format(*map(np.median, found)),
    )

    side, overlap = (16, 2) if quick else (128, 16)
    cube = seisdask.from_array(harness.survey_block((2 * (side - 2 * overlap),) * 3), interval=4)
    with tempfile.TemporaryDirectory() as folder:
        model = network(Path(folder, "m.onnx"), sides=(side,) * 3, width=16)
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = 1
        session = onnxruntime.InferenceSession(model, options)
        feed = {"x": np.ascontiguousarray(cube.values[None, None, :side, :side, :side])}
        yield compared(
            "`predict`, two convolutions of 16 channels",
            "onnxruntime alone on as many patches",
            lambda: cube.seisdask.predict(model, overlap=overlap),
            lambda: [session.run(None, feed) for _ in range(2**3)],
            cube,
        )


if __name__ == "__main__":
    harness.main(rows)
