"""Panels stacked over one time axis: the layout of every time-series figure."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import plotly.graph_objects as go

from cosim.report.html import plain
from cosim.report.series import Points, Timeline

BLUE, RED, GREY, GOLD = "#1f5fa8", "#c8402f", "#7b8794", "#c08a00"
FULFILLED, UNFULFILLED = "rgba(40,160,80,0.28)", "rgba(245,140,20,0.35)"
_HEADING_PX, _GAP_PX, _AXIS_PX = 38, 10, 44
_MOST_LABELLED_REQUESTS = 8

Trace = dict[str, Any]


@dataclass(frozen=True)
class Panel:
    """One without a heading is a strip that belongs to the panel above it."""

    heading: str
    unit: str
    traces: Sequence[Trace]
    height_px: int = 110
    axis: Mapping[str, Any] | None = None

    @property
    def space_above_px(self) -> int:
        return _HEADING_PX if self.heading else _GAP_PX


def line(name: str, points: Points, colour: str, **style: object) -> Trace:
    return {"name": name, "mode": "lines", "line_color": colour, "line_width": 1.5} | points | style


def area(name: str, points: Points, colour: str) -> Trace:
    return line(name, points, colour, line_width=1, fill="tozeroy")


def label(name: str, most: int = 40) -> str:
    """A user's name, short enough to leave room for the plot."""
    return plain(name if len(name) <= most else f"{name[: most // 2]}…{name[1 - most // 2 :]}")


def stack(panels: Sequence[Panel], timeline: Timeline, requests: Sequence[Mapping[str, Any]] = ()) -> go.Figure:
    total_px = sum(panel.space_above_px + panel.height_px for panel in panels) - _HEADING_PX
    layout: dict[str, Any] = {
        "height": total_px + _HEADING_PX + _AXIS_PX,
        "margin": {"l": 64, "r": 16, "t": _HEADING_PX, "b": _AXIS_PX, "autoexpand": False},
        "hovermode": "x unified",
        "showlegend": True,
        "modebar": {"orientation": "v"},
        "xaxis": time_axis(timeline) | {"anchor": "free", "position": 0},
        "shapes": [_window(request) for request in requests],
    }
    traces, notes, top_px = [], [], total_px + _HEADING_PX
    for index, panel in enumerate(panels, 1):
        suffix = str(index) if index > 1 else ""
        top_px -= panel.space_above_px
        top = top_px / total_px
        top_px -= panel.height_px
        layout[f"yaxis{suffix}"] = {
            "domain": [top_px / total_px, top],
            "title": {"text": plain(panel.unit)},
            "hoverformat": ".4~r",
            "nticks": 5,
            "showline": True,
            **(panel.axis or {}),
        }
        place = {"y": top, "yanchor": "bottom"}
        layout[f"legend{suffix}"] = place | {"x": 1, "xanchor": "right", "orientation": "h", "traceorder": "normal"}
        if panel.heading:
            text = f"<b>{label(panel.heading)}</b>"
            notes.append(place | {"text": text, "x": 0, "xanchor": "left", "xref": "paper", "yshift": 4})
        shared = {"yaxis": f"y{suffix}", "legend": f"legend{suffix}", "showlegend": len(panel.traces) > 1}
        traces += [go.Scatter(**shared | trace) for trace in panel.traces]
    if not timeline.thinned and len(requests) <= _MOST_LABELLED_REQUESTS:
        notes += [
            {"text": label(request["name"], 12), "x": request["end"], "xanchor": "left", "y": 1, "yanchor": "top"}
            for request in requests
        ]
    layout["annotations"] = [note | {"yref": "paper", "showarrow": False} for note in notes]
    return go.Figure(traces, layout)


def time_axis(timeline: Timeline) -> dict[str, Any]:
    span = timeline.edges(np.array([0, timeline.steps])).tolist()
    return {"type": "date", "range": span, "hoverformat": "%a %-d %b %H:%M", "showline": True}


def _window(request: Mapping[str, Any]) -> dict[str, Any]:
    colour = FULFILLED if request["fulfilled"] else UNFULFILLED
    return {
        "type": "rect",
        "x0": request["start"],
        "x1": request["end"],
        "yref": "paper",
        "y0": 0,
        "y1": 1,
        "fillcolor": colour,
        "line": {"width": 1, "color": colour},  # In a long run a window is narrower than a pixel.
        "layer": "below",
    }
