import tempfile
from contextlib import closing
from importlib.util import find_spec
from zipfile import ZIP_DEFLATED, ZipFile

import pytest

from cosim.errors import InputError, SimulationError
from cosim.fmus import archive, units
from cosim.fmus.archive import read_archive
from cosim.fmus.description import describe
from cosim.fmus.instance import Instance
from cosim.fmus.ports import Ports

PYFMI = pytest.param(2, "pyfmi", marks=pytest.mark.skipif(not find_spec("pyfmi"), reason="PyFMI is not installed"))
IMPORTERS = [(2, "fmpy"), (3, "fmpy"), PYFMI]


@pytest.mark.parametrize(("version", "importer"), IMPORTERS)
def test_reals_integers_booleans_parameters_and_time(make_fmu, version, importer, tmp_path, monkeypatch, capfd):
    (scratch := tmp_path / "données 100%").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    with closing(Instance(read_archive(make_fmu(version)), ["TRoo", "steps", "clock", "QHea"], importer)) as fmu:
        assert fmu.start({"wall.UA": 250, "TOut": 283.15}, 86400, 90000)["clock"] == 86400
        first = fmu.step(86400, 100, {})
        assert first == pytest.approx({"TRoo": 293.15 - 100 * 2500 / 5e6, "steps": 1, "clock": 86500, "QHea": 0})
        assert fmu.step(86500, 100, {"oveTSetHea_activate": True, "oveTSetHea_u": 294.1})["QHea"] == pytest.approx(5000)
    assert list(scratch.iterdir()) == []
    assert capfd.readouterr() == ("", "")


def test_arrays_and_float32(make_fmu):
    with closing(Instance(read_archive(make_fmu(3)), ["y[3]", "TRoo", "y[1]", "y[2]"])) as fmu:
        fmu.start({"u[1]": 10}, 0, 60)
        values = fmu.step(0, 60, {"u[3]": 30, "scale": 0.5})
    assert [values[f"y[{at}]"] for at in (1, 2, 3)] == [5, 1, 15]


@pytest.mark.parametrize(
    ("version", "importer", "fault", "message"),
    [
        (2, "fmpy", 1, r"(?s)failed in the step from 0 s: fmi2DoStep .*log ends:.*pipe 7 froze"),
        (3, "fmpy", 1, r"(?s)fmi3DoStep .*pipe 7 froze"),
        pytest.param(2, "pyfmi", 1, r"(?s)fmi2DoStep .*pipe 7 froze", marks=PYFMI.marks),
        (2, "fmpy", 2, r"crashed in the step from 0 s \(Killed"),
        (2, "fmpy", 3, r"gave no answer for 0.2 s .* timeout_s"),
        (3, "fmpy", 5, r"it ended the simulation at 0 s"),
    ],
)
def test_failures_are_explained(make_fmu, version, importer, fault, message):
    with closing(Instance(read_archive(make_fmu(version)), ["TRoo"], importer)) as fmu:
        fmu.start({"fault": fault}, 0, 60)
        fmu._timeout_s = 0.2 if fault == 3 else 60
        with pytest.raises(SimulationError, match=message):
            fmu.step(0, 60, {})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"edit": lambda xml: xml.replace('"2.0"', '"1.0" numberOfContinuousStates="0"')}, "is FMI 1.0"),
        ({"edit": lambda xml: xml.replace("CoSimulation", "ModelExchange")}, "model exchange only"),
        ({"edit": lambda xml: xml[:-9]}, "modelDescription.xml cannot be read"),
        ({"platform": "win32"}, "no binary for this computer .* It has win32"),
    ],
)
def test_what_cannot_be_run_is_refused(make_fmu, options, message):
    with pytest.raises(InputError, match=f"model.fmu: .*{message}"):
        Instance(read_archive(make_fmu(**options)), [])


def test_pyfmi_is_refused_where_it_cannot_serve(make_fmu, monkeypatch):
    with pytest.raises(InputError, match=r"is FMI 3\.0"):
        Instance(read_archive(make_fmu(3)), [], "pyfmi")
    monkeypatch.setattr("cosim.fmus.instance.find_spec", lambda _: None)
    with pytest.raises(InputError, match="conda-forge"):
        Instance(read_archive(make_fmu()), [], "pyfmi")


@pytest.mark.parametrize(
    ("member", "message"),
    [
        ("../outside", "outside its own folder"),
        ("a\\..\\..\\outside", "outside its own folder"),
        ("/outside", "outside its own folder"),
        ("C:outside", "outside its own folder"),
        ("house/modelDescription.xml", "no folder above"),
        ("large", "The limits are"),
    ],
)
def test_a_bad_archive_is_refused(tmp_path, monkeypatch, member, message):
    monkeypatch.setattr(archive, "MOST_UNPACKED_BYTES", 1000)
    with ZipFile(tmp_path / "bad.fmu", "w", ZIP_DEFLATED) as file:
        file.writestr(member, " " * (2000 if member == "large" else 1))
    with pytest.raises(InputError, match=message):
        read_archive(tmp_path / "bad.fmu")


@pytest.mark.parametrize(("content", "message"), [(b"model A", "zip archive"), (b"version https://git-lfs", "LFS")])
def test_what_is_no_archive_is_refused(tmp_path, content, message):
    (tmp_path / "bad.fmu").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_archive(tmp_path / "bad.fmu")


def test_backslashes_are_taken_for_folders(tmp_path):
    with ZipFile(tmp_path / "a.fmu", "w") as file:
        file.writestr("./modelDescription.xml", "")
        file.writestr("resources\\table.txt", "1")
    read_archive(tmp_path / "a.fmu").unpack(tmp_path / "out")
    assert (tmp_path / "out/resources/table.txt").read_text() == "1"


def ports(make_fmu, attributes, base="", version=2, declared=None):
    unit = f'<Unit name="{base[0]}"><BaseUnit {base[1]}/></Unit>' if base else ""
    path = make_fmu(version, changes={"x": (4, "Real", "output", attributes)}, units=unit)
    return Ports(describe(read_archive(path)), "building", declared or {})


@pytest.mark.parametrize(
    ("attributes", "base", "value"),
    [
        ('unit="K" displayUnit="degC"', "", 293.15),
        ('declaredType="Temperature"', "", 293.15),
        ('declaredType="Temperature" unit="degC"', "", 20),
        ('unit="°C"', "", 20),
        ('unit="degF"', ("degF", 'K="1" factor="0.5556" offset="255.372"'), 68),
        ('unit="rankine"', ("rankine", f'K="1" factor="{5 / 9}"'), 527.67),
    ],
)
@pytest.mark.parametrize("version", [2, 3])
def test_temperatures(make_fmu, attributes, base, value, version):
    port = ports(make_fmu, attributes, base, version).reading("x", "t", units.CELSIUS)
    assert (port.read({"x": value}), port.written(20)) == pytest.approx((20, value))


@pytest.mark.parametrize(
    ("unit", "before", "after"),
    [("W", 9, 4000), ("kW", 9, 4), ("MW", 9, 0.004), ("Btu/h", 9, 13648.57), ("J", 1e6, 8.2e6), ("kW.h", 1, 3)],
)
def test_two_kwh_in_half_an_hour(make_fmu, unit, before, after):
    flow = ports(make_fmu, f'unit="{unit}"').flow("x", "m", 1, False, None)
    assert flow.kwh({"x": before}, {"x": after}, 0.5) == pytest.approx(2)


@pytest.mark.parametrize(
    ("attributes", "base", "found"),
    [
        ("", "", "declares no unit"),
        ('unit="W"', "", "is in W"),
        ('unit="mK"', "", "does not know"),
        ('unit="K" relativeQuantity="true"', "", "is a difference"),
        ('unit="degC"', ("degC", 'K="1"'), "BaseUnit defines as something else"),
        ('unit="C"', ("C", 'A="1" s="1"'), "BaseUnit defines as something else"),
    ],
)
@pytest.mark.parametrize("version", [2, 3])
def test_a_doubtful_unit_is_an_error_that_the_study_can_settle(make_fmu, attributes, base, found, version):
    with pytest.raises(InputError, match=rf'x \(building.t\) .*{found}.*\[building.units\], as "x" = '):
        ports(make_fmu, attributes, base, version).reading("x", "t", units.CELSIUS)
    settled = ports(make_fmu, attributes, base, version, {"x": "degF"})
    assert settled.reading("x", "t", units.CELSIUS).read({"x": 50}) == pytest.approx(10)
