"""A sweep's page: for each headline figure, its table and a box plot over the seeds."""

from pathlib import Path

import plotly.graph_objects as go

from cosim.report.html import embed, plain, render
from cosim.study.files import write_text
from cosim.study.results import REPORT
from cosim.study.sweeps.stored import SweepResults
from cosim.study.sweeps.tables import FigureTable

_LONGEST_LABEL = 48


def write_report(sweep: SweepResults) -> Path:
    dataset, path = sweep.dataset, sweep.folder / REPORT
    page = render(
        "sweep.html",
        name=dataset.attrs["name"],
        varied={key: dataset.sizes[key] for key in sweep.varied},
        runs=len(set(dataset["run"].to_numpy().flat)),
        failures=sweep.failures,
        notes=sweep.notes,
        sections=[(table, embed(_boxes(table))) for table in sweep.tables()],
    )
    write_text(path, page)
    return path


def _boxes(table: FigureTable) -> go.Figure:
    """Boxes lie on their side, so that long labels can be read."""
    rows = {labels: row for row, labels in enumerate(dict.fromkeys(group.labels for group in table.groups))}
    controllers = list(dict.fromkeys(group.controller for group in table.groups))
    figure = go.Figure()
    for controller in controllers:
        groups = [group for group in table.groups if group.controller == controller]
        figure.add_box(
            x=[value for group in groups for value in group.values],
            y=[rows[group.labels] for group in groups for _ in group.values],
            name=plain(controller),
            orientation="h",
            boxpoints="all",
            pointpos=0,
            jitter=0.4,
            hoverinfo="x+name",
            marker={"size": 5},
            line={"width": 1.5},
        )
    ticks = [plain(", ".join(map(_shortened, labels))) for labels in rows]
    return figure.update_layout(
        height=110 + len(rows) * (20 + 22 * len(controllers)),
        margin={"l": 10, "r": 10, "t": 30, "b": 50},
        boxmode="group",
        showlegend=True,
        legend={"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"},
        xaxis={"title": {"text": plain(table.title)}, "zeroline": False, "automargin": True},
        yaxis={
            "tickvals": list(rows.values()),
            "ticktext": ticks,
            "range": [len(rows) - 0.5, -0.5],
            "automargin": True,
            "showgrid": False,
            "zeroline": False,
        },
    )


def _shortened(label: str) -> str:
    """Long labels are mostly paths, which differ at their ends."""
    return label if len(label) <= _LONGEST_LABEL else f"…{label[1 - _LONGEST_LABEL :]}"
