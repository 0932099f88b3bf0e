import json
import os
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import idfkit
import numpy as np
import pytest

from cosim.errors import InputError, SimulationError
from cosim.idf.own.parse import parse_current
from cosim.idf.own.read import read_eppy, read_model
from cosim.idf.own.schedules import schedule_model


@pytest.fixture(scope="module")
def text(kit):
    return kit.common() + kit.zone("Küche")


@pytest.mark.parametrize(("encoding", "newline"), [("utf-8-sig", "\r\n"), ("latin-1", "\r"), ("utf-16", "\n")])
def test_the_way_a_file_is_saved_does_not_matter(kit, text, tmp_path, encoding, newline):
    content = ("! a comment; with, marks\n" + text.replace("Zone,", "\tZONE ,")).replace("\n", newline).encode(encoding)
    (path := tmp_path / "box.idf").write_bytes(content)
    assert read_model(path) == kit.read(text)
    assert path.read_bytes() == content


def test_epjson_and_eppy_give_the_same_objects(kit, text, tmp_path):
    (tmp_path / "box.idf").write_text(text.replace("ü", "u"))
    model = read_model(tmp_path / "box.idf")
    assert read_eppy(SimpleNamespace(idfstr=lambda: text.replace("ü", "u"), idfname=str(tmp_path / "box.idf"))) == model
    data = json.loads(idfkit.write_epjson(idfkit.load_idf(str(tmp_path / "box.idf"))).replace("Kuche", "Kuche, east"))
    (tmp_path / "box.epJSON").write_text(json.dumps(data))
    other = read_model(tmp_path / "box.epJSON")
    assert (other.zones[0].name, other.floor_area_m2) == ("Kuche_ east", 20)
    assert sorted(item.kind for item in parse_current(other.idf)) == sorted(i.kind for i in parse_current(model.idf))
    data["Zone"]["Kuche, east"]["colour"] = "red"
    with pytest.raises(InputError, match=r"Zone \"Kuche, east\" has the field 'colour'"):
        kit.read(json.dumps(data))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Version, 25.2;", "", "no Version object"),
        ("25.2", "8.9", r"for EnergyPlus 8\.9.*IDFVersionUpdater"),
        ("25.2", "31.1", r"for EnergyPlus 31\.1\. The versions"),
        ("Timestep, 6", "Timestep, 7", "Timestep is 7"),
        ("Timestep, 6", "Timestap, 6", "line 3: 'Timestap' is no kind of object"),
        ("cool, , 26;", "cool, , 26,5;", 'Schedule:Constant "cool" has 4 fields'),
        ("Smooth, 1;", "Smooth, 1", "line 9: .* runs over two lines"),
        ("DualSetpoint, band;", "DualSetpoint, band", "does not end with a semicolon"),
        ("band, heat, cool", "band, heat, cold", "\"band\" names 'cold', but the model has no Schedule"),
        ("1, 1, 3, 60", "1, two, 3, 60", "Zone \"Küche\": multiplier is 'two'"),
        ("ZoneControl:Thermostat,", "! ", "no zone to command.*Küche"),
        ("Timestep, 6;", "##include more.imf", "line 3 has the macro '##include more.imf'.*EPMacro"),
        ("Timestep, 6;", "PythonPlugin:Instance, brain, No, m, C;", 'PythonPlugin:Instance "brain" needs'),
        ("Timestep, 6;", "GroundHeatTransfer:Control, soil, No, Yes;", '"soil" needs the Slab or Basement'),
        ("Timestep, 6;", "ExternalInterface:FunctionalMockupUnitImport, x.fmu;", "runs an FMU inside"),
        ("Timestep, 6;", "Schedule:File, s, , C:\\data\\gone.csv, 1, 0;", 'Schedule:File "s" reads .* Put gone.csv in'),
        ("Timestep, 6;", "HVACTemplate:Zone:VAV, Küche, lost system;", "ExpandObjects.*air handler.*Küche"),
    ],
)
def test_what_cannot_be_used_is_named(kit, text, old, new, message):
    assert old in text
    with pytest.raises(InputError, match=rf"box\.idf: .*{message}"):
        kit.read(text.replace(old, new))


@pytest.mark.parametrize(("per_hour", "seconds"), [(60, 600), (6, 600), (4, 900), (20, 900), (10, 720), (1, 3600)])
def test_the_step_is_a_whole_number_of_the_model_s_own(kit, per_hour, seconds):
    assert kit.read(kit.common(per_hour=per_hour), kit.zone("a")).step_seconds == seconds


def test_a_mode_that_overrides_the_time_step_is_heeded(kit):
    model = kit.read(kit.common(), kit.zone("a"), "PerformancePrecisionTradeoffs, No, ScriptF, Mode01;")
    ready = kit.stepped(model)
    assert (model.step_seconds, kit.play(ready)["zone_temperature"][[6, 7], 0].round().tolist()) == (3600, [16, 20])
    with pytest.raises(SimulationError, match="takes steps of 3600 s, not 600 s"):
        kit.play(replace(ready, step_seconds=600))


def test_templates_side_files_and_external_inputs_work(kit):
    (kit.folder / "Data").mkdir()
    (side := kit.folder / "Data" / "Heat.CSV").write_text("17\r\n19\r\n" * 4380, encoding="utf-8-sig")
    parts = (
        kit.common(),
        kit.zone("a", None, False),
        kit.zone("b"),
        """
        Schedule:File, measured, , D:\\work\\data\\heat.csv, 1, 0;
        HVACTemplate:Thermostat, wall unit, measured, , upper;
        HVACTemplate:Zone:IdealLoadsAirSystem, a, wall unit;
        ExternalInterface, PtolemyServer;
        ExternalInterface:Schedule, upper, , 27;
        ExternalInterface:Variable, wish, 21;
        EnergyManagementSystem:Actuator, knob, heat, Schedule:Compact, Schedule Value;
        EnergyManagementSystem:Program, obey, SET knob = wish;
        EnergyManagementSystem:ProgramCallingManager, obey, BeginTimestepBeforePredictor, obey;
        """,
    )
    model = kit.read(*parts)
    side.write_text("18\n" * 8760)
    assert kit.read(*parts).digest != model.digest
    side.unlink()
    assert any("upper = 27, wish = 21" in note for note in model.notes)
    bands = kit.play(schedule_model(model, kit.weather, kit.clock(model)))
    assert (bands["comfort_min"][:24:6, 0].tolist(), bands["comfort_max"][0, 0]) == ([17, 19, 17, 19], 27)
    got = kit.play(kit.stepped(model))["zone_temperature"]
    np.testing.assert_allclose(got[[11, 17]], [[19, 21], [17, 21]], atol=0.01)


@pytest.mark.skipif("COSIM_TEST_DATA" not in os.environ, reason="COSIM_TEST_DATA names no folder of real files")
@pytest.mark.parametrize(
    ("name", "fuels", "area_m2"),
    [
        ("turin-school-9.6.idf", ("electricity",), 139),
        ("radiant-house-24.1.epJSON", ("electricity", "natural_gas"), 145),
        ("apartments-9.5.idf", ("electricity", "district_cooling"), 417),
    ],
)
def test_real_models_follow_their_commands(kit, name, fuels, area_m2):
    model = read_model(Path(os.environ["COSIM_TEST_DATA"], "buildings", name))
    assert (len(model.zones), model.fuels, round(model.floor_area_m2)) == (8, fuels, area_m2)
    ready = kit.stepped(model)
    steps = ready.steps // 24
    got = kit.play(replace(ready, steps=17 * steps + 1), lambda step: (12 if step < 12 * steps else 22, 30))[
        "zone_temperature"
    ]
    assert (got[17 * steps] - got[12 * steps - 1] > 1).all()
