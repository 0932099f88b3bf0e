"""The section on mixed-integer plans: how long each step took (Khakimova's Figure 7), and the gap that was proven."""

import tomllib
from collections.abc import Iterator

import numpy as np
import plotly.graph_objects as go

from cosim.inputs.clock import Array
from cosim.report.html import embed
from cosim.report.panels import BLUE, GOLD
from cosim.report.section import Block, Section
from cosim.report.words import count, percent, significant
from cosim.study.results import STUDY, Results

_BINS = 30


def sections(results: Results) -> Iterator[Section]:
    if names := [name for name, figures in results.summary["controllers"].items() if "gap_mean" in figures]:
        settings = tomllib.loads((results.folder / STUDY).read_text(encoding="utf-8"))["controllers"]
        yield Section(
            "Solving the mixed-integer plans", [_block(results, name, settings[name]["gap"]) for name in names]
        )


def _block(results: Results, name: str, wanted: float) -> Block:
    run, figures = results.dataset(name), results.summary["controllers"][name]
    gaps = run["gap"].values[~np.isnan(run["gap"].values)]
    text = (
        f"A step took {significant(figures['step_seconds_mean'])} s on average. Of {count(len(gaps), 'plan')}, "
        f"{np.sum(gaps <= wanted + 1e-6):,} were proven to be within the gap of {percent(100 * wanted)}. The gap "
        f"was {percent(100 * figures['gap_mean'])} on average and {percent(100 * figures['gap_max'])} at most, and "
        f"time ran out in {count(figures['capped_steps'], 'step')}."
    )
    axis = {"showline": True, "rangemode": "tozero"}
    figure = go.Figure(
        [_histogram(run["step_seconds"].values, BLUE, ""), _histogram(100 * gaps, GOLD, "2")],
        {
            "height": 260,
            "showlegend": False,
            "margin": {"l": 64, "r": 16, "t": 16, "b": 48},
            "xaxis": axis | {"domain": [0, 0.46], "title": {"text": "Time a step (s)"}},
            "xaxis2": axis | {"domain": [0.54, 1], "title": {"text": "Proven gap (%)"}, "anchor": "y2"},
            "yaxis": axis | {"title": {"text": "Steps"}},
            "yaxis2": axis | {"anchor": "x2"},
        },
    )
    caption = (
        "The times are as in Figure 7 of Khakimova et al. A gap is the most by which a plan's cost can exceed the best "
        "plan's, as a share of its bill and penalties. It is a bound, and the true distance may be far less."
    )
    return Block(name, text, figure=embed(figure), caption=caption)


def _histogram(values: Array, colour: str, axes: str) -> go.Bar:
    counts, edges = np.histogram(values, _BINS, (0, max(float(values.max()), 1e-3)))
    place = {"xaxis": f"x{axes}", "yaxis": f"y{axes}", "width": np.diff(edges), "offset": 0}
    return go.Bar(x=edges[:-1], y=counts, marker_color=colour, name="Steps", **place)
