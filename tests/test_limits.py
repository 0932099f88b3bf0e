import zipfile

import pytest

import cosim
from cosim import wheel
from cosim.limits import MOST_TEXT_BYTES


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"building.floors": 200, "building.zones_per_floor": 60}, "12,000 zones, and the limit is 5,000"),
        ({"building.floors": 150, "controllers.mpc.horizon": 288}, "Use 186 steps at most"),
        ({"building.floors": 40, "days": 3000}, "Split it into runs of fewer days"),
        ({"days": 10**6}, "less than or equal to 3660"),
        ({"controllers.mpc.horizon": 10**6}, "less than or equal to 288"),
    ],
)
def test_too_large_a_study_is_refused_before_anything_is_made(changes, message, tmp_path):
    with pytest.raises(cosim.InputError, match=message):
        cosim.run(cosim.load_study("large-heating", changes), tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("name", ["prices.csv", "site.epw", "model.idf", "study.toml"])
def test_too_large_a_file_is_refused_unread(name, tmp_path):
    with (tmp_path / name).open("wb") as file:
        file.truncate(MOST_TEXT_BYTES + 1)
    with pytest.raises(cosim.InputError, match="over the limit of 256 MiB"):
        cosim.inspect(tmp_path / name)


def test_a_workbook_is_judged_by_its_unpacked_size(tmp_path, monkeypatch):
    monkeypatch.setattr("cosim.inputs.cells.MOST_TEXT_BYTES", 2**20)
    with zipfile.ZipFile(tmp_path / "prices.xlsx", "w", zipfile.ZIP_DEFLATED) as book:
        book.writestr("xl/sharedStrings.xml", " " * 2**21)
    with pytest.raises(cosim.InputError, match="unpacks to more than"):
        cosim.inspect(tmp_path / "prices.xlsx")


@pytest.mark.parametrize(
    ("name", "stand_in"), [("find_spec", lambda name: None), ("platform.libc_ver", lambda: ("glibc", "2.28"))]
)
def test_a_platform_without_energyplus_gets_a_plain_message(name, stand_in, monkeypatch, tmp_path):
    monkeypatch.setattr(f"{wheel.__name__}.{name}", stand_in)
    with pytest.raises(cosim.CosimError, match=r"EnergyPlus is not available here .* Apple silicon"):
        cosim.run(cosim.load_study("large-heating"), tmp_path)
