"""Our shard writer and reader beside the Zarr libraries, on the same bytes and codecs."""

import json
import tempfile
import time
from pathlib import Path

import numpy as np
import zarr

from benchmarks import harness
from seisdask.core import regions
from seisdask.store.compression import CompressedArray
from seisdask.store.shards import ShardedArray
from seisdask_ingest.io.locating import locate


def cpu_rate(function, size, repeats):
    """Gigabytes for each second of CPU time, on however many threads the library uses."""
    function()
    started = time.process_time()
    for _ in range(repeats):
        function()
    return repeats * size / 1e9 / (time.process_time() - started)


def libraries(path, quick):
    yield "zarr-python", zarr.open_array(path, mode="r+")
    if not quick:
        import tensorstore

        yield (
            "tensorstore",
            tensorstore.open({"driver": "zarr3", "kvstore": path.as_uri()}).result(),
        )
        with zarr.config.set({"codec_pipeline.path": "zarrs.ZarrsCodecPipeline"}):
            yield "zarrs", zarr.open_array(path, mode="r+")


def comparisons(quick):
    yield from compared(ShardedArray, "a shard", quick)
    yield from compared(CompressedArray, "a lossless shard", quick)


def compared(kind, what, quick):
    shape = (32, 32, 128) if quick else (64, 64, 1536)
    block, repeats = harness.survey_block(shape), 8
    chunk = regions.inner_chunk(shape[:2], shape[2])
    array = kind("a", ("i", "x", "t"), shape, shape, chunk, "float32", "/", "0" * 32)
    with tempfile.TemporaryDirectory() as folder:
        root, path = locate(folder), Path(folder, "a")
        write = cpu_rate(lambda: array.write_shard(root, (0, 0, 0), block), block.nbytes, repeats)
        read = cpu_rate(lambda: array.read(root, regions.whole(shape)), block.nbytes, repeats)
        (path / "zarr.json").write_text(json.dumps(array.metadata({})))
        for name, theirs in libraries(path, quick):
            np.testing.assert_array_equal(theirs[...], block)
            for work, ours, function in (
                (f"reading {what}", read, lambda a=theirs: np.asarray(a[...])),
                (f"writing {what}", write, lambda a=theirs: a.__setitem__(..., block)),
            ):
                rate = cpu_rate(function, block.nbytes, repeats)
                np.testing.assert_array_equal(array.read(root, regions.whole(shape)), block)
                yield harness.Comparison(work, name, "GB/CPU s", ours, rate, "Same samples.")


if __name__ == "__main__":
    harness.main(comparisons)
