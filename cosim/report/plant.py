"""The weather and the plant through a run: Figures 7, 8 and 11 of Bianchini et al."""

from collections.abc import Iterator, Mapping

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from cosim.inputs.clock import Array
from cosim.report.panels import BLUE, GOLD, GREY, RED, Panel, area, line
from cosim.report.series import Timeline

# The lowest hot-water set-point, which is how a controller tells the heat pump to rest.
_RESTING_C = 15.0
_FROM_ZERO = {"rangemode": "nonnegative"}


def weather_panels(run: xr.Dataset, timeline: Timeline) -> list[Panel]:
    return [
        Panel("Outdoor temperature", "°C", [line("Outdoors", timeline.state(run["outdoor_c"].values), BLUE)]),
        Panel("Solar irradiance", "W/m²", [area("Sun", timeline.flow(run["sun_w_m2"].values), GOLD)]),
    ]


def plant_panels(
    run: xr.Dataset, timeline: Timeline, devices: Mapping[str, str], currency: str, fuels: Mapping[str, str]
) -> list[Panel]:
    price = line("Price", timeline.flow(run["price"].values), BLUE)
    grid = [area("Import", timeline.flow(_power_kw(run, "grid_import", timeline)), RED)]
    if run["grid_export"].values.any():
        grid.append(area("Export", timeline.flow(-_power_kw(run, "grid_export", timeline)), GREY))
    return [
        Panel("Electricity price", f"{currency}/kWh" if currency else "per kWh", [price], 90),
        Panel("Grid import" if len(grid) == 1 else "Grid", "kW", grid),
        *(_device_panel(run, timeline, name, role) for name, role in devices.items() if role != "passive"),
        *(
            Panel(
                words.capitalize(),
                "kW",
                [area("Used", timeline.flow(_power_kw(run, f"hvac_{fuel}_kwh", timeline)), GOLD)],
            )
            for fuel, words in fuels.items()
        ),
        *(_water_panels(run, timeline) if "cooling_season" in run else ()),
    ]


def _device_panel(run: xr.Dataset, timeline: Timeline, name: str, role: str) -> Panel:
    if role == "store":
        stored = line("Stored", timeline.state(run[f"{name}_energy_kwh"].values), BLUE)
        return Panel(f"Energy in {name}", "kWh", [stored], 90, _FROM_ZERO)
    used = area("Used", timeline.flow(_power_kw(run, f"{name}_kwh", timeline)), GOLD)
    if role == "load":
        return Panel(f"Power to {name}", "kW", [used], 90, _FROM_ZERO)
    available = line("Available", timeline.flow(_power_kw(run, f"{name}_available_kwh", timeline)), GREY, line_width=1)
    return Panel(f"Power from {name}", "kW", [available, used], 90, _FROM_ZERO)


def _water_panels(run: xr.Dataset, timeline: Timeline) -> Iterator[Panel]:
    cooling = run["cooling_season"].values > 0.5

    def during(season: NDArray[np.bool_], signal: str) -> Array:
        return np.where(season, run[signal].values, np.nan)

    if not cooling.all():
        working = ~cooling & (run["hot_water_setpoint_c"].values > _RESTING_C + 1e-6)
        traces = [
            line("Heat pump set-point", timeline.flow(during(working, "hot_water_setpoint_c")), BLUE),
            line("Tank", timeline.state(during(~cooling, "tank_c")), RED),
        ]
        yield Panel("Hot water", "°C", traces, 130)
    if cooling.any():
        traces = [
            line("Set-point", timeline.flow(during(cooling, "chilled_water_setpoint_c")), GREY, line_width=1),
            line("Supply", timeline.state(during(cooling, "chilled_water_c")), BLUE),
            line("Return", timeline.state(during(cooling, "return_water_c")), RED),
        ]
        yield Panel("Chilled water", "°C", traces, 130)


def _power_kw(run: xr.Dataset, energy_signal: str, timeline: Timeline) -> Array:
    return np.asarray(run[energy_signal].values * 3600 / timeline.step_s)
