"""What Mesa, pandas, R and BehaviorSpace write."""

import mesa
import pandas as pd
import pytest
from places import CASES

from experiments import InputError

GROWTH = [(0, 2), (1, 3), (2, 4), (3, 5)]


class Animal(mesa.Agent):
    def __init__(self, model, species):
        super().__init__(model)
        self.species = species


class Warren(mesa.Model):
    """A hare is born at each step, in every run alike. The one lynx dies at the second."""

    def __init__(self, hares=2, seed=None, rng=None):
        super().__init__(rng=1)
        self.lynx = Animal(self, "lynx")
        Animal.create_agents(self, hares, "hare")
        self.datacollector = mesa.DataCollector(
            {"hare": lambda model: sum(agent.species == "hare" for agent in model.agents)},
            {"species": "species"},
        )
        self.datacollector.collect(self)

    def step(self):
        Animal(self, "hare")
        if self.steps == 2:
            self.lynx.remove()
        self.datacollector.collect(self)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "counts.csv"


@pytest.fixture
def collector():
    model = Warren()
    for _ in range(3):
        model.step()
    return model.datacollector


def test_the_step_of_a_model_frame_has_no_heading(census, collector, path):
    collector.get_model_vars_dataframe().assign(hare=[2, 3, 4, 5]).to_csv(path)
    counts, notices = census(path)
    assert counts == {"hare": GROWTH}
    assert "the first column has no heading, and is taken as the time" in notices
    assert census(",hare,deaths|0,2,0|1,3,0|2,4,1|3,5,2")[0] == {"hare": GROWTH}
    counts, _ = census("mesa-datacollector.csv", column=["hare=Sheep"])
    assert counts == {"hare": list(enumerate([100, 76, 57, 44, 34]))}


def test_the_agents_of_an_agent_frame_are_counted(census, collector, path):
    agents = collector.get_agent_vars_dataframe()
    agents.to_csv(path)
    assert census(path)[0] == {"lynx": [(0, 1), (1, 1), (2, 0), (3, 0)], "hare": GROWTH}
    pd.concat([agents, agents]).to_csv(path)
    assert census(path)[0]["hare"] == sorted(GROWTH * 2)


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")
@pytest.mark.parametrize("order", [["RunId"], ["AgentID"], ["Step", "AgentID"]])
def test_a_batch_counts_once_for_each_run_and_step(census, path, order):
    rows = mesa.batch_run(
        Warren, {"hares": [2, 2, 6]}, max_steps=3, data_collection_period=1, display_progress=False
    )
    table = pd.DataFrame(rows).sort_values(order, kind="stable").drop(columns="hares")
    table.to_csv(path)
    counts, notices = census(path)
    steps = sorted(set(table["Step"]))
    assert sorted(counts["hare"]) == sorted((t, n + t) for t in steps for n in (2, 2, 6))
    assert "counts once for each step" in notices


def test_only_agents_are_merged(census):
    assert len(census("mesa-batch-agents.csv")[0]["hare"]) == 9
    assert census("RunId,Step,hare|0,0,5|1,0,5")[0] == {"hare": [(0, 5), (0, 5)]}
    counts, notices = census("Step,AgentID,hare|0,1,5|0,2,5|1,1,6|1,2,7")
    assert counts == {"hare": [(0, 5), (0, 5), (1, 6), (1, 7)]}
    assert "differs between the agents" in notices


@pytest.mark.slow
def test_a_repeated_count_does_not_narrow_the_interval(espionage):
    data = CASES / "mesa-batch-agents.csv"
    printed = espionage("fit", CASES / "growth.toml", "--seed 1 --data", data).out
    assert "r 0.2762 0.244 0.3085" in " ".join(printed.split())


def test_pandas_index(census, path):
    table = pd.DataFrame({"day": [0, 7, 9], "hare": [30, 47, 70]})
    table.to_csv(path)
    assert census(path)[0] == {"hare": [(0, 30), (7, 47), (9, 70)]}
    for index in (
        [0, 7, 9],
        pd.to_timedelta([0, 7, 9], unit="D"),
        pd.to_datetime([0, 7, 9], unit="D"),
    ):
        table[["hare"]].set_axis(index).to_csv(path)
        assert census(path)[0] == {"hare": [(0, 30), (7, 47), (9, 70)]}
    table.rename(columns={"day": "elapsed_days"}).to_csv(path)
    with pytest.raises(InputError, match="--column time=elapsed_days"):
        census(path)


def test_pandas_time_zone_with_summer_time(census, path):
    noons = pd.date_range("2020-03-28 12:00", periods=3, tz="Europe/Amsterdam")
    pd.DataFrame({"hare": [30, 47, 70]}, index=noons).to_csv(path)
    counts, notices = census(path)
    assert counts == {"hare": [(0, 30), (23 / 24, 47), (47 / 24, 70)]}
    assert "summer time" in notices


@pytest.mark.parametrize("delimiter", [" ", "\t", ","])
@pytest.mark.parametrize("quote", ['"', ""])
@pytest.mark.parametrize("names", ["123", "abc", "259"])
@pytest.mark.parametrize("note", [None, ""])
def test_r_write_table(census, delimiter, quote, names, note):
    def line(words, numbers=()):
        quoted = [f"{quote}{word}{quote}" for word in words if word is not None]
        return delimiter.join([quoted[0], *numbers, *quoted[1:]])

    rows = zip(names, [("0", "30"), ("3", "47.2"), ("10", "NA")], strict=True)
    header = line(["time", "hare", None if note is None else "note"])
    text = "|".join([header, *(line([name, note], numbers) for name, numbers in rows)])
    assert census(text)[0] == {"hare": [(0, 30), (3, 47.2)]}


def test_behaviorspace_statistics(census):
    counts, notices = census(
        '"BehaviorSpace results (NetLogo 6.4.0)","Stats version 2.0"|"Hares.nlogo"|"trial"|'
        '"01/02/2024 10:00:00:000 +0100"|"min-pxcor","max-pxcor","min-pycor","max-pycor"|'
        '"-9","9","-9","9"|'
        '"gain","[step]","(mean) count hare","(std) count hare","(mean) lynx","(std) lynx"|'
        '"4","0","30","0","4","0"|"4","1","47.5","1.5","6.25","N/A"'
    )
    assert counts == {"hare": [(0, 30), (1, 47.5)], "lynx": [(0, 4), (1, 6.25)]}
    assert "ignored: gain, (std) count hare, (std) lynx" in notices
