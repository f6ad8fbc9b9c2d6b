"""Line numbers and coordinates at random bytes, among decoys: read right, or with a doubt."""

import re
from dataclasses import dataclass

import numpy as np
import pytest

from seisdask_ingest import SegyError, scan
from tests.segy.files import Segy, ibm_word, text_record

# Fields with a meaning of their own, which a writer would not put something else in.
RESERVED = {29, 37, 69, 89, 109, 113, 117, 213, 157, 161, 165}
FREE = [byte for byte in range(1, 238, 4) if byte not in RESERVED]
TEXTS = [
    "C 1 Inline number : bytes {i}-{i3}\nC 2 Xline number : bytes {j}-{j3}\n"
    "C 3 X coordinate : bytes {x}-{x3}\nC 4 Y coordinate : bytes {y}-{y3}",
    "C 1 INLINE BYTE {i}   XLINE BYTE {j}\nC 2 CDP-X BYTE {x}    CDP-Y BYTE {y}",
    "C 1 SURVEY OF 1999",
]


@dataclass
class Drawn:
    shape: tuple
    lines: tuple
    x: np.ndarray
    y: np.ndarray
    resolution: float


def write(path, count, headers, text):
    """One sample a trace, which holds the trace's place in the file."""
    traces = np.zeros((count, 244), np.uint8)
    short = {(29, 2): 1, (115, 2): 1, (117, 2): 4000}
    samples = {241: np.arange(1, count + 1, dtype="f4").view("i4")}
    for key, values in (short | headers | samples).items():
        byte, width = key if isinstance(key, tuple) else (key, 4)
        traces[:, byte - 1 : byte - 1 + width].view(f">i{width}")[:, 0] = values
    path.write_bytes(Segy(np.zeros((1, 1)), text=text_record(text)).file_header())
    with path.open("ab") as file:
        traces.tofile(file)


def draw(path, seed, shape):
    rng, count = np.random.default_rng(seed), shape[0] * shape[1]
    is_line, free = shape[0] == 1, rng.permutation(FREE).tolist()

    def place(*usual):
        byte = usual[rng.integers(len(usual))] if usual and rng.random() < 0.5 else free[0]
        byte = byte if byte in free else free[0]
        free.remove(byte)
        return byte

    def pair(*usual):
        starts = [byte for byte in free if byte + 4 in free]
        usual = [byte for byte in usual if byte in starts]
        first = int(rng.choice(usual if usual and rng.random() < 0.5 else starts))
        free.remove(first)
        free.remove(first + 4)
        return first, first + 4

    row, column = np.divmod(np.arange(count), shape[1])
    inline = rng.integers(1, 9000) + rng.choice([1, 1, 2, 4]) * row
    crossline = rng.choice([1, 300, 5000, 60_000]) + rng.choice([1, 1, 2]) * column
    along, across = rng.choice([6.25, 12.5, 25, 50], 2)
    along = min(along, 12.5) if count > 200_000 else along
    turn = np.exp(1j * rng.choice([0, np.pi / 2, rng.uniform(0, 2 * np.pi)]))
    origin = rng.uniform(3e5, 7e5) + 1j * rng.uniform(1e6, 7e6)
    places = origin + turn * (along * column + 1j * across * row)
    i, j = (place(189, 5), place(21)) if is_line else (place(189, 9, 5), place(193, 21))
    x, y = pair(181, 73)
    kind = rng.choice(["int", "int", "int", "ieee", "ibm" if count < 5000 else "ieee"])
    scalar = int(rng.choice([1, -10, -100])) if kind == "int" else 1
    store = {
        "int": lambda values: np.rint(values * abs(scalar)),
        "ieee": lambda values: values.astype("f4").view("i4"),
        "ibm": lambda values: np.array(list(map(ibm_word, values))).astype("u4").view("i4"),
    }[kind]
    headers = {i: inline, j: crossline, x: store(places.real), y: store(places.imag)}
    headers[71, 2] = scalar
    if rng.random() < 0.6:
        headers |= dict(zip(pair(181, 73), (inline, crossline), strict=True))
    decoys = [
        1 + np.arange(count),
        1 + column,
        rng.integers(1, 60, count),
        rng.integers(-(2**31), 2**31, count),
        np.rint(900 + 200 * np.sin(column / 70) + row),
        np.full(count, 20_240_101),
        1000 * (1 + column // 2),
    ]
    for k in rng.permutation(len(decoys))[: rng.integers(5)]:
        headers[place(1, 181)] = decoys[k]
    named = {"i": i, "j": j, "x": x, "y": y}
    text = TEXTS[rng.integers(3)].format(**named, **{f"{k}3": v + 3 for k, v in named.items()})
    write(path, count, headers, text)
    lines = np.unique(inline), np.unique(crossline)
    return Drawn(shape, lines, places.real, places.imag, 1.01 / abs(scalar))


def outcome(path, drawn):
    """Whether it was read "right", or its "doubt" was spoken. Anything else fails."""
    try:
        found = scan(path)
    except SegyError as error:
        assert re.search("--inline-byte|--geometry", str(error)), error
        return "doubt"
    said, grid = " ".join(found.notes.warnings), found.grid
    is_line = drawn.shape[0] == 1
    lines_right = found.is_2d == is_line and grid.trace_mask.shape == drawn.shape
    if lines_right and not is_line:
        lines_right = all(map(np.array_equal, (grid.inlines, grid.crosslines), drawn.lines))
    if not lines_right:
        assert re.search("--inline-byte|--geometry", said), found.notes
        return "doubt"
    np.testing.assert_array_equal(found.reader.read().ravel(), 1 + np.arange(drawn.x.size))
    read = [table.read().ravel() for table in (grid.cdp_x, grid.cdp_y)]
    if not np.allclose(read, [drawn.x, drawn.y], rtol=2e-7, atol=drawn.resolution):
        assert "--x-byte" in said, found.notes
        return "doubt"
    return "right"


@pytest.mark.parametrize("kind", ["cubes", "lines"])
def test_small_files(path, kind):
    outcomes = []
    for seed in (*range(100), 9048, 9266):
        rows, columns = np.random.default_rng([seed, 1]).integers(5, 40, 2).tolist()
        shape = (rows, columns) if kind == "cubes" else (1, rows * columns)
        outcomes.append(outcome(path, draw(path, seed, shape)))
    assert outcomes.count("right") >= 80


@pytest.mark.parametrize(
    ("seed", "shape"),
    [*enumerate([(1, 40_000), (1, 70_000), (1, 140_000), (300, 400)] * 2), (8, (1, 1_000_000))],
)
def test_large_files(path, seed, shape):
    try:
        result = outcome(path, draw(path, 1000 + seed, shape))
    finally:
        path.unlink()
    assert result == "right" or shape[0] > 1
