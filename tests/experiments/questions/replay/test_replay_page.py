import re

import pytest

from experiments import load
from experiments.catalog.field_runs import field_parameters
from experiments.questions.replay.film import Film
from experiments.questions.replay.question import replay

pytest.importorskip("selenium", reason="selenium is not installed")

from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.ui import Select, WebDriverWait


class Page:
    def __init__(self, browser, folder):
        self.browser = browser
        browser.get((folder / "index.html").as_uri())
        self.until("window.replay")

    def js(self, expression):
        """Its value once the page has been drawn again."""
        script = f"requestAnimationFrame(() => arguments[0]({expression}))"
        return self.browser.execute_async_script(script)

    def until(self, condition):
        WebDriverWait(self.browser, 60, 0.1).until(lambda _: self.js(f"Boolean({condition})"))

    def find(self, selector):
        return self.browser.find_element("css selector", selector)

    def texts(self, selector):
        return self.js(f"[...document.querySelectorAll('{selector}')].map(e => e.textContent)")

    def press(self, *keys):
        ActionChains(self.browser).send_keys(*keys).perform()

    @property
    def ride(self):
        return int(self.texts("#ride-title")[0].split()[1])

    @property
    def story(self):
        """By title: the day, and the numbers in the text."""
        parts = (self.texts(f"#story {tag}") for tag in ("b", "time", "span"))
        return {
            title: (day, [int(n) for n in re.findall(r"\d+", re.sub(r"[\d.]+%", "", text))])
            for title, day, text in zip(*parts, strict=True)
        }


@pytest.fixture
def page(browser, folder):
    return Page(browser, folder)


def story_in_log(log, ride):
    """What `Page.story` must be, for a ride from which wasps emerged."""
    own = {event: list(rows.itertuples()) for event, rows in log[log.ride == ride].groupby("event")}
    (mount,), (end,), eggs, young = (own[e] for e in ("mount", "dismount", "parasitised", "emerge"))
    wasp, carrier = mount.who, mount.other
    told = {
        "The mount": (mount, [wasp, carrier]),
        "The clutch": (end, [wasp, carrier, end.clutch]),
        "The attack": (eggs[-1], [len(eggs), *sorted(egg.who for egg in eggs)[:12]]),
        "New wasps": (young[-1], [len(young), *sorted(new.who for new in young)[:12]]),
    }
    for mating in log.query(f"event == 'mate' and who == {carrier}").itertuples():
        if mating.time < end.time:
            told["The mating"] = mating, [mating.other, carrier]
    for number, flight in enumerate(own.get("carried", ()), 1):
        told[f"Flight {number}"] = flight, [flight.x, flight.y, wasp, carrier]
    for lesson in own.get("learn", ()):
        told["The lesson"] = lesson, [wasp]
    return {title: (f"day {line.time:.2f}", numbers) for title, (line, numbers) in told.items()}


def check_opening(page, tables):
    ride = tables["rides"].set_index("ride").loc[page.ride]
    assert (ride.outcome, ride.learned) == ("wasps emerged", True)
    assert page.story == story_in_log(tables["events"], page.ride)
    assert page.js("replay.meadow.labels") == [
        "Rider: T. evanescens wasp",
        "Carrier: mated butterfly",
    ]
    assert not page.find("#story .id").is_displayed()
    page.js("document.getElementById('ids').click()")
    assert page.find("#story .id").is_displayed()
    assert page.js("replay.meadow.labels") == [
        f"Rider: T. evanescens wasp {ride.wasp}",
        f"Carrier: mated butterfly {ride.carrier}",
    ]
    assert page.js("performance.getEntriesByType('resource').length") == 0
    return ride


def test_it_opens_on_a_successful_ride_and_tells_it_as_the_log_does(page, tables):
    ride = check_opening(page, tables)
    # The wasp's own colour is on the canvas where she sits.
    thorax = f"""(() => {{
        const m = replay.meadow, wasp = m.film.pose({ride.wasp}, replay.time);
        const [x, y] = m.onScreen({{x: wasp.x, y: wasp.y - 0.017}});
        return [...m.pen.getImageData(x * m.density, y * m.density, 1, 1).data];
    }})()"""
    assert page.js(thorax) == pytest.approx([0xE6, 0x9F, 0, 255], abs=8)


def test_filtering_and_choosing_a_ride(page, tables):
    Select(page.find("#species")).select_by_visible_text("T. brassicae")
    Select(page.find("#outcome")).select_by_visible_text("wasps emerged")
    fitting = tables["rides"].query("species == 'T. brassicae' and outcome == 'wasps emerged'").ride
    assert page.texts("#rides td button") == list(map(str, fitting[:10]))
    assert page.texts("#listed") == [f"1 to 10 of {len(fitting)}"]
    page.find("#rides tbody tr:nth-child(3)").click()
    assert page.ride == fitting.iloc[2]
    assert page.story == story_in_log(tables["events"], page.ride)
    page.press("n")
    assert page.ride == fitting.iloc[3]
    page.find("#learned").click()
    assert page.texts("#listed") == ["No ride fits."]


def test_the_meadow_holds_what_the_census_counts(page, tables, small):
    census = tables["census"].pivot(index="time", columns="variable", values="value")
    season = replay(**small)
    film = Film(season._log, field_parameters(season._settings))
    for time, counts in census.iloc[::50].iterrows():
        page.js(f"replay.seek({time})")
        drawn = page.js("replay.meadow.animals")
        *adults, _, eggs, innate, learning = page.texts("#legend small")
        stages = "males virgins mated innate_wasps naive_wasps experienced_wasps birds eggs"
        assert list(map(int, [*adults, eggs])) == counts[stages.split()].tolist()
        assert int(innate) + int(learning) == counts.parasitised_eggs
        assert sum(bool(animal["carrier"]) for animal in drawn) == counts.riding_wasps
        for animal in drawn:
            pose = film.pose(animal["id"], time)
            assert (animal["x"], animal["y"]) == pytest.approx((pose.x, pose.y), abs=0.02)


def test_keys_and_controls(page):
    titles = page.texts("#story b")
    step = titles.index("Flight 1")
    page.press(Keys.ARROW_RIGHT)
    assert page.texts("#caption b") == [titles[step + 1]]
    page.press(Keys.ARROW_LEFT, Keys.ARROW_LEFT)
    assert page.texts("#story [aria-current] b") == [titles[step - 1]]

    page.press(" ")
    page.until(f"replay.step >= {step}")
    page.press(" ")
    paused = page.js("replay.time")
    assert (page.texts("#play"), page.js("replay.time")) == (["Play"], paused)

    page.press("z", "+", "+")
    page.until("replay.closeness === 0")
    assert page.texts("#caption b") == ["The meadow"]
    page.find("#play").click()
    page.until("!replay.playing")
    assert page.texts("#clock") == ["day 15.00"]

    page.find("#scrub").click()
    assert page.js("replay.time") == pytest.approx(7.5, abs=0.2)
    assert page.js("replay.curves.cursors[0].transform.baseVal[0].matrix.e") == pytest.approx(
        157, abs=4
    )


def test_a_story_plays_every_moment_and_stops(page):
    shown = page.js("""(() => {
        const steps = new Set();
        byId("watch").click();
        for (let frame = 0; frame < 5000 && replay.playing; frame++) {
            replay.advance(0.05);
            steps.add(replay.step);
        }
        return [replay.playing, [...steps]];
    })()""")
    assert shown == [False, list(range(len(page.texts("#story b"))))]


def test_it_fits_a_phone(page):
    phone = {"width": 360, "height": 740, "deviceScaleFactor": 2, "mobile": False}
    page.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
    try:
        assert page.js("document.documentElement.scrollWidth") <= 360
        assert page.js("byId('play').getBoundingClientRect().bottom") < 740
        assert page.js("byId('meadow').clientWidth") > 300
    finally:
        page.browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})


WASPS, BUTTERFLIES = "innate_wasps learning_wasps", "males virgins mated larvae"


@pytest.mark.parametrize("absent", [WASPS, BUTTERFLIES, f"{WASPS} {BUTTERFLIES} birds"])
def test_a_meadow_without_rides(browser, espionage, tmp_path, absent):
    nobody = [f"--start={name}=0" for name in absent.split()]
    assert espionage("replay", *nobody, "--size=0.25", "--until=0.2", "--out", tmp_path).status == 0
    page = Page(browser, tmp_path)
    assert page.texts("#ride-title") == ["No rides"]
    page.press("z", "n", "-", "-", Keys.ARROW_RIGHT, "+", " ")
    page.until("replay.time === 0.2")


@pytest.mark.slow
def test_the_default_replay(browser, espionage, tmp_path):
    assert espionage("replay", "--seed=1", "--gif", "--out", tmp_path).status == 0
    assert (tmp_path / "index.html").stat().st_size < 10e6
    assert (tmp_path / "ride.gif").stat().st_size < 600e3
    check_opening(Page(browser, tmp_path), load(tmp_path).tables)


def test_with_weather_the_page_has_dates(browser, tmp_path):
    replay(preset="0.2", weather="dutch", until=40, size=0.25, seed=1).save(tmp_path / "out")
    page = Page(browser, tmp_path / "out")
    page.js("replay.seek(31.5)")
    assert page.texts("#clock") == ["1 Feb of year 1"]
    assert page.texts("#curves text")[2:4] == ["1 Jan of year 1", "10 Feb of year 1"]


def test_the_address_follows_the_ride(page):
    page.js("location.hash = 'ride=5'")
    page.until("replay.ride.number === 5")
    page.press("n")
    assert page.js("location.hash") == "#ride=6"
    page.js("scrollTo(0, 600)")
    page.browser.refresh()
    page.until("window.replay")
    assert (page.ride, page.js("scrollY")) == (6, 0)
    page.js("location.hash = 'ride=999999'")
    page.until("!byId('notice').hidden")
    assert "There is no ride 999999" in page.texts("#notice")[0]


def test_play_begins_at_the_beginning(page):
    assert page.texts("#caption b") == ["Flight 1"]
    assert page.js("(byId('play').click(), [replay.step, replay.playing])") == [0, True]


def test_keys_work_after_any_click(page):
    Select(page.find("#outcome")).select_by_visible_text("fell")
    page.js("byId('outcome').focus()")
    page.press(Keys.ARROW_LEFT, "p")
    assert page.js("[byId('outcome').value, replay.ride.outcome]") == ["fell", "fell"]
    page.find("#zoom").click()
    page.press(" ")
    assert page.js("[replay.following, replay.playing]") == [False, True]


def test_the_camera_stays_with_every_wasp_who_falls(page):
    seen = page.js("""replay.rides.filter((x) => x.outcome === "fell").slice(0, 40).map(ride => {
        replay.choose(ride);
        replay.goTo(99);
        replay.show();
        return replay.meadow.shows(replay.meadow.film.pose(ride.wasp, replay.time));
    })""")
    assert seen == [True] * 40


def test_words_and_labels_change_together(page):
    shown = page.js("""(() => {
        const seen = [];
        byId("watch").click();
        while (replay.playing) {
            replay.advance(0.3);
            replay.show();
            seen.push([byId("caption").firstChild.textContent, replay.meadow.labels.join()]);
        }
        return seen;
    })()""")
    titles = [title.split(",")[0] for title, _ in shown]
    assert not any("experienced" in labels for _, labels in shown[: titles.index("The lesson")])
    assert any("experienced" in labels for _, labels in shown)
    assert not any("wasp" in labels for title, labels in shown if title.startswith("The mating"))


def test_in_the_whole_meadow_riders_are_ringed_and_the_curves_in_view(page):
    page.press("z")
    page.until("replay.closeness === 0")
    riders = page.js("replay.meadow.animals.filter((a) => a.carrier).length")
    assert page.js("replay.meadow.ringed.length") == riders > 0
    assert "Riders" in page.texts("#curves b")
    assert page.js("byId('curves').getBoundingClientRect().bottom - innerHeight") < 0
