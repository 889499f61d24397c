import io
import math

import pandas as pd
import pytest
from PIL import Image

from abm.field.parameters import FieldParameters
from experiments import InputError, simulate
from experiments.catalog.field_runs import field_parameters
from experiments.questions.replay import question as recording
from experiments.questions.replay.film import Film, Layout
from experiments.questions.replay.question import replay
from experiments.questions.replay.rides import OUTCOMES
from experiments.questions.replay.story import story
from experiments.questions.replay.storyboard import _eggs, gif


@pytest.fixture(scope="module")
def season(small):
    return replay(**small)


@pytest.fixture(scope="module")
def film(season):
    return Film(season._log, field_parameters(season._settings))


def test_it_is_replicate_0_of_simulate(season, small):
    runs = simulate("field", replicates=2, workers=1, **small).runs
    heads = (runs * small["size"]).round().astype(int)
    pd.testing.assert_frame_equal(season.census[list(heads)], heads.loc[0])
    assert not heads.loc[1].equals(heads.loc[0])


def test_the_table_of_rides_is_the_log_summed_up(season):
    rides, log = season.rides, season.events
    by_ride = {event: lines.groupby("ride") for event, lines in log.groupby("event")}
    mounts, ends = by_ride["mount"].first(), by_ride["dismount"].first().reindex(rides.index)
    assert set(rides.outcome) >= set(OUTCOMES) - {"no egg attacked"}
    assert len(rides) == season.census.hitchhikes.iloc[-1]
    assert rides.clutch.count() == season.census.rides_to_clutch.iloc[-1]
    assert (rides.outcome == "still riding").sum() == season.census.riding_wasps.iloc[-1]
    assert rides[["wasp", "carrier", "start"]].values.tolist() == (
        mounts[["who", "other", "time"]].values.tolist()
    )
    assert rides.end.fillna(-1).tolist() == ends.time.fillna(-1).tolist()
    assert (rides.species == "T. brassicae").tolist() == (mounts.stage == "innate_wasps").tolist()
    for column, event in (
        ("flights", "carried"),
        ("eggs_attacked", "parasitised"),
        ("wasps_emerged", "emerge"),
        ("learned", "learn"),
    ):
        counted = by_ride[event].size().reindex(rides.index, fill_value=0)
        assert rides[column].tolist() == counted.tolist(), column
    mishaps = ends.note.notna() & (ends.note != "clutch")
    assert rides.outcome[mishaps].tolist() == ends.note[mishaps].tolist()
    assert rides.outcome.eq("wasps emerged").equals(rides.wasps_emerged > 0)
    assert rides.odor[rides.carrier_stage == "virgins"].max() == 0


def test_the_bird_in_a_story_is_the_one_in_the_log(season):
    meals = season.events.query("event == 'die' and note == 'eaten'").set_index("who").other
    eaten = [ride for ride in season._rides if ride.outcome == "eaten"]
    assert eaten
    for ride in eaten:
        carrier = ride.mount.other
        assert story(ride)[-1].text.startswith("A bird eats the butterfly")
        assert story(ride)[-1].ids.endswith(f"butterfly {carrier}, bird {meals[carrier]}")


def test_a_clutch_that_is_left_alone():
    season = replay(preset="uncalibrated", parameters={"acceptance": 0}, size=0.25, until=2, seed=1)
    assert set(season.rides.dropna(subset="clutch").outcome) == {"no egg attacked"}


def test_every_story_is_in_order_and_tells_of_the_right_mating(season):
    matings = season.events.query("event == 'mate'")
    for ride in season._rides:
        moments = story(ride)
        times = [moment.time for moment in moments]
        assert times == sorted(times)
        hers = matings[matings.who == ride.mount.other].time
        end = ride.dismount.time if ride.dismount else math.inf
        expected = [*hers[hers < ride.mount.time][-1:], *hers[hers.between(ride.mount.time, end)]]
        assert [moment.time for moment in moments if moment.title == "The mating"] == expected


def test_everyone_is_drawn_in_the_patch_that_the_log_names(season, film):
    last = {(line.who, line.time): line for line in season._log if line.who in film.tracks}
    adults = [line for line in last.values() if line.time >= film.tracks[line.who].poses[0].time]
    assert len(adults) > 1000
    for line in adults:
        pose = film.pose(line.who, line.time)
        if pose.carrier and line.event in ("die", "forget"):
            continue  # her carrier may be gliding to its next patch already
        assert (pose.x // 1, pose.y // 1, pose.stage) == (line.x, line.y, line.stage), line


def test_the_founders_eggs_are_drawn_for_as_long_as_the_census_has_them():
    season = replay(size=0.25, until=12, points=13, seed=1)
    film = Film(season._log, field_parameters(season._settings))
    for time, census in season.census.iterrows():
        drawn = [
            egg.sprite for clutch in film.clutches.values() for egg in _eggs(film, clutch, time)
        ]
        assert drawn.count("egg") == census.eggs
        assert len(drawn) == census.eggs + census.parasitised_eggs


def test_a_well_mixed_meadow_is_spread_over_its_area():
    layout = Layout(FieldParameters(well_mixed=True))
    spots = [layout.spot((0, 0), "mated", number) for number in range(500)]
    assert (layout.width, layout.height) == (10, 10)
    assert len({(x // 1, y // 1) for x, y in spots}) == 100


def test_the_folder(folder, tables, season):
    pictures = {"index.html", "storyboard.png", "storyboard.pdf"}
    assert {path.name for path in folder.iterdir()} == pictures | {
        "run.json",
        "events.csv",
        "rides.csv",
        "census.csv",
    }
    assert (tables["events"].time - season.events.time.to_numpy()).abs().max() < 1e-12
    assert tables["rides"].outcome.tolist() == season.rides.outcome.tolist()


def test_the_gif_moves(season, film):
    ride = next(r for r in season._rides if r.outcome == "rider died" and len(r.flights) == 1)
    with Image.open(io.BytesIO(gif(film, ride))) as picture:
        assert picture.n_frames > len(story(ride))


def test_rerun_repeats_a_run_that_drew_its_seed(espionage, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    no_rides = "--set mounting=0 --size 0.25 --until 1"
    first = espionage("replay field", no_rides, "--gif --json")
    assert (first.json["rides"], first.json["opening_ride"]) == (0, None)
    assert "no storyboard or GIF" in first.err
    again = espionage("replay", no_rides)
    assert (again.status, "--force" in again.err) == (2, True)
    assert "Every table is the same" in espionage("rerun results/replay").err
    pages = [tmp_path / first.json["page"], tmp_path / "results/replay-rerun/index.html"]
    assert pages[0].read_bytes() == pages[1].read_bytes()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["brno"], "only `field`"),
        (["--size", 30], "3,000 patches"),
        (["--start", "males=1e6"], "founders are too many"),
        (["--set", "doze=1"], "Did you mean 'dose'"),
        (["--until", 0], "until must be above 0"),
        (["--out="], "name of a folder"),
    ],
)
def test_refusals(espionage, tmp_path, monkeypatch, arguments, cause):
    monkeypatch.chdir(tmp_path)
    refusal = espionage("replay", *arguments)
    assert refusal.status == 2
    assert cause in refusal.err
    assert not list(tmp_path.iterdir())


def test_an_endless_run_stops_at_the_limit(monkeypatch):
    monkeypatch.setattr(recording, "MOST_LINES", 3000)
    with pytest.raises(InputError, match="limit of 3,000 lines on day"):
        replay(until=1e9, seed=1)


def test_a_story_fits_its_run_and_has_an_end():
    run = replay(
        preset="uncalibrated", parameters={"dose": 0, "well_mixed": 1}, size=0.25, until=4, seed=1
    )
    stories = {number: list(run.story(number)) for number in run.rides.index}
    text = " ".join(line for lines in stories.values() for line in lines)
    assert not any(words in text for words in ("learns that", "draws her", "patch (0, 0)"))
    assert "no odor to learn" in text
    unfinished = run.rides["outcome"].isin(["still riding", "eggs attacked"])
    ends = {stories[number][-1][:12] for number in run.rides.index[unfinished]}
    assert "The run ends" in ends
    assert ends <= {"The run ends", "The attacked"}
