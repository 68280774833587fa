"""The page in headless Chromium. Each test also fails on a console message, a dialog or a network request."""

import json
import re
import shutil

import pytest
import skrf
from cavitas.commands.report import report
from cavitas.commands.synth import synth
from cavitas.files import write_json
from playwright.sync_api import sync_playwright
from support import GEOMETRIES

QUIET = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
QUIET += ["--disable-component-update", "--disable-sync"]
MARKUP = "</script><script>alert(1)</script><img src=x onerror=alert(2)>\"'&amp;{{7*7}}<!--"


@pytest.fixture(scope="module")
def tab():
    found = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not found:
        pytest.skip("Chromium is not on the PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=found, args=QUIET)
        yield browser.new_page(offline=True)
        browser.close()


@pytest.fixture
def show(tab):
    noise, opened = [], set()
    field_probes = {
        "console": lambda message: noise.append(message.text),
        "pageerror": lambda error: noise.append(str(error)),
        "dialog": lambda dialog: (noise.append(dialog.message), dialog.dismiss()),
        "request": lambda request: request.is_navigation_request() or noise.append(request.url),
        "framenavigated": lambda frame: opened.add(frame.url.split(":")[0]),
    }
    for event, listener in field_probes.items():
        tab.on(event, listener)

    def open_page(folder, width=1100):
        tab.set_viewport_size({"width": width, "height": 900})
        tab.goto(report(folder).as_uri())
        return tab

    yield open_page
    for event, listener in field_probes.items():
        tab.remove_listener(event, listener)
    assert (noise, opened) == ([], {"file"})


def span(chart):
    ticks = [float(tick) for tick in chart.locator(".tick").all_text_contents()]
    return ticks[0], ticks[-1]


def frame(chart):
    chart.scroll_into_view_if_needed()
    box = chart.locator(".frame").bounding_box()
    return lambda across, down: (box["x"] + across * box["width"], box["y"] + down * box["height"])


def test_the_pointer_reads_out_and_zooms(show, run):
    page, network = show(run), skrf.Network(str(run / "response.s2p"))
    chart = page.locator("figure.chart").first
    at = frame(chart)
    page.mouse.move(*at((9.6 - 8.5) / 3, 0.5))
    words = chart.locator("output").inner_text()
    assert float(words.split()[0]) == 9.6
    assert f"S21: {network['9.6ghz'].s_db[0, 1, 0]:.3f} dB" in words
    assert span(chart) == (8.5, 11.5)
    page.mouse.move(*at((9.79 - 8.5) / 3, 0.5))
    page.mouse.down()
    page.mouse.move(*at((10.21 - 8.5) / 3, 0.5))
    page.mouse.up()
    assert span(chart) == (9.8, 10.2)
    page.mouse.dblclick(*at(0.5, 0.5))
    assert span(chart) == (8.5, 11.5)


def test_the_keyboard_does_the_same_on_a_narrow_screen(show, run):
    page, network = show(run, width=360), skrf.Network(str(run / "response.s2p"))
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    result = page.locator("#margins td").last.bounding_box()
    assert result["x"] + result["width"] <= 360
    chart = page.locator("figure.chart").first
    chart.get_by_role("button", name="Zoom out").focus()
    for key in ("Tab", "ArrowRight", "ArrowRight", "+", "+"):
        page.keyboard.press(key)
    after_centre = network.f[abs(network.f - 10e9).argmin() + 1]
    assert float(chart.locator("output").inner_text().split()[0]) == pytest.approx(after_centre / 1e9, abs=1e-3)
    assert 9.6 < span(chart)[0] < span(chart)[1] < 10.4
    page.keyboard.press("0")
    assert span(chart)[0] <= 9
    page.set_viewport_size({"width": 40, "height": 400})
    page.wait_for_selector('.plot[viewBox^="0 0 240 "]', state="attached")


def test_the_part_turns_zooms_and_names_its_boxes(show, run):
    page = show(run)
    figure = page.locator("figure.part")
    canvas = figure.locator("canvas")
    figure.get_by_role("button", name="Top").click()
    # The middle of the filter is its middle iris.
    canvas.hover()
    assert re.findall(r"\d+\.\d+", figure.locator("output").inner_text()) == ["2.0000", "6.1759", "10.1600"]
    pictures = [canvas.evaluate("canvas => canvas.toDataURL()")]
    for key in ("ArrowUp", "-"):
        canvas.press(key)
        pictures.append(canvas.evaluate("canvas => canvas.toDataURL()"))
    page.mouse.down()
    canvas.hover(position={"x": 300, "y": 100})
    page.mouse.up()
    assert len({*pictures, canvas.evaluate("canvas => canvas.toDataURL()")}) == 4


def test_the_metal_is_shown_assembled_and_opens(show, run_with_metal):
    figure = show(run_with_metal).locator("figure.metal")
    canvas = figure.locator("canvas")

    def under_the_pointer(across, down):
        box = canvas.bounding_box()
        canvas.hover(position={"x": across * box["width"], "y": down * box["height"]})
        words = figure.locator("output").inner_text()
        return words.split(":")[0], [round(float(size)) for size in re.findall(r"\d+\.\d+", words)]

    figure.get_by_role("button", name="Top").click()
    assert under_the_pointer(0.5, 0.5) == ("lid", [30, 30, 5])
    # Within the disc's box, but outside the disc.
    assert under_the_pointer(0.62, 0.2) == ("body", [100, 40, 20])
    figure.get_by_role("button", name="Side").click()
    assert under_the_pointer(0.5, 0.5)[0] == "body"
    figure.get_by_role("button", name="Open or close").click()
    assert under_the_pointer(0.5, 0.5)[0] == ""


def test_an_eight_port_is_small_and_switches_its_traces_by_group(show, tmp_path):
    synth(GEOMETRIES / "butler-4x4.toml", out=tmp_path)
    page = show(tmp_path)
    assert (tmp_path / "report.html").stat().st_size < 600_000
    chart = page.locator("figure.chart").first
    traces = chart.locator(".plot .trace")
    assert traces.count() == 8 + 16 + 12
    page.mouse.move(*frame(chart)(0.535, 0.1))
    assert re.search(r"highest S[5-8][1-4]: -6\.0\d dB", chart.locator("output").inner_text())
    chart.get_by_role("button", name="Transmission").click()
    assert traces.count() == 8 + 12
    chart.get_by_text("16 traces").click()
    chart.get_by_role("button", name="S73").click()
    assert chart.locator('.plot [data-name="S73"]').count() == 1
    assert traces.count() == 8 + 1 + 12


def test_users_text_stays_text(show, copy_run, tmp_path):
    name = "<script> #?%41&'é"
    run = copy_run(name)
    for path in [*run.glob("*.json"), run / "sizing.csv"]:
        text = path.read_text().replace('"1"', json.dumps(MARKUP))
        text = text.replace('"notes": []', f'"notes": {json.dumps([MARKUP])}')
        path.write_text(text.replace("iris 1-2,", '"{}",'.format(MARKUP.replace('"', '""'))))
    (run / "spec.toml").write_text(f"# {MARKUP}")
    write_json(tmp_path / ".cavitas.json", {"purpose": "batch"})
    page = show(tmp_path)
    page.get_by_role("link", name=name).click()
    page.wait_for_load_state()
    assert (page.locator("h1").inner_text(), page.title()) == (name, f"{name}: met")
    for section in ("coupling-matrix", "sizing .legend", "notes", "spec"):
        assert MARKUP in page.locator(f"#{section}").first.inner_text()
    assert page.locator("img, .fault").count() == 0
    assert page.locator("script:not([type])").count() == 1
