import numpy as np
import pytest
from model_texts import POND

import experiments
from experiments.checks.observed import check_data
from experiments.ensembles.plan import completed
from experiments.settings import configure


def test_true_runs_are_mostly_within_and_changed_ones_are_not(write):
    # At a true false-alarm rate of 5%, more than 8 alarms in 50 has probability 0.0008.
    def alarms(**parameters):
        runs = experiments.simulate(
            write(POND), parameters=parameters, size=10, points=9, replicates=50, keep=50, seed=99
        ).runs
        asked = (
            completed(configure(write(POND), size=10, points=2, seed=i, ceiling=1e6, replicates=2))
            for i in range(50)
        )
        return sum(not check_data(one, runs.loc[i]).within for i, one in enumerate(asked))

    assert alarms() <= 8
    assert alarms(death=0.9) > 40


def test_data_at_odd_times_are_drawn_and_an_outlier_is_named(espionage, write, tmp_path):
    times = np.array([0.37, 1.1, 2.9, 5.5])
    rows = [f"{t};{20 - 18 * np.exp(-t / 2):.2f}".replace(".", ",") for t in times]
    command = ("compare", write(POND), "--size 100 --seed 1 --engine counts --json --data")
    [good] = espionage(*command, write("\n".join(["Time;Frogs", *rows]), "a.csv")).json["results"]
    assert good["data"]["within"]

    data = write("\n".join(["Time;Frogs", *rows, "2;5"]), "b.csv")
    [bad] = espionage(*command, data, "--out", tmp_path / "r").json["results"]
    assert not bad["data"]["within"]
    assert "frogs = 5 at t = 2," in bad["data"]["reason"]
    seen = experiments.load(tmp_path / "r").tables["observations"]
    assert seen.query("not low <= observed <= high")["time"].tolist() == [2]
    with pytest.raises(experiments.InputError, match=r"goes on to t = 5\.5, beyond --until"):
        experiments.compare(write(POND), data=data, until=3)
