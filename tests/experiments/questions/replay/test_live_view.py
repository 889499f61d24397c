import os
import signal
import socket
import subprocess
import sys
from collections import Counter
from contextlib import closing
from http.client import HTTPConnection
from importlib.util import find_spec
from urllib.parse import urlsplit

import pytest

from abm.field.model import run
from abm.field.parameters import FieldParameters
from experiments.questions.replay.live import server
from experiments.questions.replay.live.field import LiveField

needs_extra = pytest.mark.skipif(not find_spec("solara_assets"), reason="needs the 'app' extra")

# The command, in a Python that reports where it binds, and reports and stops any call outward.
WATCHED = """
import sys

def watch(event, details):
    if event == "socket.bind":
        print("binds", details[1][0], flush=True)
    if event in ("socket.connect", "socket.sendto", "socket.getaddrinfo", "socket.gethostbyname"):
        print(event, details, flush=True)
        raise OSError("no network")

sys.addaudithook(watch)
from experiments.cli import main
main(["app", "--port", "0"])
"""


def test_the_live_field_is_the_field():
    model = LiveField(seed=3, dose=2)
    for _ in range(8):
        model.advance()
    census, drawn = model.history[-1], Counter(thing.sprite for thing in model.picture)
    assert census["hitchhikes"] == run(FieldParameters(dose=2), [2], seed=3)["hitchhikes"][0]
    for stage in ("males", "mated", "innate_wasps", "naive_wasps", "birds"):
        assert drawn[stage] == census[stage]
    assert drawn["egg"] == census["eggs"]
    assert drawn["innate_egg"] + drawn["learning_egg"] == census["parasitised_eggs"] > 0


def test_no_ride_is_lost_between_pictures_and_one_can_be_followed():
    model, seen = LiveField(), set()
    for _ in range(4):
        model.advance(2)
        seen |= {ride.number for ride in model.recent}
    assert len(seen) == model.history[-1]["hitchhikes"] > 0

    model.awaits_ride = True
    model.advance(100)
    assert model.followed.number == len(seen) + 1
    assert model.now - model.followed.mount.time < 0.005
    while not model.followed.dismount:
        model.advance(100)
    assert model.now - model.followed.dismount.time < 0.005
    assert (
        model.census()["hitchhikes"] == run(FieldParameters(), [model.now], seed=1)["hitchhikes"][0]
    )


def test_long_steps_stop_at_the_end_of_the_run(monkeypatch):
    monkeypatch.setattr("experiments.questions.replay.live.field.UNTIL", 1)
    model = LiveField()
    model.advance(71)
    assert (model.now, model.running) == (1, False)


def test_without_the_extra(espionage, monkeypatch):
    monkeypatch.setattr(server, "find_spec", lambda name: None)
    refusal = espionage("app")
    assert refusal.status == 2
    assert 'pip install ".[app]"' in refusal.err


@needs_extra
def test_a_port_in_use(espionage):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        refusal = espionage("app --port", taken.getsockname()[1])
    assert refusal.status == 2
    assert "Choose another --port" in refusal.err


@pytest.fixture
def app(tmp_path):
    # Solara holds back some of its calls home under pytest, so hide that from it.
    environment = {name: value for name, value in os.environ.items() if "PYTEST" not in name}
    environment |= {"SOLARA_HOME": str(tmp_path)}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", WATCHED], env=environment, **pipes) as process:
        yield process
        process.kill()


@needs_extra
@pytest.mark.long
def test_the_app_in_a_browser(browser, app):
    from selenium.webdriver import ActionChains, Keys
    from selenium.webdriver.support.ui import WebDriverWait

    def wait_for(*words):
        text = "return document.body.textContent"
        WebDriverWait(browser, 90, 0.3).until(
            lambda _: all(word in browser.execute_script(text) for word in words)
        )

    def click(label):
        browser.find_element("xpath", f"//button[contains(., '{label}')]").click()

    address = app.stderr.readline().split()[1]
    browser.get(address)
    wait_for("Day 0.00", "birds: 4")
    labels = browser.find_elements("css selector", ".v-slider__thumb-label")
    assert [label.text for label in labels[-2:]] == ["4", "1"]  # the birds and the seed
    click("Step")
    riding = run(FieldParameters(), [0.25], seed=1)["riding_wasps"][0]
    wait_for(f"Day 0.25: {riding:.0f} wasps are riding")
    assert browser.find_element("css selector", "img.meadow").get_property("naturalWidth") == 900

    phone = {"width": 390, "height": 740, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
    click("Follow the next ride")
    wait_for("The mount, day", "Whole meadow")
    meadow = browser.find_element("css selector", "img.meadow").rect
    told = browser.find_element("xpath", "//p[contains(., 'The mount, day')]").rect
    curves = browser.find_element("css selector", ".live svg").rect
    browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
    assert meadow["height"] < 1.3 * meadow["width"]
    assert told["y"] + told["height"] <= curves["y"]
    assert meadow["width"] > 340
    assert meadow["y"] + meadow["width"] < 740

    slider = "//label[.='Birds']/..//*[@role='slider']"
    browser.execute_script("arguments[0].focus()", browser.find_element("xpath", slider))
    ActionChains(browser).send_keys(Keys.END).perform()
    click("Reset")
    wait_for("Day 0.00", "birds: 30")
    click("▶")
    WebDriverWait(browser, 90, 0.3).until(lambda _: "Day 0.0" not in browser.page_source)

    fetched = browser.execute_script("return performance.getEntriesByType('resource')")
    assert {urlsplit(entry["name"]).netloc for entry in fetched} == {urlsplit(address).netloc}
    with closing(HTTPConnection(urlsplit(address).netloc)) as connection:
        connection.request("GET", "/", headers={"Host": "another.invalid"})
        assert connection.getresponse().status == 400

    # A reload in mid-play starts afresh.
    browser.refresh()
    wait_for("Day 0.00", "birds: 4")
    click("▶")
    assert browser.get_log("browser") == []
    if sys.platform == "win32":
        pytest.skip("Ctrl-C cannot be sent to one process here")
    app.send_signal(signal.SIGINT)
    sockets, complaints = app.communicate(timeout=30)
    browser.get("about:blank")
    browser.get_log("browser")  # the page rightly minded losing its server
    assert (app.returncode, complaints) == (0, "")
    # urllib3 binds a socket to ::1 on import, to see whether there is IPv6.
    assert set(sockets.splitlines()) - {"binds ::1"} == {"binds 127.0.0.1"}
