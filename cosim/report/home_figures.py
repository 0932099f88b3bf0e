"""A home's figures: Zauner's triangle (Figure 5.2), the trade-off, and Figures 6.8 to 6.11."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
import plotly.graph_objects as go
import xarray as xr

from cosim.inputs.clock import Array
from cosim.report.html import plain
from cosim.report.panels import BLUE, GOLD, GREY, RED, Panel, Trace, area, label, line
from cosim.report.series import Timeline
from cosim.report.verdict import Summary

_CONTROLLERS = BLUE, RED, "#2e8b57", GOLD, "#7d4fa8", "#2a8c8c"
_DEVICES = {"source": ("#e6b422",), "store": ("#2e8b57",), "load": (RED, "#2a8c8c", "#7d4fa8", "#b9c2cc", "#d98866")}
_CORNERS = {"comfort": (0.5, 0.866), "cost": (0.0, 0.0), "eco": (1.0, 0.0)}
_MOST_POINTS = 700
_BAND_FILL = "rgba(123,135,148,0.12)"


def trade_off(controllers: Mapping[str, Mapping[str, Any]], bill: str) -> go.Figure:
    x, y = np.array([*_CORNERS.values(), _CORNERS["comfort"]]).T
    outline = {"mode": "lines", "line_color": GREY, "hoverinfo": "skip", "showlegend": False}
    traces = [go.Scatter(x=x, y=y, **outline)]
    for (name, figures), colour in zip(controllers.items(), cycle(_CONTROLLERS)):
        symbol = "circle" if "preference" in figures else "square"
        style: Trace = {"mode": "markers", "marker": {"color": colour, "size": 12, "symbol": symbol}}
        style |= {"name": label(name), "legendgroup": plain(name), "cliponaxis": False}
        traces.append(go.Scatter(x=[figures["energy_kwh"]], y=[figures["cost"]], xaxis="x2", yaxis="y2", **style))
        style["showlegend"] = False
        if "occupied_rmse_k" in figures:
            traces.append(
                go.Scatter(x=[figures["occupied_rmse_k"]], y=[figures["cost"]], xaxis="x3", yaxis="y2", **style)
            )
        if "preference" in figures:
            at = np.array([figures["preference"][goal] for goal in _CORNERS]) @ np.array(list(_CORNERS.values()))
            traces.append(go.Scatter(x=at[:1], y=at[1:], hoverinfo="name", **style))
    hidden = {"visible": False, "fixedrange": True, "constrain": "domain"}
    layout = {
        "height": 330,
        "margin": {"l": 16, "r": 16, "t": 40, "b": 52},
        "modebar": {"orientation": "v"},
        "legend": {"orientation": "h", "x": 1, "xanchor": "right", "y": 1.02, "yanchor": "bottom"},
        "xaxis": hidden | {"domain": [0, 0.3], "range": [-0.12, 1.12]},
        "yaxis": hidden | {"range": [-0.15, 1.02], "scaleanchor": "x"},
        "xaxis2": {"domain": [0.4, 0.68], "anchor": "y2", "title": {"text": "Bought (kWh)"}, "showline": True},
        "xaxis3": {"domain": [0.72, 1], "anchor": "y2", "title": {"text": "RMSE at home (K)"}, "showline": True},
        "yaxis2": {"anchor": "x2", "title": {"text": plain(bill)}, "showline": True},
        "annotations": [
            {"text": f"<b>{goal}</b>", "x": x, "y": y, "yshift": 18 if y else -18, "showarrow": False}
            for goal, (x, y) in _CORNERS.items()
        ],
    }
    return go.Figure(traces, layout)


def coarse_timeline(summary: Summary) -> tuple[Timeline, int]:
    """Stacked areas need the same times, so a long run is averaged over so many steps, and not thinned."""
    every = -(-summary["steps"] // _MOST_POINTS)
    return Timeline(
        summary["start"], summary["step_length_s"] * every, -(-summary["steps"] // every), _MOST_POINTS
    ), every


def mean(values: Array, axis: tuple[int, ...]) -> Array:
    """Of what is finite: the last stretch is padded, and commands that were not given are infinite."""
    known = np.isfinite(values)
    return np.asarray(np.where(known, values, 0).sum(axis) / np.maximum(known.sum(axis), 1))


def room_panels(runs: Mapping[str, xr.Dataset], pumps: Sequence[str], timeline: Timeline) -> Iterator[Panel]:
    first, coloured = next(iter(runs.values())), list(zip(runs.items(), _CONTROLLERS, strict=False))
    low, high = (timeline.flow(first[name].mean("zone").values) for name in ("comfort_min", "comfort_max"))
    rooms_c = np.array([run["room_c"].values for run in runs.values()] + [first["reference_c"].values])
    traces = [
        line("Upper bound", high, GREY, line_width=1, showlegend=False),
        line("Band", low, GREY, line_width=1, fill="tonexty", fillcolor=_BAND_FILL),
        line("Reference", timeline.flow(first["reference_c"].values), "#222", line_width=1, line_dash="dot"),
        *(line(label(name), timeline.state(run["room_c"].values), colour) for (name, run), colour in coloured),
    ]
    yield Panel("Room temperature", "°C", traces, 220, {"range": [rooms_c.min() - 0.5, rooms_c.max() + 0.5]})
    at_home = area("At home", timeline.flow(100 * first["occupancy"].values), GREY)
    yield Panel("", "Home %", [at_home], 40, {"range": [0, 105], "tickvals": [0, 100]})
    for pump in pumps:
        supplies = [
            line(label(name), timeline.flow(run[f"{pump}_supply_c"].values), colour, line_width=1, showlegend=False)
            for (name, run), colour in coloured
        ]
        yield Panel(f"Supply from {pump}", "°C", supplies, 130)


def power_panels(name: str, run: xr.Dataset, summary: Summary, timeline: Timeline) -> Iterator[Panel]:
    per_kwh, colours = 3600 / summary["step_length_s"], {role: cycle(each) for role, each in _DEVICES.items()}
    flows = {"grid": (run["grid_import"].values - run["grid_export"].values, BLUE)}
    for device, role in summary["devices"].items():
        if role in colours:
            kwh = run[f"{device}_flow_kwh" if role == "store" else f"{device}_kwh"].values
            flows[f"{device} "] = kwh if role == "source" else -kwh, next(colours[role])
    traces: list[Trace] = []
    for what, (kwh, colour) in flows.items():
        sides = {side: kw for side in (1, -1) if (kw := side * np.maximum(side * kwh * per_kwh, 0)).any()}
        for index, (side, kw) in enumerate(sides.items()):
            style = {"stackgroup": str(side), "fillcolor": colour, "legendgroup": plain(f"{name} {what}")}
            traces.append(line(label(what, 16), timeline.flow(kw), colour, line_width=0, showlegend=not index, **style))
    for key, words in (("grid_ceiling_kw", "grid's most"), ("grid_floor_kw", "grid's least")):
        if (
            key in run
            and (near := np.abs(run[key].values) <= 2 * max(np.abs(flows["grid"][0]).max() * per_kwh, 1)).any()
        ):
            traces.append(line(words, timeline.flow(np.where(near, run[key].values, np.nan)), "#000", line_width=2.5))
    yield Panel(name, "kW", traces, 190)
    stores = [device for device, role in summary["devices"].items() if role == "store"]
    stored = [
        line(label(store), timeline.state(run[f"{store}_energy_kwh"].values), _DEVICES["store"][0], showlegend=False)
        for store in stores
    ]
    if stored:
        yield Panel("", "Stored kWh", stored, 70, {"rangemode": "tozero"})
