import re
from pathlib import Path

import pytest

import cosim
from cosim.study.load import bundled_cases, parse_value, study_toml


@pytest.mark.parametrize("case", bundled_cases())
def test_a_case_survives_being_written(case, tmp_path):
    study = cosim.load_study(case)
    assert study.building.kind != "large" or len(study.building.zones) == 126
    path = tmp_path / "study.toml"
    for text in (study_toml(study), bundled_cases()[case]):
        for encoding in ("utf-8", "utf-8-sig", "utf-16"):
            path.write_text(text, encoding=encoding, newline="\r\n")
            assert cosim.load_study(path) == study


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"building.flors": 2}, "unknown key building.flors. Did you mean floors?"),
        ({"devices.battery.capacity": 2}, "unknown key devices.battery.capacity. Did you mean capacity_kwh"),
        ({"controllers.mpc.horizon": 0}, "controllers.mpc.horizon is 0: it should be greater than or equal to 2"),
        ({"devices.battery.efficiency": 95}, "devices.battery.efficiency is 95: it should be less than or equal to 1"),
        ({"devices.pv.peak_kw": float("nan")}, "devices.pv.peak_kw is nan"),
        ({"devices.x.kind": "flywheel"}, "there is no device of kind 'flywheel'. There are battery, chiller"),
        ({"building.floors": True}, "floors is true, but it should be a number"),
        ({"start": "15/01/2018"}, "start is '15/01/2018'"),
        ({"start": 20180115}, "start is 20180115"),
        ({"days.x": 1}, "days is not a table"),
        ({"building.tank_m3": 0.5}, "needs at least 4"),
        ({"building.kind": "idf"}, "building.kind is 'idf': it should be one of 'large', 'energyplus', 'fmu'"),
        ({"building": {"floors": 2}}, "building.kind is missing"),
        ({"prices.fuels.NaturalGas": 0.1}, "as in natural_gas"),
        ({"only": ["mcp"]}, "there is no controller 'mcp'"),
        ({"prices.column": "PUN"}, "none is given"),
        ({"controllers": {"../x": {"kind": "pi"}}}, "a name here takes"),
        ({"demand_response.reference": "mpc-dr"}, "one without demand response"),
    ],
)
def test_faults_are_named(changes, message):
    with pytest.raises(cosim.InputError, match=re.escape(message)):
        cosim.load_study("large-heating", changes)


def test_files_are_found_beside_the_study(tmp_path):
    path = tmp_path / "study.toml"
    path.write_text(bundled_cases()["large-heating"].replace("usa_va_sterling", "site.epw"))
    assert cosim.load_study(path).weather == str((tmp_path / "site.epw").resolve())
    assert cosim.load_study(path, {"weather": "other.epw"}).weather == str(Path("other.epw").resolve())


@pytest.mark.parametrize(("text", "message"), [("format = 2", "Upgrade cosim"), ("days = = 3", "line 1")])
def test_a_newer_or_broken_file_is_refused(tmp_path, text, message):
    (tmp_path / "study.toml").write_text(text)
    with pytest.raises(cosim.InputError, match=message):
        cosim.load_study(tmp_path / "study.toml")


def test_values_from_the_command_line():
    texts = "3", "true", "[fans, pumps]", '["a"]', "[]", "my file.csv"
    assert list(map(parse_value, texts)) == [3, True, ["fans", "pumps"], ["a"], [], "my file.csv"]


def test_a_model_given_as_a_study_is_sent_to_init():
    with pytest.raises(cosim.InputError, match=re.escape("cosim init school.epJSON --weather")):
        cosim.load_study("school.epJSON")


def test_a_bundled_case_can_be_inspected():
    assert "large, 126 zones" in cosim.inspect("large-heating")
