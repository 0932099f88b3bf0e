"""The page of `cosim identify`: the verdict against persistence, and each zone's trace, models and parameters."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import plotly.graph_objects as go

from cosim.report import words
from cosim.report.html import embed, render
from cosim.report.panels import BLUE, GOLD, GREY, RED, Panel, area, line, stack
from cosim.report.series import Timeline
from cosim.study.files import write_text
from cosim.study.identified import Identified, chosen
from cosim.study.results import REPORT

if TYPE_CHECKING:
    import xarray as xr

_MOST_POINTS = 3000
_MOST_ZONES = 12
_SUN_COLOURS = (GOLD, RED, BLUE, "#2a8c6a", GREY)


def write_report(identified: Identified) -> Path:
    model, rows, path = identified.model, identified.dataset(), identified.folder / REPORT
    zones = model["zones"]
    shown = zones if len(zones) <= _MOST_ZONES else sorted(zones, key=_against_persistence)[::-1][:_MOST_ZONES]
    page = render(
        "identified.html",
        model=model,
        headline=_headline(zones),
        scores=identified.zone_table(),
        sections=[
            {
                "zone": zone,
                "plot": embed(_figure(rows.sel(zone=zone["name"]), zone["name"])),
                "candidates": identified.candidate_table(zone),
                "parameters": identified.parameter_table(zone, _networks(zone)) if zone["network"] else None,
                "refusals": {name: each["refusal"] for name, each in zone["candidates"].items() if each["refusal"]},
            }
            for zone in shown
        ],
    )
    write_text(path, page)
    return path


def _networks(zone: dict[str, Any]) -> list[str]:
    """The best network, and the two plain ones that publications usually give."""
    return [name for name in dict.fromkeys([zone["network"], "rc2", "rc1"]) if name in zone["candidates"]]


def _against_persistence(zone: dict[str, Any]) -> float:
    score = chosen(zone)["validation"].get("6h")
    return float(score["rmse_k"] / max(score["persistence_rmse_k"], 1e-9)) if score else np.inf


def _headline(zones: list[dict[str, Any]]) -> str:
    scores = [score for zone in zones if (score := chosen(zone)["validation"].get("6h"))]
    if not scores:
        return "The validation days have no stretch long enough to check a prediction 6 h ahead."
    own, persistence = (words.kelvin(np.mean([s[key] for s in scores])) for key in ("rmse_k", "persistence_rmse_k"))
    errors = f"{own} against {persistence}"
    wins = sum(_against_persistence(zone) < 1 for zone in zones)
    if len(zones) == 1:
        verdict = "beats" if wins else "does not beat"
        return f"Six hours ahead on unseen days, the model {verdict} persistence: an RMSE of {errors}."
    return f"Six hours ahead on unseen days, {wins} of {len(zones)} zones beat persistence: a mean RMSE of {errors}."


def _figure(rows: "xr.Dataset", name: str) -> go.Figure:
    start = str(rows["time"].to_numpy()[0].astype("datetime64[s]"))
    timeline = Timeline(start, int(rows.attrs["step_length_s"]), rows.sizes["time"], _MOST_POINTS)
    series = {str(key): values.to_numpy() for key, values in rows.data_vars.items()}
    room = [
        line("Measured", timeline.state(series["zone_temperature"]), BLUE),
        line("Predicted 6 h ahead", timeline.state(series["predicted_c"]), RED, line_width=1.2),
    ]
    heat = [area("Heat", timeline.flow(series["zone_heat_kw"]), RED)]
    heat += [line("Gains", timeline.flow(series["gains_kw"]), GREY)] if "gains_kw" in series else []
    suns = [
        line(key[4:-5].capitalize() or "Sun", timeline.flow(series[key]), _SUN_COLOURS[index % 5], line_width=1)
        for index, key in enumerate(key for key in series if key.startswith("sun"))
    ]
    panels = [
        Panel(name, "°C", room, 220),
        Panel("Heat", "kW", heat, 90),
        Panel("Outdoors", "°C", [line("Outdoors", timeline.flow(series["outdoor_c"]), GREY)], 80),
        *([Panel("Sun", "W/m²", suns, 80)] if suns else []),
    ]
    figure = stack(panels, timeline)
    first, last = timeline.edges(np.array([rows.attrs["first_unseen"], timeline.steps])).tolist()
    shade = {"fillcolor": "rgba(123,135,148,0.13)", "line_width": 0, "layer": "below"}
    figure.add_shape(type="rect", x0=first, x1=last, yref="paper", y0=0, y1=1, **shade)
    # The year, or the whole date, was made up where the file has none.
    if form := {"elapsed": "day %-j %H:%M", "yearless": "%-d %b %H:%M"}.get(rows.attrs["times"]):
        figure.update_xaxes(tickformat=form.replace(" %H", "<br>%H"), hoverformat=form)
    return figure
