"""The scenarios and the policies as figures: Figures 2 to 5 of Ioli et al."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go
import xarray as xr

from cosim.inputs.clock import Array
from cosim.report.panels import BLUE, GOLD, GREY, RED, Panel, Trace, label, line
from cosim.report.scenario_tables import scenario_labels
from cosim.report.series import Timeline
from cosim.report.verdict import Summary

_COLOURS = {"none": RED, "partial": GOLD, "full": BLUE}
_MOST_ZONES = 3


def cost_bars(summary: Summary, names: Sequence[str], prefix: str) -> go.Figure:
    bars = [
        go.Bar(
            name=label(name),
            x=scenario_labels(summary),
            y=summary["controllers"][name][f"{prefix}cost_by_scenario"],
            marker_color=_COLOURS[summary["controllers"][name]["policy"]],
        )
        for name in names
    ]
    layout = {
        "height": 320,
        "margin": {"l": 64, "r": 16, "t": 30, "b": 60},
        "hovermode": "x unified",
        "showlegend": True,
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"},
        "xaxis": {"type": "category"},
        "yaxis": {"title": {"text": f"Cost {summary['prices']['currency']}"}, "hoverformat": ".2f"},
    }
    return go.Figure(bars, layout)


def disturbance_panels(run: xr.Dataset, timeline: Timeline, currency: str) -> Iterator[Panel]:
    price = line("Price", timeline.flow(run["price"].values), BLUE)
    yield Panel("Electricity price", f"{currency}/kWh" if currency else "per kWh", [price], 80)
    for heading, unit, name in (
        ("Outdoor temperature", "°C", "outdoor_c"),
        ("Short-wave radiation", "W/m²", "sun_w_m2"),
        ("Long-wave radiation", "W/m²", "longwave_w_m2"),
        ("People", "", "people"),
    ):
        values = run[f"{name}_by_scenario"]
        yield Panel(
            heading,
            unit,
            _spread("Mean", (values.sum("zone") if "zone" in values.dims else values).values, timeline, BLUE),
            90,
        )


def operation_panels(run: xr.Dataset, timeline: Timeline, kinds: Mapping[str, str]) -> Iterator[Panel]:
    for zone in (run.isel(zone=index) for index in range(min(run.sizes["zone"], _MOST_ZONES))):
        band = {"line_width": 1, "line_shape": "vh", "line_dash": "dot", "legendgroup": "band"}
        traces = [
            line("Upper bound", timeline.state(zone["comfort_max"].values), GREY, **band, showlegend=False),
            line("Comfort band", timeline.state(zone["comfort_min"].values), GREY, **band),
            *_spread("Set-point", zone["cooling_setpoint_c_by_scenario"].values, timeline, BLUE),
            line(
                "Lowest air temperature",
                timeline.state(zone["zone_temperature_by_scenario"].values.min(axis=0)),
                RED,
                line_width=1,
                line_dash="dash",
            ),
        ]
        yield Panel(f"Temperature: {zone['zone'].item()}", "°C", traces, 190)
    for name, kind in kinds.items():
        if kind == "chiller":
            yield Panel(
                f"Load on {name}", "kW", _spread("Mean", run[f"{name}_load_kw_by_scenario"].values, timeline, BLUE)
            )
        elif (energy_kwh := run[f"{name}_energy_kwh_by_scenario"].values).any():
            yield Panel(f"Cold in {name}", "kWh", _spread("Mean", energy_kwh, timeline, BLUE))


def fit_figure(validation: Mapping[str, Any], step_s: int) -> go.Figure:
    hours = np.arange(len(validation["sample_measured_kw"])) * step_s / 3600
    traces = [
        go.Scatter(line(name, {"x": hours, "y": validation[key]}, colour))
        for name, key, colour in (("EnergyPlus", "sample_measured_kw", GREY), ("Model", "sample_predicted_kw", BLUE))
    ]
    layout = {
        "height": 280,
        "margin": {"l": 64, "r": 16, "t": 30, "b": 44},
        "hovermode": "x unified",
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"},
        "xaxis": {"title": {"text": "Hours"}, "dtick": 12, "hoverformat": ".1f"},
        "yaxis": {"title": {"text": "Cooling kW"}, "hoverformat": ".1f"},
    }
    return go.Figure(traces, layout)


def _spread(name: str, by_scenario: Array, timeline: Timeline, colour: str) -> list[Trace]:
    """The mean over scenarios, on the range that they span."""
    edge = {"line_width": 0, "showlegend": False}
    return [
        line("Highest", timeline.state(by_scenario.max(axis=0)), colour, **edge),
        line(
            "Lowest",
            timeline.state(by_scenario.min(axis=0)),
            colour,
            **edge,
            fill="tonexty",
            fillcolor="rgba(31,95,168,0.18)",
        ),
        line(name, timeline.state(by_scenario.mean(axis=0)), colour),
    ]
