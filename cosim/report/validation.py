"""How well the identified model predicts: Figure 6 of Bianchini et al., and FIT zone by zone."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from cosim.report.html import plain
from cosim.report.panels import BLUE, GOLD, RED, Panel, label, line, stack
from cosim.report.series import Timeline

_MOST_POINTS = 2000
_MOST_LABELS = 4


def prediction_figure(validation: Mapping[str, Any], step_s: int) -> go.Figure:
    measured, predicted = (np.array(validation[key], float) for key in ("sample_measured_c", "sample_predicted_c"))
    timeline = Timeline(validation["start"], step_s, len(measured), _MOST_POINTS)
    traces = [
        line("Measured", timeline.state(measured), BLUE),
        line("Predicted 6 h ahead", timeline.state(predicted), RED, line_width=1.2),
    ]
    return stack([Panel(validation["sample_zone"], "°C", traces, 200)], timeline)


def fit_figure(validation: Mapping[str, Any], zone_names: Sequence[str]) -> go.Figure:
    zones = len(zone_names)
    traces = [
        go.Scatter(
            name=lead.replace("h", " h ahead"),
            x=[plain(name) for name in zone_names],
            y=np.array(fit, np.float32),
            mode="markers",
            marker={"color": colour, "symbol": symbol, "size": 9 if zones <= 20 else 5 if zones <= 300 else 3},
        )
        for (lead, fit), colour, symbol in zip(
            validation["zone_fit"].items(), (BLUE, RED, GOLD), ("circle", "square", "diamond"), strict=True
        )
    ]
    # The middles of equal stretches, which keeps long names clear of the figure's edges.
    ticks = sorted({int((part + 0.5) * zones / _MOST_LABELS) for part in range(_MOST_LABELS)})
    layout = {
        "height": 270,
        "margin": {"l": 64, "r": 16, "t": 38, "b": 36},
        "hovermode": "x unified",
        "modebar": {"orientation": "v"},
        "legend": {"orientation": "h", "x": 1, "xanchor": "right", "y": 1, "yanchor": "bottom"},
        "xaxis": {
            "type": "category",
            "range": [-0.5 - zones / 100, zones - 0.5 + zones / 100],
            "tickvals": ticks,
            "ticktext": [label(zone_names[tick], 20) for tick in ticks],
            "ticks": "outside",
            "showgrid": False,
            "showline": True,
        },
        "yaxis": {"title": {"text": "FIT %"}, "hoverformat": ".1f", "showline": True},
    }
    return go.Figure(traces, layout)
