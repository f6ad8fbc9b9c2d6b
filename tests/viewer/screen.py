"""The viewer as its user sees it: what is under the pointer, and the pixels."""

import base64
import http.client
import io
import json
from urllib.parse import parse_qsl, urlsplit

import matplotlib.image
import numpy as np

from benchmarks.browser import settle

_READOUT = """() => [...document.querySelectorAll("#readout dt")].map(
    (name) => [name.textContent, name.nextSibling.textContent])"""


def request(link, path="/", body=None, *, query=None, method=None, **headers):
    """The response and its bytes. The query is the link's, unless another is given."""
    parts = urlsplit(link)
    connection = http.client.HTTPConnection(parts.netloc, timeout=600)
    target = f"{path}?{parts.query if query is None else query}"
    text = json.dumps(body) if isinstance(body, dict) else body
    connection.request(method or ("GET" if body is None else "POST"), target, text, headers)
    response = connection.getresponse()
    content = response.read()
    connection.close()
    return response, content


def ask(link, name, /, **question):
    """The header and the values of an answer."""
    response, content = request(link, f"/{name}", question)
    assert response.status == 200, content
    length = int.from_bytes(content[:4], "little")
    return json.loads(content[4 : 4 + length]), np.frombuffer(content[4 + length :], "<f4")


class Screen:
    def __init__(self, page):
        self.page, self.crashes, self.requests = page, [], []
        page.set_default_timeout(120_000)
        page.on("pageerror", lambda error: self.crashes.append(error))
        page.on("request", lambda made: self.requests.append(made))

    def open(self, link, fragment=""):
        self.page.goto("about:blank")
        self.page.goto(f"{link}#{fragment}")
        return self.settled()

    def settled(self):
        settle(self.page)
        return self

    def press(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)
        return self.settled()

    def enter(self, selector, text):
        self.page.fill(selector, text)
        return self.press("Enter", "Escape")

    def choose(self, selector, value):
        self.page.select_option(selector, value)
        return self.settled()

    def click(self, selector):
        self.page.click(selector)
        return self.settled()

    @property
    def title(self):
        return self.page.get_attribute("#picture", "aria-label")

    @property
    def error(self):
        return self.page.inner_text("#error-text") if self.page.is_visible("#error") else None

    @property
    def link(self):
        self.page.wait_for_timeout(300)  # the address follows the state with a delay
        return self.page.evaluate("location.href")

    @property
    def state(self):
        return dict(parse_qsl(urlsplit(self.link).fragment))

    def at(self, across, down, selector="#picture"):
        """The point of the page at these shares of a canvas."""
        box = self.page.locator(selector).bounding_box()
        return round(box["x"] + across * box["width"]), round(box["y"] + down * box["height"])

    def read(self, across, down):
        """The status line with the pointer there, as numbers where it has them."""
        self.page.mouse.move(*self.at(across, down))
        rows = {name.lower(): text for name, text in self.page.evaluate(_READOUT)}
        return {name: _numbers(text) for name, text in rows.items()}

    def pixels(self):
        """(row, column, red green blue)."""
        url = self.page.evaluate("document.getElementById('picture').toDataURL()")
        image = matplotlib.image.imread(io.BytesIO(base64.b64decode(url.partition(",")[2])))
        return np.rint(255 * image[..., :3]).astype(int)

    def probes(self, count=12, across=(0.3, 0.65)):
        """The readout at random points, each with the pixels around that point."""
        pixels, corner = self.pixels(), self.at(0, 0)
        shares = np.random.default_rng(0).uniform((across[0], 0.2), (across[1], 0.8), (count, 2))
        for share in shares:
            x, y = np.subtract(self.at(*share), corner)
            yield self.read(*share), pixels[y - 1 : y + 2, x - 1 : x + 2].reshape(-1, 3)


def _numbers(text):
    if text == "no data":
        return np.nan
    try:
        numbers = [float(part.split()[0]) for part in text.removeprefix("≈ ").split(" / ")]
    except ValueError:
        return text
    return numbers[0] if len(numbers) == 1 else numbers


def sample(volume, readout):
    axes = [name for name in ("inline", "crossline", "trace", "time") if name in volume.dims]
    return volume.sel({name: readout[name] for name in axes}).values


def check_values(screen, volume, name, colours=None, rtol=2e-6, **options):
    """The readout has the volume's value, and the pixel has matplotlib's colour for it."""
    assert screen.error is None
    low, high = map(float, screen.state["range"].split(",")) if colours else (0, 1)
    for readout, pixels in screen.probes(**options):
        value = sample(volume, readout)
        np.testing.assert_allclose(readout[name], value, rtol=rtol, atol=1e-6)
        if colours and np.isfinite(value):
            expected = matplotlib.colormaps[colours]((value - low) / (high - low), bytes=True)
            assert np.abs(pixels - expected[:3]).max(axis=1).min() <= 4
