"""A sweep's planning, order of work and storage, on a stand-in for the cluster that simulates nothing."""

import csv
import json
import sys
from contextlib import nullcontext

import numpy as np
import pytest

import cosim
from cosim.cli.main import main
from cosim.errors import InputError
from cosim.study import system
from cosim.study.apart import Failure
from cosim.study.load import study_toml
from cosim.study.sweeps import cluster
from cosim.study.sweeps.axes import make_axes, parse_vary
from cosim.study.sweeps.folder import claimed
from cosim.study.sweeps.plan import Need, make_plan
from cosim.study.tuning import Tuning

ERRORS = {"forecast.errors": [[], ["gains"]]}


class StandIn:
    """A run costs 10, or with forecast errors 11 plus its seed."""

    def __init__(self):
        self.started, self.waiting, self.fails = [], [], lambda tag: False

    @property
    def has_room(self):
        return len(self.waiting) < 2

    def start(self, task, tag):
        self.started.append(tag)
        self.waiting.append(tag)

    def answers(self):
        if self.waiting:
            tag = self.waiting.pop()
            yield tag, Failure("=no luck") if self.fails(tag) else self._answer(tag)

    def _answer(self, tag):
        if isinstance(tag, Need):
            return Tuning(limit_k=1, best={})
        cost = 11 + tag.study.seed if tag.study.forecast.errors else 10
        figures = {"cost": cost, "cost_adjusted": -cost, "worst_zone_violation_k": cost / 100, "kind": "pi"}
        summary = {"format": 1, "key": tag.key, "notes": [], "prices": {"currency": "EUR"}}
        return {"summary.json": json.dumps(summary | {"controllers": dict.fromkeys(tag.controllers, figures)}).encode()}


@pytest.fixture
def stand_in(monkeypatch, tmp_path):
    stand_in = StandIn()
    monkeypatch.setattr(cluster, "connect", lambda *_: nullcontext(stand_in))
    monkeypatch.setenv("COSIM_CACHE", str(tmp_path / "cache"))
    monkeypatch.chdir(tmp_path)
    return stand_in


@pytest.fixture
def study(small_study):
    return small_study({"only": ["pi"]})


def test_values_are_split_outside_brackets_and_quotes():
    options = ["forecast.errors=[],[gains],[temperature,gains]", 'description="a,b",it\'s', "prices=a.csv, b.csv"]
    assert parse_vary([*options, "x={a=1,b=[2,3]},0.5"]) == {
        "forecast.errors": [[], ["gains"], ["temperature", "gains"]],
        "description": ["a,b", "it's"],
        "prices.file": ["a.csv", "b.csv"],
        "x": [{"a": 1, "b": [2, 3]}, 0.5],
    }


@pytest.mark.parametrize("options", [["days"], ["days="], ["days=1,,2"], ["only=[a,b"], ["days=1", "days=2"]])
def test_a_malformed_vary_is_refused(options):
    with pytest.raises(InputError, match="--vary"):
        parse_vary(options)


@pytest.mark.parametrize(
    ("vary", "options", "message"),
    [
        ({}, {}, "nothing to sweep"),
        ({"weather": "abc"}, {}, "Expected a list"),
        ({"days": [1, 1.0]}, {}, "more than once"),
        ({"days": [1, 0]}, {}, "With days = 0: .*days is 0"),
        ({"dais": [1]}, {}, "Did you mean days"),
        ({"weather": ["usa_va_sterling", "nowhere.epw"]}, {}, "With weather = nowhere.epw: .*no such weather"),
        ({"seed": [1]}, {"seeds": 2}, "Give one of them"),
        ({}, {"seeds": 0}, "--seeds is 0"),
        ({}, {"seeds": 10**30}, "more than 100,000 points"),
        ({}, {"seeds": 1, "workers": 0}, "--workers is 0"),
    ],
)
def test_a_bad_grid_is_refused_before_any_work(stand_in, study, tmp_path, vary, options, message):
    with pytest.raises(InputError, match=message):
        cosim.sweep(study, vary, **options)
    assert not stand_in.started and not (tmp_path / "results").exists()


def test_table_8_is_81_runs_with_one_identification_and_one_reading_of_the_weather(small_study, monkeypatch):
    read, real = [], system.read_weather
    monkeypatch.setattr(system, "read_weather", lambda source: read.append(source) or real(source))
    vary = parse_vary(["forecast.errors=[],[temperature],[irradiance],[gains],[temperature,irradiance,gains]"])
    plan = make_plan(small_study({"only": ["mpc"]}), make_axes(vary, 20))
    assert (len(plan.points), len(plan.runs), len(read)) == (100, 81, 1)
    assert len({run.needs for run in plan.runs}) == 1


def test_the_dataset_and_the_tables(stand_in, study):
    sweep = cosim.sweep(study, ERRORS | {"devices.pv.peak_kw": np.array([10.0])}, seeds=3)
    assert sweep.dataset["cost"].dims == ("forecast.errors", "devices.pv.peak_kw", "seed", "controller")
    assert sweep.dataset["cost"].squeeze().to_numpy().tolist() == [[10, 10, 10], [11, 12, 13]]
    assert [isinstance(tag, Need) for tag in stand_in.started] == [True, False, False, False, False]
    cost, adjusted, violation = (table.rows for table in sweep.tables())
    assert cost == [
        ["[]", "10.0", "pi", "1", "10.00", "+0.0 %", "10.00", "+0.0 %"],
        ["[gains]", "10.0", "pi", "3", "12.00", "+20.0 %", "13.00", "+30.0 %"],
    ]
    assert adjusted[1][4:] == ["-12.00", "", "-11.00", ""]
    assert violation[1][4:] == ["0.120", "+0.020", "0.130", "+0.030"]


def test_a_failed_run_is_reported_and_alone_is_tried_again(stand_in, study):
    stand_in.fails = lambda tag: not isinstance(tag, Need) and tag.study.seed == 1
    sweep = cosim.sweep(study, ERRORS, seeds=3)
    assert sweep.failures == {"forecast.errors = [gains], seed = 1": "=no luck"}
    assert int(sweep.dataset["cost"].isnull().sum()) == 1
    assert sweep.tables()[0].rows[1][2] == "2 of 3"
    stand_in.fails, stand_in.started = lambda tag: False, []
    again = cosim.sweep(study, ERRORS, seeds=3)
    assert again.folder == sweep.folder and not again.failures
    assert [run.study.seed for run in stand_in.started] == [1]  # The tuning came from the client's cache.


def test_a_failed_tuning_fails_only_the_runs_that_need_it(stand_in, study):
    stand_in.fails = lambda tag: isinstance(tag, Need) and tag.baseline == "pi"
    sweep = cosim.sweep(study, {"only": [["pi"], ["thermostat"]]})
    assert sweep.failures == {"only = [pi]": "Tuning pi failed: =no luck"}
    assert sweep.dataset["cost"].sel(only="[thermostat]", controller="thermostat") == 10


def test_text_in_the_csv_is_never_a_formula(stand_in, study):
    stand_in.fails = lambda tag: not isinstance(tag, Need) and tag.study.description == "b"
    sweep = cosim.sweep(study, {"description": ["=1+1", "b"]})
    first, second = csv.DictReader((sweep.folder / "sweep.csv").read_text(encoding="utf-8").splitlines())
    assert (first["description"], first["cost_adjusted"]) == ("'=1+1", "-10.0")
    assert (second["cost"], second["error"]) == ("", "'=no luck")


def test_a_sweep_may_grow_but_never_replaces_another(stand_in, study):
    first = cosim.sweep(study, ERRORS, seeds=1)
    stand_in.started = []
    assert cosim.sweep(study, ERRORS, seeds=2).folder == first.folder
    assert len(stand_in.started) == 1
    stored = (first.folder / "sweep.nc").read_bytes()
    with pytest.raises(InputError, match="holds another sweep"):
        cosim.sweep(study, ERRORS, seeds=1, out=first.folder)
    assert cosim.sweep(study, {"days": [2]}).folder.name == "large-heating-sweep-2"
    assert (first.folder / "sweep.nc").read_bytes() == stored


@pytest.mark.parametrize("name", ["summary.json", "sweep.csv", "report.html"])
def test_other_files_are_not_replaced(stand_in, study, tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match="Choose another --out"):
        cosim.sweep(study, ERRORS, out=tmp_path)


def test_two_sweeps_at_once_do_not_share_a_folder(stand_in, study):
    with claimed(make_plan(study, make_axes({}, 1)), None) as folder, pytest.raises(InputError, match="in use"):
        cosim.sweep(study, ERRORS, out=folder)


def test_the_command_prints_the_tables_and_exits_1_after_a_failure(stand_in, study, tmp_path, monkeypatch, capsys):
    (tmp_path / "study.toml").write_text(study_toml(study), encoding="utf-8")
    stand_in.fails = lambda tag: not isinstance(tag, Need) and tag.study.seed == 1

    def command(*arguments):
        monkeypatch.setattr(sys, "argv", ["cosim", "sweep", "study.toml", *arguments])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, *capsys.readouterr()

    status, out, error = command("--vary", "forecast.errors=[],[gains]", "--seeds", "2")
    assert status == 1 and "+10.0 %" in out and "seed = 1: =no luck" in error
    assert command("--vary", "forecast.errors=[],[gains]")[0] == 0
    assert command("--vary", "days=1,2", "--days", "3")[0] == 2
