"""EnergyPlus, given `epw_text`, must report the weather of `sample`."""

import subprocess
import sys
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest

from cosim.inputs.clock import Array, Clock
from cosim.inputs.weather import Weather, read_weather

# The variable that EnergyPlus reports, and the largest difference allowed.
VARIABLES = {
    "outdoor_c": ("Site Outdoor Air Drybulb Temperature", 1e-9),
    "dew_point_c": ("Site Outdoor Air Dewpoint Temperature", 0.02),
    "humidity_ratio": ("Site Outdoor Air Humidity Ratio", 1e-6),
    "wind_m_s": ("Site Wind Speed", 1e-9),
    "dni_w_m2": ("Site Direct Solar Radiation Rate per Area", 1e-9),
    "dhi_w_m2": ("Site Diffuse Solar Radiation Rate per Area", 1e-9),
    "ground": ("Site Ground Reflected Solar Radiation Rate per Area", 1e-3),
    "day_type": ("Site Day Type Index", 0),
}
MODEL = """
Timestep, {per_hour};
Building, Box, 0, Country, 0.04, 0.4, FullExterior, 25, 1;
GlobalGeometryRules, UpperLeftCorner, Counterclockwise, World;
RunPeriod, Run, {first:%m, %d, %Y}, {last:%m, %d, %Y}, , No, No, No, Yes, Yes, Yes, Hour1;
Zone, Room;
Material, Brick, Rough, 0.05, 0.7, 1000, 800;
Construction, Wall, Brick;
Site:GroundTemperature:BuildingSurface, 18, 18, 18, 18, 18, 18, 18, 18, 18, 18, 18, 18;
Output:Variable, South, Surface Outside Face Incident Solar Radiation Rate per Area, Timestep;
"""
FACES = {
    ("South", "Wall"): "0,0,3, 0,0,0, 3,0,0, 3,0,3",
    ("East", "Wall"): "3,0,3, 3,0,0, 3,3,0, 3,3,3",
    ("North", "Wall"): "3,3,3, 3,3,0, 0,3,0, 0,3,3",
    ("West", "Wall"): "0,3,3, 0,3,0, 0,0,0, 0,0,3",
    ("Top", "Roof"): "0,3,3, 0,0,3, 3,0,3, 3,3,3",
    ("Bottom", "Floor"): "3,3,0, 3,0,0, 0,0,0, 0,3,0",
}
RUN = """
import sys
from pyenergyplus.api import EnergyPlusAPI
api = EnergyPlusAPI()
sys.exit(api.runtime.run_energyplus(api.state_manager.new_state(), ["-w", "in.epw", "in.idf"]))
"""


def simulate(weather: Weather, clock: Clock, folder: Path) -> dict[str, Array]:
    model = MODEL.format(per_hour=3600 // clock.step_seconds, first=clock.start, last=clock.time(clock.steps - 1))
    for (name, kind), corners in FACES.items():
        model += f"BuildingSurface:Detailed, {name}, {kind}, Wall, Room, , Outdoors, , , , , 4, {corners};\n"
    model += "".join(f"Output:Variable, *, {name}, Timestep;\n" for name, _ in VARIABLES.values())
    (folder / "in.idf").write_text("Version, 25.2;" + model)
    (folder / "in.epw").write_text(weather.epw_text(clock))
    done = subprocess.run([sys.executable, "-c", RUN], cwd=folder, capture_output=True, timeout=60)
    log = (folder / "eplusout.err").read_text()
    assert done.returncode == 0, log
    complaints = [line for line in log.splitlines() if "** Warning" in line or "** Severe" in line]
    # One is about hourly steps. The other is EnergyPlus's wet-bulb search straying on valid air near 0 °C.
    assert not [line for line in complaints if "Timestep:" not in line and "PsyPsatFnTemp" not in line], log
    dictionary, data = (folder / "eplusout.eso").read_text().split("End of Data Dictionary")
    rows = [line.split(",") for line in data.splitlines()]
    entries = [line.split(",") for line in dictionary.splitlines() if "!TimeStep" in line]
    return {
        entry[3].split(" [")[0]: np.array([float(row[1]) for row in rows if row[0] == entry[0]]) for entry in entries
    }


def check(weather: Weather, clock: Clock, folder: Path) -> None:
    reported, ours = simulate(weather, clock, folder), weather.sample(clock)
    ours["ground"] = 0.2 * ours["ghi_w_m2"]
    ours["day_type"] = np.array([clock.time(k).isoweekday() % 7 + 1.0 for k in range(clock.steps)])
    first = 3600 // clock.step_seconds - 1
    for key, (name, tolerance) in VARIABLES.items():
        np.testing.assert_allclose(ours[key][first:], reported[name][first:], 0, tolerance, err_msg=key)
    wall = reported["Surface Outside Face Incident Solar Radiation Rate per Area"]
    assert np.abs(weather.plane_irradiance(clock, 90, 180) - wall).mean() < 0.02 * wall.mean()


@pytest.mark.parametrize(
    ("start", "step_seconds"),
    [
        (datetime(2018, 12, 30), 600),
        (datetime(2024, 2, 27), 900),
        (datetime(2023, 12, 30), 1200),
        (datetime(2024, 12, 30), 720),
        (datetime(2024, 7, 16), 3600),
    ],
)
def test_bundled_weather(start: datetime, step_seconds: int, tmp_path: Path) -> None:
    check(read_weather("usa_va_sterling"), Clock(start, step_seconds, 4 * 86400 // step_seconds), tmp_path)


@pytest.mark.parametrize("name", ["turin", "bologna", "pvgis-45n-8e", "mannheim", "tokyo", "nsrdb-30min"])
def test_publishers_files_over_a_years_end(name: str, real_data: Path, tmp_path: Path) -> None:
    weather = read_weather(real_data / "weather" / f"{name}.epw")
    check(weather, Clock(datetime(2023, 12, 30), 900, 63 * 96), tmp_path)
