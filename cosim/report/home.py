"""A home's sections: what its occupants prefer, what that costs, and how its energy was managed."""

from collections.abc import Iterator

from cosim.report import home_figures, verdict
from cosim.report.html import embed
from cosim.report.panels import stack
from cosim.report.section import Block, Section
from cosim.report.tables import Cell, Row, Table
from cosim.report.words import MISSING, listed, number
from cosim.study.results import Results

_THESIS = "of Zauner's thesis"
_MOST_DRAWN = 6


def sections(results: Results) -> Iterator[Section]:
    summary = results.summary
    names = verdict.contenders(summary) + verdict.baselines(summary)
    preferred = any("preference" in figures for figures in summary["controllers"].values())
    if preferred:
        yield Section("Comfort, cost and grid energy", list(_trade_off(summary, names)))
    blocks = list(_promises(summary, names))
    if preferred or "floor_heat_pump" in summary.get("device_kinds", {}).values():
        blocks += _operation(results, names[:_MOST_DRAWN])
    if blocks:
        yield Section("Energy management", blocks)


def _trade_off(summary: verdict.Summary, names: list[str]) -> Iterator[Block]:
    controllers, currency = summary["controllers"], summary["prices"]["currency"]
    bill = f"Bill ({currency})" if currency else "Bill"
    columns = {
        bill: ("cost", 2),
        "Bought (kWh)": ("energy_kwh", 1),
        "Mean PPD (%)": ("ppd_mean_percent", 2),
        "Mean PMV": ("pmv_mean", 2),
        "RMSE (K)": ("occupied_rmse_k", 2),
    }
    rows = []
    for name in names:
        figures = controllers[name]
        shares = " : ".join(number(100 * share, 0) for share in figures.get("preference", {}).values())
        cells = [Cell(number(figures[key], digits) if key in figures else MISSING) for key, digits in columns.values()]
        rows.append(Row(name, [Cell(shares or MISSING), *cells]))
    occupied = "occupied_rmse_k" in controllers[names[0]]
    yield Block(
        text=" ".join(_comfort_words(summary)) if occupied else "Nobody was at home, so comfort is not scored.",
        table=Table(["Controller", "Comfort : cost : eco", *columns], rows),
        caption=f"Like Table 6.4 {_THESIS}. Comfort counts the time in which someone was in fact at home. PPD is "
        "ISO 7730's share of people dissatisfied, and is never under 5 %. PMV runs from −3, cold, to 3, hot. RMSE is "
        "the distance from the reference temperature, to either side.",
    )
    yield Block(
        figure=embed(home_figures.trade_off({name: controllers[name] for name in names}, bill)),
        caption="Left, each preference as a point in the triangle of the three goals. Right, what it led to: lower "
        "and further left is better.",
    )


def _comfort_words(summary: verdict.Summary) -> Iterator[str]:
    controllers = summary["controllers"]
    for name in verdict.contenders(summary):
        for other in verdict.baselines(summary):
            ppd, rmse = (
                [number(controllers[each][key], 2) for each in (name, other)]
                for key in ("ppd_mean_percent", "occupied_rmse_k")
            )
            yield (
                f"Under {name} the mean PPD is {ppd[0]} % against {ppd[1]} % under {other}, and the rooms are "
                f"{rmse[0]} K from the reference against {rmse[1]} K."
            )


def _promises(summary: verdict.Summary, names: list[str]) -> Iterator[Block]:
    """Each as (label, key, decimals, whether any but zero is a fault)."""
    wanted = [("Traded beyond the grid's limits (kWh)", "grid_breach_kwh", 3, True)]
    for device, kind in summary.get("device_kinds", {}).items():
        if kind == "dishwasher":
            wanted.append((f"{device}: cycles", f"{device}_cycles", 0, False))
            wanted.append((f"{device}: deadlines missed", f"{device}_missed_deadlines", 0, True))
            wanted.append((f"{device}: cycles interrupted", f"{device}_interruptions", 0, True))
        if kind == "freezer":
            wanted.append((f"{device}: warmest (°C)", f"{device}_warmest_c", 1, False))
    figures = [summary["controllers"][name] for name in names]
    rows = [
        Row(label, [Cell(number(each[key], digits), "bad" if fault and each[key] else "") for each in figures])
        for label, key, digits, fault in wanted
        if key in figures[0]
    ]
    if rows:
        yield Block(table=Table(["", *names], rows))


def _operation(results: Results, names: list[str]) -> Iterator[Block]:
    summary = results.summary
    timeline, every = home_figures.coarse_timeline(summary)
    runs = {name: results.dataset(name).coarsen(time=every, boundary="pad").reduce(home_figures.mean) for name in names}
    means = f" Each point is the mean of {every} steps." * (every > 1)
    only = f" Only {listed(names)} are drawn." * (len(names) < len(summary["controllers"]))
    pumps = [name for name, kind in summary["device_kinds"].items() if kind == "floor_heat_pump"]
    yield Block(
        "Rooms",
        figure=embed(stack(list(home_figures.room_panels(runs, pumps, timeline)), timeline)),
        caption=f"Like Figures 6.8 and 6.11 {_THESIS}. The band follows the actual occupancy.{means}{only}",
    )
    panels = [panel for name, run in runs.items() for panel in home_figures.power_panels(name, run, summary, timeline)]
    yield Block(
        "Power",
        figure=embed(stack(panels, timeline)),
        caption=f"Like Figures 6.9 and 6.10 {_THESIS}. Where the power comes from is above zero, and where it goes "
        f"is below.{means}",
    )
