"""Objects in place of files, and results that plot, show and save themselves."""

import inspect
import json
import tomllib
from datetime import date

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from model_texts import POND_WITH_EQUATION
from places import CASES

import experiments
from experiments import InputError

POND = tomllib.loads(POND_WITH_EQUATION)
HARES = CASES / "hares.toml"
SMALL = {"replicates": 4, "size": 10, "until": 2, "points": 5, "seed": 1, "workers": 1}
GRID = {name: value for name, value in SMALL.items() if name != "points"}
COUNTS = pd.DataFrame({"time": [0.5, 1, 2], "hare": [36, np.nan, 70], "lynx": [4.0, 4.5, 7]})


def with_data(data):
    return experiments.compare(HARES, data=data, engine="counts", **SMALL)


def test_a_dict_is_the_model_of_its_file(write):
    from_file = experiments.simulate(write(POND_WITH_EQUATION), **SMALL)
    with_numpy = POND | {"until": np.int64(POND["until"]), "start": pd.Series(POND["start"])}
    assert experiments.simulate(with_numpy, **SMALL).runs.equals(from_file.runs)


def test_a_changed_dict_is_another_model():
    one, two = (experiments.solve(POND | {"until": until}) for until in (1, 2))
    assert (one.index[-1], two.index[-1]) == (1, 2)


def test_a_series_gives_parameters_and_start():
    plain = {"parameters": {"r": 0.2}, "start": {"x": 4}}
    series = {name: pd.Series(values) for name, values in plain.items()}
    assert experiments.solve("brno", until=1, **series).equals(
        experiments.solve("brno", until=1, **plain)
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"model": POND | {"untill": 3}}, "the dict: unknown key 'untill'"),
        ({"model": POND | {"until": None}}, "until must be a number or some text, not None"),
        ({"model": POND | {"start": {1: 2}}}, "has the key 1"),
        ({"model": POND | {"rules": COUNTS}}, "rules is a DataFrame"),
        ({"model": [POND]}, "a model is a name"),
        ({"model": "brno", "parameters": pd.Series([0.1, 0.2], ["r", "r"])}, "gives r twice"),
        ({"model": "brno", "parameters": pd.Series({"r": np.nan})}, "finite number"),
        ({"model": "brno", "parameters": COUNTS}, "or a Series"),
        ({"model": HARES, "data": COUNTS.drop(columns="time")}, "Add a column headed 'time'"),
        ({"model": HARES, "data": COUNTS.assign(hare=[1, -2, 3])}, "the DataFrame: line 3"),
    ],
)
def test_a_bad_object_is_refused_by_name(arguments, cause):
    with pytest.raises(InputError, match=cause):
        experiments.compare(**arguments)


def test_a_dataframe_is_the_data_of_its_file(tmp_path):
    COUNTS.to_csv(tmp_path / "counts.csv", index=False)
    from_file = with_data(tmp_path / "counts.csv")
    assert list(from_file.data_band) == ["time", "variable", "observed", "low", "high"]
    assert from_file.data_band["observed"].tolist() == [36, 4, 4.5, 70, 7]
    for table in COUNTS.set_axis([7, 3, 9]), COUNTS.set_index("time"):
        result = with_data(table)
        assert result.data_band.equals(from_file.data_band)
        assert result.data_p_value == from_file.data_p_value
    assert with_data(COUNTS.assign(hare=500)).data_p_value <= 0.05 < from_file.data_p_value


DAYS = pd.to_datetime(["2020-04-02", "2020-04-03", "2020-04-05"])


@pytest.mark.parametrize(
    "index", [DAYS, DAYS.to_period("D"), DAYS.tz_localize("Europe/Prague"), DAYS - DAYS[0]]
)
def test_pandas_own_times_are_read(index):
    table, model = pd.DataFrame({"frogs": [4, 5, 6]}, index), POND | {"time_unit": "days"}
    origin = -1 if index.dtype.kind == "m" else date(2020, 4, 1)
    with pytest.warns(UserWarning, match=f"t = 0 is .* {origin}"):
        result = experiments.compare(
            model, data=table, origin=origin, engine="counts", **SMALL | {"until": 4}
        )
    assert list(result.data_band["time"]) == [1, 2, 4]


def test_the_record_holds_what_was_asked_at_the_time(tmp_path):
    values = {"r": 0.1}
    result = experiments.simulate("brno", parameters=values, **SMALL | {"seed": np.int64(3)})
    values["r"] = 0.2
    result.save(tmp_path)
    record = experiments.load(tmp_path).record
    assert record["seed"] == 3
    assert "--set=r=0.1" in record["arguments"]


def test_solve_gives_the_problems_that_its_command_does(espionage, write, tmp_path):
    model = POND | {"equations": {"frogs": "frogs^2"}, "start": {"frogs": 1}}
    with pytest.warns(UserWarning, match="In the equations"):
        table = experiments.solve(model, out=tmp_path / "saved")
    [problem] = table.attrs["problems"]
    assert problem["time"] == pytest.approx(1, rel=1e-3)
    assert espionage("rerun --json", tmp_path / "saved").json["problems"] == [problem]


RESULTS = {
    "simulate": lambda: experiments.simulate(POND | {"name": "<b>"}, keep=5, **SMALL),
    "compare": lambda: with_data(COUNTS),
    "ensemble of a compare": lambda: with_data(COUNTS).ensemble,
    "analyse": lambda: experiments.analyse(POND, vary=(next(iter(POND["parameters"])), 1, 2)),
    "replay": lambda: experiments.replay(until=2, size=0.25, parameters=pd.Series({"dose": 2})),
}


@pytest.mark.parametrize("ask", RESULTS.values(), ids=RESULTS)
@pytest.mark.long
def test_a_result_plots_shows_and_saves_itself(ask, espionage, tmp_path):
    result = ask()
    figure, page = result.plot(), result._repr_html_()
    assert isinstance(figure, Figure)
    assert any(axes.has_data() or axes.collections for axes in figure.axes)
    assert "data:image/png" in page
    assert "<b><b>" not in page

    result.save(tmp_path / "saved")
    with pytest.raises(InputError, match="already holds"):
        result.save(tmp_path / "saved")
    repeat = espionage("rerun --workers 1", tmp_path / "saved")
    assert "Every table is the same" in repeat.err


def test_an_experiment_gives_all_that_its_command_does(espionage, write, tmp_path):
    path, name = write(POND_WITH_EQUATION), next(iter(POND["parameters"]))
    table = experiments.sweep(path, {name: (1, 2)}, steps=2, out=tmp_path / "saved", **GRID)
    printed = espionage("rerun --workers 1 --json", tmp_path / "saved")
    assert "Every table is the same" in printed.err
    attrs = json.loads(json.dumps(table.attrs))  # as `to_parquet` needs them
    assert attrs.pop("trends")
    assert attrs | {"results": printed.json["results"]} == printed.json


def test_a_folder_in_use_is_refused_before_any_run(tmp_path, monkeypatch):
    monkeypatch.setattr("experiments.ensembles.batches.in_order", None)
    (tmp_path / "run.json").touch()
    with pytest.raises(InputError, match="already holds"):
        experiments.evolve(out=tmp_path)


def test_a_function_names_its_options_and_takes_no_others():
    assert list(inspect.signature(experiments.solve).parameters) == [
        *("model", "out", "force", "variant", "preset", "parameters", "start", "until", "points"),
        "pulses",
    ]
    with pytest.raises(TypeError, match=r"solve.*'size'"):
        experiments.solve("brno", size=3)
