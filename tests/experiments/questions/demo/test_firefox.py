"""The front page and the replay in Firefox, by WebDriver BiDi, as Debian has no driver for it."""

import json
import re
import shutil
import subprocess
from contextlib import closing
from itertools import count

import pytest

from experiments import load
from experiments.questions.demo import tour

STOPS = {
    "replay": "replay --preset uncalibrated --size 0.36 --until 15 --gif",
    "compare": "compare brno --engine counts --size 50 --replicates 4",
}


class Firefox:
    def __init__(self, socket):
        self.socket, self.numbers, self.errors = socket, count(), []
        self.call("session.new", capabilities={})
        self.call("session.subscribe", events=["log.entryAdded"])
        self.tab = {"context": self.call("browsingContext.create", type="tab")["context"]}

    def call(self, method, **params):
        self.socket.send(json.dumps({"id": next(self.numbers), "method": method, "params": params}))
        while (answer := json.loads(self.socket.recv()))["type"] == "event":
            if answer["params"]["level"] == "error":
                self.errors.append(answer["params"]["text"])
        assert answer["type"] == "success", answer
        return answer["result"]

    def open(self, address):
        self.call("browsingContext.navigate", url=address, wait="complete", **self.tab)

    def js(self, expression, once="true"):
        script = f"""(async () => {{
            do await new Promise(requestAnimationFrame); while (!({once}));
            return JSON.stringify({expression});
        }})()"""
        answer = self.call("script.evaluate", expression=script, target=self.tab, awaitPromise=True)
        assert answer["type"] == "success", answer
        return json.loads(answer["result"]["value"])

    def press(self, key):
        strokes = [{"type": stroke, "value": key} for stroke in ("keyDown", "keyUp")]
        keys = {"type": "key", "id": "keys", "actions": strokes}
        self.call("input.performActions", actions=[keys], **self.tab)


@pytest.fixture
def firefox(tmp_path):
    websocket = pytest.importorskip("websocket", reason="selenium is not installed")
    if not (binary := shutil.which("firefox-esr")):
        pytest.skip("firefox-esr is not installed")
    (profile := tmp_path / "profile").mkdir()
    (profile / "user.js").write_text('user_pref("network.dns.disabled", true);')
    command = [binary, "--headless", "--profile", profile, "--remote-debugging-port=0"]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **quiet) as process:
        try:
            address = next(x[0] for line in process.stderr if (x := re.search(r"ws://\S+", line)))
            socket = websocket.create_connection(
                f"{address}/session", 60, suppress_origin=True, http_no_proxy=["127.0.0.1"]
            )
            with closing(socket):
                yield Firefox(socket)
        finally:
            process.kill()


@pytest.mark.long
def test_a_visitor_with_a_phone_gets_from_the_front_page_to_the_end_of_a_ride(
    firefox, espionage, monkeypatch, tmp_path
):
    for name, line in STOPS.items():
        monkeypatch.setitem(tour.STOPS, name, tour.STOPS[name]._replace(command=line))
    out = tmp_path / "demo"
    assert espionage("demo --workers 1 --out", out).status == 0
    phone = {"width": 390, "height": 800}
    firefox.call("browsingContext.setViewport", viewport=phone, **firefox.tab)

    firefox.open((out / "index.html").as_uri())
    assert firefox.js("document.documentElement.scrollWidth") <= 390
    assert firefox.js("[...document.images].map(image => image.naturalWidth > 0)") == [True]
    assert "Is the odor worth it?" in firefox.js("document.body.innerText")

    firefox.open(firefox.js("document.querySelector('a[href^=replay]').href"))
    titles = "[...document.querySelectorAll('#story b')].map(title => title.textContent)"
    story = firefox.js(titles, once="window.replay")
    assert story[-1] == "New wasps"
    assert firefox.js("document.documentElement.scrollWidth") <= 390
    colours = """new Set(new Uint32Array(replay.meadow.pen.getImageData(
        0, 0, byId("meadow").width, byId("meadow").height).data.buffer)).size"""
    assert firefox.js(colours) > 100
    played = firefox.js("""(() => {
        const steps = new Set();
        byId("play").click();
        for (let frame = 0; frame < 5000 && replay.playing; frame++) {
            replay.advance(0.05);
            steps.add(replay.step);
        }
        return [...steps];
    })()""")
    assert played == list(range(len(story)))

    ride = "Number(byId('ride-title').textContent.split(' ')[1])"
    first = firefox.js(ride)
    firefox.press("n")
    second = firefox.js(ride)
    assert second != first
    assert second in set(load(out / "replay").tables["rides"]["ride"])
    assert firefox.js("location.hash") == f"#ride={second}"

    assert firefox.errors == []
    firefox.js("console.error('seen') ?? 0")  # the control: an error would have been noticed
    firefox.js("0")
    assert firefox.errors == ["seen"]
