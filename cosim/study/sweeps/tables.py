"""A sweep's headline figures over its seeds, as the tables that the terminal and the report both show."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING, ClassVar

if TYPE_CHECKING:
    from cosim.study.sweeps.stored import SweepResults

HEADLINE = ("cost", "cost_adjusted", "worst_zone_violation_k")
_MORE = {
    "unmet_percent": "Heat demand left unmet, %",
    "ppd_mean_percent": "Mean PPD at home, %",
    "occupied_rmse_k": "RMSE at home, K",
}


@dataclass(frozen=True)
class Group:
    """One controller at one value of each key but `seed`. Seeds that share a run count once."""

    labels: tuple[str, ...]
    controller: str
    values: list[float]
    failed: int


@dataclass(frozen=True)
class FigureTable:
    """The first `label_columns` columns say what was run, and the others are numbers."""

    figure: str
    title: str
    header: list[str]
    rows: list[list[str]]
    label_columns: int
    groups: list[Group]
    legend: ClassVar[str] = "Each change is against the same controller's first row (its mean, where there are seeds)."


def figure_tables(sweep: "SweepResults") -> list[FigureTable]:
    money = f", {currency}" if (currency := sweep.dataset.attrs["currency"]) else ""
    titles = f"Bill{money}", f"Bill with stores put back{money}", "Worst zone's mean violation, K"
    shown = dict(zip(HEADLINE, titles, strict=True)) | {
        key: title for key, title in _MORE.items() if key in sweep.dataset
    }
    if "ppd_mean_percent" in shown:
        shown["energy_kwh"] = "Energy bought, kWh"
    if "unmet_percent" in shown and not sweep.dataset["worst_zone_violation_k"].any():
        del shown["worst_zone_violation_k"]
    return [_table(sweep, figure, title) for figure, title in shown.items()]


def _table(sweep: "SweepResults", figure: str, title: str) -> FigureTable:
    groups, absolute = list(_groups(sweep, figure)), figure.endswith(("_k", "_percent"))
    labels = [key for key in sweep.varied if key != "seed"] + ["controller"]
    references: dict[str, float | None] = {}
    rows = []
    for group in groups:
        count = len(group.values)
        mean, worst = (sum(group.values) / count, max(group.values)) if count else (None, None)
        reference = references.setdefault(group.controller, mean)
        row = [*group.labels, group.controller, f"{count} of {count + group.failed}" if group.failed else str(count)]
        for value in (mean, worst) if "seed" in sweep.varied else (mean,):
            row += [
                "failed" if value is None else f"{value:.{3 if absolute else 2}f}",
                _change(value, reference, absolute),
            ]
        rows.append(row)
    numbers = ["mean", "change", "worst", "change"] if "seed" in sweep.varied else ["value", "change"]
    return FigureTable(figure, title, [*labels, "runs", *numbers], rows, len(labels), groups)


def _groups(sweep: "SweepResults", figure: str) -> Iterator[Group]:
    dataset = sweep.dataset if "seed" in sweep.varied else sweep.dataset.expand_dims("seed")
    keys = [key for key in sweep.varied if key != "seed"]
    values = dataset[figure].transpose(*keys, "controller", "seed").to_numpy()
    runs, errors = (dataset[name].transpose(*keys, "seed").to_numpy() for name in ("run", "error"))
    for column, controller in enumerate(dataset["controller"].to_numpy()):
        for point in product(*(enumerate(dataset[key].to_numpy()) for key in keys)):
            index = tuple(i for i, _ in point)
            by_run = dict(zip(runs[index], values[index][column].tolist(), strict=True))
            known = [value for value in by_run.values() if not math.isnan(value)]
            failed = len(set(runs[index][errors[index] != ""]))
            if known or failed:
                yield Group(tuple(str(label) for _, label in point), str(controller), known, failed)


def _change(value: float | None, reference: float | None, absolute: bool) -> str:
    if value is None or reference is None:
        return ""
    if absolute:
        return f"{value - reference:+z.3f}"
    # A share of a bill that is zero or negative would mislead.
    return f"{100 * (value / reference - 1):+z.1f} %" if reference > 1e-9 else ""
