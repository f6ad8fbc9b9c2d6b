"""Looking and trying, in a real browser."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

import matplotlib
import matplotlib.image
import numpy as np
import pytest

import seisdask
from seisdask.attributes.framework.declaration import REGISTRY
from tests.support import as_volume, run_cli, wavy_layers
from tests.viewer.screen import check_values, request, sample


@pytest.mark.parametrize("view", ["inline", "crossline", "time", "path"])
def test_the_screen_shows_the_saved_attribute(screen, link, folder, view):
    saved = seisdask.open_survey(folder / "saved.zarr").semblance.compute()
    screen.open(link, f"view={view}&smooth=false&hidden=h0,wells&colours=viridis")
    screen.choose("#attribute", "semblance").enter("#parameter-window", "24")
    screen.choose("#colours", "viridis")
    check_values(screen, saved, "semblance", "viridis")
    live = screen.pixels()
    screen.choose("#attribute", "").choose("#volume", "saved.semblance")
    assert np.abs(screen.choose("#colours", "viridis").pixels() - live).max() <= 4


def test_keys_step_and_the_readout_gives_the_place(screen, link, amplitude):
    screen.open(link, "smooth=false&hidden=h0,wells")
    assert screen.title == "Amplitude, Inline 118"
    assert screen.press(*["ArrowRight"] * 3, "ArrowLeft").title == "Amplitude, Inline 120"
    check_values(screen, amplitude, "amplitude", "RdBu_r")
    assert screen.press("x", "PageDown").title == "Amplitude, Crossline 332"
    assert screen.press("t", *["PageUp"] * 6).title == "Amplitude, Time 0 ms"
    screen.enter("#at-time", "201")
    for readout, _ in screen.probes(4):
        assert readout["time"] == 200
        place = [sample(amplitude[name], readout) for name in ("cdp_x", "cdp_y")]
        np.testing.assert_allclose([readout["x"], readout["y"]], place, atol=0.1, rtol=0)
    low, high = screen.read(0.4, 0.8), screen.read(0.6, 0.2)
    assert low["inline"] < high["inline"]
    assert low["crossline"] < high["crossline"]


def test_a_map_is_never_the_mirror_image_of_the_ground(screen, viewed, amplitude):
    screen.open(viewed(amplitude.assign_coords(cdp_y=-amplitude.cdp_y)), "view=time")
    assert screen.read(0.5, 0.8)["inline"] > screen.read(0.5, 0.2)["inline"]


def test_zoom_keeps_the_point_under_the_pointer_and_a_drag_carries_it(screen, link, amplitude):
    before = screen.open(link, "smooth=false&hidden=h0,wells").read(0.4, 0.4)
    screen.page.mouse.wheel(0, -500)
    screen.page.wait_for_url("**zoom=**")
    assert screen.settled().read(0.4, 0.4) == before
    screen.page.mouse.down()
    screen.page.mouse.move(*screen.at(0.55, 0.6), steps=3)
    screen.page.mouse.up()
    assert screen.settled().read(0.55, 0.6) == before
    check_values(screen, amplitude, "amplitude", "RdBu_r")
    assert "zoom" not in screen.press("0").state


def test_colours_and_clip_change_with_no_request(screen, link, amplitude):
    screen.open(link, "smooth=false&hidden=h0,wells").page.wait_for_timeout(1000)
    count = len(screen.requests)
    screen.choose("#colours", "gray").press("Escape", "[", "[", "[")
    reach = np.percentile(np.abs(amplitude.sel(inline=118)), 95)
    assert float(screen.page.input_value("#high")) == pytest.approx(reach, rel=0.01)
    check_values(screen, amplitude, "amplitude", "gray")
    assert screen.enter("#high", "123").state["range"].endswith(",123")
    check_values(screen, amplitude, "amplitude", "gray")
    assert len(screen.requests) == count


def test_a_sweep_has_one_scale_and_one_zoom_and_the_address_restores_it(screen, link, amplitude):
    screen.open(link, "smooth=false&hidden=h0,wells").choose("#attribute", "rms")
    screen.click("#sweep-window").enter("#parameter-window", "16, 80").press("+", "ArrowRight")
    for window, across in ((16, (0.12, 0.4)), (80, (0.55, 0.85))):
        rms = amplitude.seisdask.rms(window=window)
        check_values(screen, rms, f"at {window}", "magma", rtol=1e-4, across=across)
    assert screen.read(0.2, 0.5)["time"] == screen.read(0.7, 0.5)["time"]
    shown, (address, _, fragment) = screen.pixels(), screen.link.partition("#")
    np.testing.assert_array_equal(screen.open(address, fragment).pixels(), shown)
    assert screen.page.input_value("#parameter-window") == "16, 80"


def test_an_attribute_lies_over_amplitude_and_three_frequencies_blend(screen, link, amplitude):
    screen.open(link, "attribute=semblance&hidden=h0,wells&smooth=false").press("o")
    quiet = [(r, p) for r, p in screen.probes(20) if r["semblance"] > 0.85]
    greys = [pixels[4] for _, pixels in quiet]
    assert np.ptp(greys, axis=1).max() <= 1
    assert np.corrcoef([r["amplitude"] for r, _ in quiet], np.mean(greys, axis=1))[0, 1] < -0.8
    screen.choose("#attribute", "spectral_decomposition").click("#blend")
    tones = amplitude.seisdask.spectral_decomposition(frequencies=[15, 30, 45])
    tops = np.array(screen.state["range"].split(","), float)[1::2]
    for readout, pixels in screen.probes():
        values = sample(tones, readout)
        np.testing.assert_allclose(list(readout.values())[-1], values, rtol=1e-4)
        assert np.abs(pixels - np.minimum(256 * values / tops, 255)).max(axis=1).min() <= 2


def test_a_line_drawn_on_the_base_map_is_the_polyline(screen, link, amplitude):
    screen.open(link, "smooth=false&hidden=h0,wells").click("#draw")
    for corner in ((0.4, 0.7), (0.45, 0.3), (0.62, 0.45)):
        screen.page.mouse.click(*screen.at(*corner, "#map"))
    assert screen.press("Enter").title == "Amplitude, Random line"
    corners = [list(map(int, c.split(","))) for c in screen.state["corners"].split(";")]
    line = amplitude.seisdask.along_polyline(corners)
    readouts = [screen.read(across, 0.5) for across in np.linspace(0.075, 0.89, 2 * line.shape[0])]
    traces = list(dict.fromkeys((r["inline"], r["crossline"]) for r in readouts))
    assert len(corners) == 3
    assert traces == list(zip(line.inline.values, line.crossline.values, strict=True))
    check_values(screen, amplitude, "amplitude", count=6)


def test_the_three_slices_in_3d(screen, link, amplitude):
    screen.open(link, "view=cube&hidden=h0,wells")
    seen = [readout for readout, _ in screen.probes(40) if readout]
    for name, at in {"inline": 118, "crossline": 322, "time": 200}.items():
        assert any(readout[name] == at for readout in seen)
    for readout in seen:
        np.testing.assert_allclose(readout["amplitude"], sample(amplitude, readout), rtol=1e-6)
    before = screen.pixels()
    assert (screen.press("Shift+ArrowLeft").pixels() != before).mean() > 0.05


def test_a_line_too_long_for_the_screen_is_thinned_until_it_is_zoomed(screen, viewed):
    line = as_volume(wavy_layers((1, 5000, 40))[0]).assign_coords(trace=7 + 2 * np.arange(5000))
    screen.open(viewed(line)).read(0.5, 0.5)
    assert "≈" in screen.page.inner_text("#readout")
    assert not screen.page.is_visible("#views")
    check_values(screen.press(*"+++++"), line, "amplitude")
    assert "≈" not in screen.page.inner_text("#readout")


def test_classes_keep_their_names(screen, viewed, truth):
    screen.open(viewed(truth.gas, truth.amplitude), "view=time&time=216&over=amplitude")
    for readout, _ in screen.probes():
        assert readout["gas"] == str(sample(truth.gas, readout)).lower()


def test_an_error_has_the_command_s_words_and_goes_with_its_cause(screen, link, folder):
    screen.open(link, "attribute=semblance").enter("#parameter-window", "2")
    said = run_cli("compute", "survey.zarr", "x.zarr", "-a", "semblance:window=2", cwd=folder)
    assert said.stderr.strip() == f"error: {screen.error}"
    assert screen.enter("#parameter-window", "20").error is None


@pytest.fixture
def own_attribute():
    """One that waits, if its gain is 7, until the test lets it go on."""
    go_on, calls = threading.Event(), []

    @seisdask.extend.attribute(halo=0)
    def gained(samples, *, gain: float = 2.0):
        """Amplitude <b>times</b> a gain."""
        if gain == 7:
            calls.append(samples.shape)
            go_on.wait(120)
        return gain * samples

    yield go_on, calls
    go_on.set()
    del REGISTRY["gained"]


def test_a_user_s_attribute_gets_a_form(screen, viewed, amplitude, own_attribute):
    screen.open(viewed(amplitude)).choose("#attribute", "gained")
    assert screen.page.inner_text("#about") == "Amplitude <b>times</b> a gain."
    assert screen.page.input_value("#parameter-gain") == "2"
    check_values(screen.enter("#parameter-gain", "-3"), -3 * amplitude, "gained", count=4)


def test_a_slow_slice_shows_progress_and_is_dropped(screen, viewed, own_attribute):
    go_on, calls = own_attribute
    volume = as_volume(np.ones((1200, 1200, 8)))
    link = viewed(volume)
    screen.open(link, "attribute=gained&view=time").page.fill("#parameter-gain", "7")
    screen.page.wait_for_selector("#busy:visible")
    assert screen.page.inner_text("#busy").startswith("Computing gained")
    with screen.page.expect_response(lambda response: response.request.method == "DELETE") as drop:
        screen.page.fill("#parameter-gain", "3")
    go_on.set()
    assert screen.settled().read(0.5, 0.5)["gained"] == 3
    assert not screen.page.is_visible("#busy")
    while request(link, "/progress", query=urlsplit(drop.value.url).query)[1] != b"{}":
        screen.page.wait_for_timeout(50)
    assert 0 < sum(rows * columns for rows, columns, _ in calls) < 1200 * 1200


def test_names_stay_text_and_nothing_comes_from_other_hosts(screen, viewed, truth):
    markup = '<img src=x onerror="document.title=1"></script>'
    volume = truth.amplitude.rename(markup).assign_attrs(long_name=markup, units=markup)
    wells = {"well": [markup], "inline": [118], "crossline": [320]}
    link = viewed(volume, horizons=truth.sand_horizon.rename(markup), wells=wells)
    screen.open(link, "attribute=envelope").click("#interpret-tab").press("h", "c").read(0.5, 0.5)
    screen.page.wait_for_selector("#code[open]")
    assert screen.error is None
    assert markup in screen.page.inner_text("#shown")
    assert markup in screen.page.inner_text("#volume")
    assert screen.page.locator("img").count() == 0
    assert {urlsplit(made.url).netloc for made in screen.requests} == {urlsplit(link).netloc}


def test_it_works_under_a_proxy_s_prefix(screen, link):
    class Proxy(BaseHTTPRequestHandler):
        def forward(self):
            path, _, query = self.path.removeprefix("/user/kim/proxy/1").partition("?")
            text = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            headers = {k: v for k, v in self.headers.items() if k in ("Host", "Origin")}
            response, content = request(
                link, path, text, query=query, method=self.command, **headers
            )
            self.send_response(response.status if self.path.startswith("/user/") else 404)
            self.send_header("Content-Type", response.getheader("Content-Type"))
            self.end_headers()
            self.wfile.write(content)

        do_GET = do_POST = do_DELETE = forward

    with ThreadingHTTPServer(("127.0.0.1", 0), Proxy) as proxy:
        threading.Thread(target=proxy.serve_forever, daemon=True).start()
        screen.open(
            f"http://127.0.0.1:{proxy.server_port}/user/kim/proxy/1/?{urlsplit(link).query}"
        )
        assert screen.press("t").title == "Amplitude, Time 200 ms"
        proxy.shutdown()


def test_a_saved_picture_is_the_screen_and_a_garbled_address_opens(screen, link):
    screen.open(link, "view=x&inline=9999&zoom=5,1&clip=7&members=-1&camera=0&colours=__proto__")
    with screen.page.expect_download() as download:
        screen.press("p")
    assert download.value.suggested_filename == "amplitude-inline-135.png"
    with open(download.value.path(), "rb") as file:
        saved = matplotlib.image.imread(file)
    np.testing.assert_array_equal(np.rint(255 * saved[..., :3]), screen.pixels())
