"""The sections on heat stores and lead-acid batteries: Khakimova's Figures 4 to 6, and Serale's 3, 5 and 6."""

import tomllib
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import plotly.graph_objects as go
import xarray as xr

from cosim.report.heat_panels import LOOPS, Devices, Plant, of_kind
from cosim.report.html import embed
from cosim.report.panels import BLUE, RED, stack
from cosim.report.section import Block, Section
from cosim.report.series import Timeline
from cosim.report.tables import Cell, Row, Table
from cosim.report.verdict import Summary, baselines, contenders
from cosim.report.words import listed, number
from cosim.study.results import STUDY, Results

_STORES, _POINTS, _LINES = ("water_tank", "pcm_store"), 40_000, 16
_SUPPLIERS = "heater", "vacuum_collector", "flat_collector"


def sections(results: Results) -> Iterator[Section]:
    summary = results.summary
    if not {*_STORES, "lead_acid"} & set(summary.get("device_kinds", {}).values()):
        return
    devices = tomllib.loads((results.folder / STUDY).read_text(encoding="utf-8"))["devices"]
    stores = of_kind(devices, *_STORES)
    for store in stores:
        own = {name: keys for name, keys in devices.items() if store in (name, keys.get("store"))}
        own |= {name: devices[name] for name in of_kind(devices, "lead_acid", "transfer_switch")}
        yield Section(f"Heat store: {store}", list(_blocks(results, store, own, _POINTS // len(stores))))
    for battery in of_kind(devices, "lead_acid"):
        rows = {
            "Error of the gauge (points, root mean square)": f"{battery}_gauge_error_points",
            "Error of the estimate (points, root mean square)": f"{battery}_estimate_error_points",
            "Lowest true state of charge (%)": f"{battery}_lowest_percent",
        }
        caption = f"Controllers act on the {'estimate' if devices[battery]['estimator'] else 'gauge'}."
        yield Section(f"State of charge: {battery}", [Block(table=_table(summary, rows, 2), caption=caption)])


def _blocks(results: Results, store: str, devices: Devices, points: int) -> Iterator[Block]:
    summary = results.summary
    names = contenders(summary) + baselines(summary)
    timeline = Timeline(summary["start"], summary["step_length_s"], summary["steps"], points // (_LINES * len(names)))
    yield Block(
        table=_shares(summary, store, devices),
        caption="Shares are of all the heat that left the store, its losses included. A negative drawdown means that "
        "the store ended fuller than it began.",
    )
    for name in names:
        plant = Plant(store, devices, results.dataset(name), timeline)
        if name == names[0]:
            if devices[store]["kind"] == "pcm_store":
                caption = f"The points are the simulated store under {name}{_as_in(devices, None, 3)}."
                figure = _enthalpy(devices[store], plant.run, store)
                yield Block("Enthalpy of the slurry", figure=embed(figure), caption=caption)
            figure = stack(list(plant.disturbances(_fitted(results, store))), timeline)
            yield Block("Disturbances", figure=embed(figure), caption=f"As they came{_as_in(devices, 4, 5)}.")
        yield Block(
            f"States and commands under {name}",
            figure=embed(stack([*plant.states(), *plant.commands()], timeline)),
            caption=f"Pumps and heaters are shown as their means over each step{_as_in(devices, '5 and 6', 6)}.",
        )


def _as_in(devices: Devices, khakimova: int | str | None, serale: int) -> str:
    figures = []
    if khakimova and of_kind(devices, *LOOPS):
        figures.append(f"Figure{'s' * isinstance(khakimova, str)} {khakimova} of Khakimova et al.")
    if of_kind(devices, "pcm_store", "flat_collector"):
        figures.append(f"Figure {serale} of Serale et al.")
    return f" ({listed(figures)})" if figures else ""


def _fitted(results: Results, store: str) -> Mapping[str, Any]:
    model = results.model()
    return next(iter(model["seasons"].values()))["devices"][store]["attached"] if model else {}


def _shares(summary: Summary, store: str, devices: Devices) -> Table:
    rows = {"Heat that left the store (kWh)": f"{store}_output_kwh", "Losses within it (kWh)": f"{store}_loss_kwh"}
    rows |= {f"Share from {name} (%)": f"{store}_share_{name}_percent" for name in of_kind(devices, *_SUPPLIERS)}
    if of_kind(devices, *LOOPS):
        rows["Share from the pumps' own heat (%)"] = f"{store}_pump_heat_percent"
    rows["Share from drawing the store down (%)"] = f"{store}_drawdown_percent"
    for name in of_kind(devices, "heat_demand"):
        rows |= {f"Demand of {name} (kWh)": f"{name}_demand_kwh", f"Unmet in {name} (%)": f"{name}_unmet_percent"}
    table, runs = _table(summary, rows, 1), summary["controllers"].values()
    bought = [Cell(number(run["energy_kwh"], 1)) for run in runs]
    restored = [Cell(number(run["energy_kwh"] + run[f"{store}_drawdown_kwh"], 1)) for run in runs]
    more = Row("Energy bought (kWh)", bought), Row("The same, with this store put back as it began", restored, "key")
    return Table(table.head, [*table.rows, *more])


def _table(summary: Summary, rows: Mapping[str, str], decimals: int) -> Table:
    runs = summary["controllers"]
    return Table(
        ["", *runs],
        [Row(words, [Cell(number(run[key], decimals)) for run in runs.values()]) for words, key in rows.items()],
    )


def _enthalpy(keys: Mapping[str, Any], run: xr.Dataset, store: str) -> go.Figure:
    """Both are counted from the solid at 0 °C, as the store's energy is."""
    every = run.sizes["time"] // 2000 + 1
    store_c, kg = run[f"{store}_c"].values[::every], keys["volume_l"] * keys["density_kg_m3"] / 1000
    low_c, high_c = keys["melts_from_c"], keys["melts_to_c"]
    points_c = np.array([min(store_c.min(), low_c - 5), low_c, high_c, max(store_c.max(), high_c + 5)])
    rises = (
        keys["solid_kj_kgk"] * np.diff(points_c)[0],
        keys["melting_kj_kg"],
        keys["liquid_kj_kgk"] * np.diff(points_c)[2],
    )
    pieces = np.cumsum([keys["solid_kj_kgk"] * points_c[0], *rises])
    simulated = run[f"{store}_energy_kwh"].values[::every] * 3600 / kg
    return go.Figure(
        [
            go.Scatter(x=points_c, y=pieces, name="The plan's three pieces", mode="lines", line_color=BLUE),
            go.Scatter(x=store_c, y=simulated, name="Simulated", mode="markers", marker={"color": RED, "size": 4}),
        ],
        {
            "height": 300,
            "margin": {"l": 64, "r": 16, "t": 16, "b": 48},
            "legend": {"x": 0.02, "y": 0.98},
            "xaxis": {"title": {"text": "Temperature (°C)"}, "showline": True},
            "yaxis": {"title": {"text": "kJ/kg"}, "showline": True},
        },
    )
