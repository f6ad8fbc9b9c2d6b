"""Driving the viewer's page in Chromium, for its benchmark and its tests."""

import contextlib
import importlib.util
import shutil
import subprocess
import sys

_FLAGS = (
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
)
LAPTOP = {"width": 1440, "height": 900}


def chromium():
    """Its path, or None if it or Playwright is not installed."""
    found = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    return next(found, None) if importlib.util.find_spec("playwright") else None


@contextlib.contextmanager
def launched():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium(), args=_FLAGS)
        with contextlib.closing(browser):
            yield browser


@contextlib.contextmanager
def serving(*arguments, **options):
    """The process of `seisdask view` on a free port, and its link."""
    command = [sys.executable, "-m", "seisdask", "view", *map(str, arguments)]
    command += ["--port", "0", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **options) as process:
        try:
            link = process.stdout.readline().strip()
            if not link.startswith("http://127.0.0.1:"):
                raise RuntimeError(f"The viewer did not start: {link!r}")
            yield process, link
        finally:
            process.terminate()


def settle(page):
    """Wait until the picture is that of the page's state."""
    page.evaluate("new Promise(done => requestAnimationFrame(() => setTimeout(done)))")
    page.wait_for_selector("#picture[aria-busy=false]", timeout=600_000)
