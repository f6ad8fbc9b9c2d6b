"""The viewer in Chromium, from key press to pixels, and its memory under random browsing.

SEISDASK_BENCH_STORE names a store to use. Otherwise one of SEISDASK_BENCH_GB is made.
SEISDASK_BENCH_MINUTES is the length of the browsing, by default 60.
"""

import os
import random
import statistics
import tempfile
import threading
import time
from pathlib import Path

import psutil

import seisdask
from benchmarks import browser, commands, harness

_MEMORY = "2GB"
# How long the user looks at a slice before the next key, in ms.
_LOOK = 600
# Resolves to the ms from the next key until the frame that holds the new picture has been drawn.
_STOPWATCH = """() => { window.lap = new Promise((done) => addEventListener("keydown", (event) => {
    const picture = document.getElementById("picture");
    new MutationObserver((_, observer) => {
        if (picture.ariaBusy !== "false") return;
        observer.disconnect();
        setTimeout(() => done(performance.now() - event.timeStamp));
    }).observe(picture, { attributeFilter: ["aria-busy"] });
}, { once: true, capture: true })); }"""
_ATTRIBUTES = ("", "", "semblance", "envelope", "rms", "dip", "sweetness", "eigenstructure")


class Visit:
    def __init__(self, page, link, volume, repeats):
        self.page, self.link, self.volume, self.repeats = page, link, volume, repeats
        self.random, self.requests = random.Random(0), []
        page.on("request", lambda request: self.requests.append(request.url))

    def open(self, fragment):
        self.page.goto(f"{self.link}#{fragment}")
        self.rest()

    def rest(self):
        browser.settle(self.page)
        self.page.wait_for_timeout(_LOOK if self.repeats > 1 else 0)
        assert not self.page.is_visible("#error"), self.page.inner_text("#error")

    def timed(self, key):
        self.page.evaluate(_STOPWATCH)
        self.page.keyboard.press(key)
        milliseconds = self.page.evaluate("window.lap")
        self.rest()
        return milliseconds

    def jumps(self, view, attribute="", evicted=None):
        """To places spread over the survey, which the viewer's own caches do not hold.

        The samples are in the page cache, unless a store is to be `evicted` from it.
        """
        self.open(f"view={view}&attribute={attribute}")
        labels, times = self.volume[view].values, []
        for number in range(self.repeats):
            at = labels.size * (2 * number + bool(evicted)) // (4 * self.repeats)
            if evicted:
                commands.evict(Path(evicted))
            else:
                self.volume.isel({view: slice(max(at - 6, 0), at + 7)}).values  # noqa: B018
            self.page.fill(f"#at-{view}", str(labels[at]))
            times.append(self.timed("Enter"))
        self.page.keyboard.press("Escape")
        return times

    def steps(self, key="ArrowRight"):
        return [self.timed(key) for _ in range(2 * self.repeats)]

    def browse(self, seconds):
        """Random views, places, attributes and zooms, often left before they have arrived."""
        deadline, count = time.monotonic() + seconds, 0
        while time.monotonic() < deadline:
            view = self.random.choice(["inline", "crossline", "time", "path", "cube"])
            place = "".join(
                f"&{n}={self.random.choice(self.volume[n].values)}" for n in self.volume.dims
            )
            self.page.goto(
                f"{self.link}#view={view}&attribute={self.random.choice(_ATTRIBUTES)}{place}"
            )
            for key in self.random.choices(["ArrowRight", "PageDown", "+", "o", "["], k=6):
                self.page.wait_for_timeout(min(self.random.expovariate(1 / 600), 200 * seconds))
                self.page.keyboard.press(key)
                count += 1
            assert not self.page.is_visible("#error"), self.page.inner_text("#error")
        return count


def _row(work, times, goal, note=""):
    return {
        "work": work,
        "median": f"**{statistics.median(times):.0f} ms**",
        "slowest": f"{max(times):.0f} ms",
        "goal": goal,
        "notes": note,
    }


def _peak_memory(process, work):
    """What `work` gives, and the most that the process held meanwhile."""
    sizes, is_done = [], threading.Event()

    def watch():
        while not is_done.wait(0.02):
            sizes[:] = [max([*sizes, process.memory_info().rss])]

    threading.Thread(target=watch, daemon=True).start()
    try:
        return work(), max(sizes)
    finally:
        is_done.set()


def measured(store, quick):
    volume = seisdask.open_survey(store).amplitude
    with browser.serving(store, "--memory", _MEMORY) as (process, link), browser.launched() as one:
        visit = Visit(one.new_page(viewport=browser.LAPTOP), link, volume, 1 if quick else 9)
        size = f"{volume.nbytes / 1e9:.1f} GB, {' × '.join(map(str, volume.shape))}"
        yield _row("a stored inline", visit.jumps("inline"), "150 ms", size)
        yield _row("the next one", visit.steps(), "50 ms")
        yield _row("a stored crossline", visit.jumps("crossline"), "150 ms")
        yield _row("a stored time slice", visit.jumps("time"), "400 ms")
        yield _row("an inline of `semblance`", visit.jumps("inline", "semblance"), "300 ms")
        visit.page.wait_for_timeout(_LOOK)
        visit.requests.clear()
        times = [visit.timed(key) for key in "[]" * visit.repeats]
        yield _row("another clip", times, "no request", f"{len(visit.requests)} requests")
        if not quick:
            for view, name in {"inline": "inline", "time": "time slice"}.items():
                yield _row(f"a stored {name}, from the disk", visit.jumps(view, "", store), "")
            yield _row("an inline of `dip`", visit.jumps("inline", "dip"), "")
            yield _row("the next one", visit.steps(), "from the cache")
        minutes = 0.02 if quick else float(os.environ.get("SEISDASK_BENCH_MINUTES", 60))
        count, peak = _peak_memory(psutil.Process(process.pid), lambda: visit.browse(60 * minutes))
        note = f"at most **{peak / 1e9:.2f} GB** over {count} key presses"
        work = f"{minutes:g} minutes of random browsing"
        yield {"work": work, "median": "", "slowest": "", "goal": _MEMORY, "notes": note}


def comparisons(quick):
    if not browser.chromium():
        yield {"work": "not measured: there is no Chromium on PATH"}
        return
    with tempfile.TemporaryDirectory() as folder:
        store = None if quick else os.environ.get("SEISDASK_BENCH_STORE")
        if not store:
            store = Path(folder) / "survey.zarr"
            size = 0.004 if quick else commands.gigabytes(8)
            commands.write_survey(store, commands.shape_of(size))
        yield from measured(store, quick)


if __name__ == "__main__":
    harness.main(comparisons)
