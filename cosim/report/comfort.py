"""The zones through a run: Figures 9 and 10 of Bianchini et al., and the map of every zone's comfort."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import plotly.graph_objects as go
import xarray as xr

from cosim.inputs.clock import Array
from cosim.report.html import plain
from cosim.report.panels import BLUE, GOLD, GREY, RED, Panel, area, label, line, time_axis
from cosim.report.series import Indices, Timeline, worst_of_blocks

_KINDS = ("commercial", "office", "residential")
# A cell must be at least a pixel wide on a narrow page, or the browser would drop violations when it draws.
_MOST_MAP_ROWS, _MOST_MAP_COLUMNS = 160, 440
_MOST_MAP_LABELS = 18
_NOTICEABLE_K, _SHOWN_K = 0.1, 15.0
_BAND_FILL, _TEAL = "rgba(123,135,148,0.12)", "#2a8c8c"


@dataclass(frozen=True)
class ComfortMap:
    """Each cell is the worst of the zones and steps that it covers."""

    outside_k: Array
    labels: list[str]
    first_steps: Indices


def outside_band_k(run: xr.Dataset) -> Array:
    """By zone and time: negative below the band, positive above it, and 0 inside."""
    temperature = run["zone_temperature"]
    outside = temperature - temperature.clip(run["comfort_min"], run["comfort_max"])
    return outside.transpose("zone", "time").values


def sample_zones(run: xr.Dataset) -> list[int]:
    """The least comfortable zone of each of the large building's kinds, or else the least comfortable of all."""
    worst_first: list[int] = np.argsort(-np.abs(outside_band_k(run)).mean(axis=1), kind="stable").tolist()
    if "air_flow" not in run:
        return worst_first[: len(_KINDS)]
    names = run["zone"].values
    by_kind = ([zone for zone in worst_first if str(names[zone]).startswith(kind)] for kind in _KINDS)
    return [zones[0] for zones in by_kind if zones] or worst_first[: len(_KINDS)]


def zone_panels(run: xr.Dataset, timeline: Timeline, zones: Sequence[int]) -> Iterator[Panel]:
    for index in zones:
        zone = run.isel(zone=index)
        temperature, low, high = (zone[name].values for name in ("zone_temperature", "comfort_min", "comfort_max"))
        # A zone that is only heated has no upper bound worth drawing to scale.
        low, high = np.maximum(low, temperature.min() - _SHOWN_K), np.minimum(high, temperature.max() + _SHOWN_K)
        # The same rows for all three lines, so that each stretch's worst violation stays beside its own band.
        rows = timeline.keep(temperature, temperature - temperature.clip(low, high))
        # "vh" draws a bound back over its step, from the temperature that it is scored against.
        band = {"line_width": 1, "line_shape": "vh", "legendgroup": f"band{index}"}
        traces = [
            line("Upper bound", timeline.state(high, rows), GREY, **band, showlegend=False),
            line("Comfort band", timeline.state(low, rows), GREY, **band, fill="tonexty", fillcolor=_BAND_FILL),
            line("Temperature", timeline.state(temperature, rows), BLUE),
        ]
        for side, colour in (("heating", RED), ("cooling", GOLD)):
            if f"{side}_setpoint_c" in zone and not np.isnan(command := zone[f"{side}_setpoint_c"].values).all():
                traces.append(line(f"{side.capitalize()} command", timeline.flow(command), colour))
        yield Panel(str(zone["zone"].item()), "°C", traces, 140)
        if "air_flow" in zone:
            fan = area("Fan", timeline.flow(100 * zone["air_flow"].values), _TEAL)
            yield Panel("", "Fan %", [fan], 44, {"range": [0, 105], "tickvals": [0, 100]})
        else:
            yield Panel("", "Heat kW", [area("Heat", timeline.flow(zone["zone_heat_kw"].values), _TEAL)], 60)


def comfort_map(run: xr.Dataset, most_cells: int) -> ComfortMap:
    outside_k, names = outside_band_k(run), [str(name) for name in run["zone"].values]
    zones, steps = outside_k.shape
    zones_a_row = -(-zones // _MOST_MAP_ROWS)
    rows = np.arange(0, zones, zones_a_row)
    columns = np.arange(0, steps, -(-steps // min(_MOST_MAP_COLUMNS, max(most_cells // len(rows), 1))))
    groups = (names[first : first + zones_a_row] for first in rows)
    labels = [group[0] if len(group) == 1 else f"{group[0]} +{len(group) - 1}" for group in groups]
    return ComfortMap(worst_of_blocks(outside_k, rows, columns), labels, columns)


def shared_limit_k(maps: Sequence[ComfortMap]) -> float:
    """Never under 1 K, so that a harmless violation does not get the darkest colour."""
    return max(1.0, *(float(np.abs(cells.outside_k).max()) for cells in maps))


def map_figure(cells: ComfortMap, timeline: Timeline, limit_k: float) -> go.Figure:
    # The scale is steep near zero, so that one large violation does not wash out the small ones.
    near = _NOTICEABLE_K / limit_k / 2
    scale = [(0, "#08306b"), (0.5 - near, "#a9cdec"), (0.5, "#f5f6f7"), (0.5 + near, "#f9bfa4"), (1, "#8f0f14")]
    rows, labels = len(cells.labels), [plain(text) for text in cells.labels]
    every = -(-rows // _MOST_MAP_LABELS)
    edges = timeline.edges(np.append(cells.first_steps, timeline.steps))
    heatmap = go.Heatmap(
        x=edges,
        y=labels,
        z=cells.outside_k.astype(np.float32),
        zmin=-limit_k,
        zmax=limit_k,
        colorscale=scale,
        colorbar={
            "orientation": "h",
            "title": {"text": "too cold  ←  K outside the band  →  too warm", "side": "top"},
            "thickness": 10,
            "len": 0.7,
            "outlinewidth": 0,
            "y": 1,
            "yanchor": "bottom",
        },
        hovertemplate="%{y}<br>%{x}<br>%{z:+.2f} K<extra></extra>",
    )
    layout = {
        "height": 144 + max(3 * rows, min(32 * rows, 360)),
        "margin": {"l": 64, "r": 16, "t": 100, "b": 44},
        "xaxis": time_axis(timeline) | {"showgrid": False, "ticks": "outside"},
        "yaxis": {
            "type": "category",
            "autorange": "reversed",
            "showgrid": False,
            "ticks": "outside",
            "tickvals": list(range(0, rows, every)),
            "ticktext": [label(text, 24) for text in cells.labels[::every]],
        },
    }
    return go.Figure(heatmap, layout)
