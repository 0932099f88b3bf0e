"""Progress bars and the comparison table."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich import box
from rich import progress as bars
from rich.console import Console
from rich.table import Table

from cosim.api import Progress, Results


@contextmanager
def progress_bars() -> Iterator[Progress]:
    """On a terminal, bars with the time left. In a log, a line as each task begins."""
    console = Console(stderr=True)
    columns = bars.TextColumn("{task.description}", markup=False), bars.BarColumn(), bars.TaskProgressColumn()
    left = bars.TimeRemainingColumn(elapsed_when_finished=True)
    with bars.Progress(*columns, left, console=console, disable=not console.is_terminal) as shown:

        def begin(title: str, total: int) -> Callable[[], object]:
            if not console.is_terminal:
                console.print(title, markup=False)
            task = shown.add_task(title, total=total)
            return lambda: shown.advance(task)

        yield begin


@contextmanager
def resumable() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        print("Interrupted. What was done is kept as partial, and the same command carries on.", file=sys.stderr)
        raise


def comparison(results: Results) -> None:
    summary, console = results.summary, Console(markup=False, highlight=False)
    currency, controllers = summary["prices"]["currency"], summary["controllers"]
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    table.add_column("", overflow="fold")
    for name in controllers:
        table.add_column(name, justify="right", overflow="fold")
    for title, key, digits in (
        (f"Bill {currency}", "cost", 2),
        (f"Bill with stores put back {currency}", "cost_adjusted", 2),
        (f"Demand-response reward {currency}", "dr_reward", 2),
        ("Energy bought kWh", "energy_kwh", 1),
        *(
            (f"{words} kWh" + " (not billed)" * (meter not in summary["billed"]), f"{meter}_kwh", 1)
            for meter, words in (("fans", "Fans"), ("pumps", "Pumps"))
            if all(f"{meter}_kwh" in figures for figures in controllers.values())
        ),
        *((f"  of which {fuel.replace('_', ' ')}", f"hvac_{fuel}_kwh", 1) for fuel in summary.get("fuels", ())),
        *([("Worst zone's mean violation K", "worst_zone_violation_k", 3)] if summary["zones"] else []),
        ("Mean PPD at home %", "ppd_mean_percent", 2),
        ("RMSE at home K", "occupied_rmse_k", 2),
        ("Beyond the grid's limits kWh", "grid_breach_kwh", 3),
        ("Heat demand unmet %", "unmet_percent", 2),
        ("Seconds a step", "step_seconds_mean", 3),
        ("Steps that fell back", "fallback_steps", 0),
    ):
        if all(key in figures for figures in controllers.values()):
            table.add_row(title, *(f"{figures[key]:.{digits}f}" for figures in controllers.values()))
    console.print(table)
    for name, figures in controllers.items():
        for other, saving in figures.get("saving_percent", {}).items():
            if None not in saving.values():
                adjusted, raw = saving["cost_adjusted"], saving["cost"]
                console.print(f"{name} against {other}: saves {adjusted:z.1f} % adjusted, {raw:z.1f} % raw")
    if fit := summary["fit"]:
        console.print("Model FIT: " + ", ".join(f"{value:.0f} % at {lead}" for lead, value in fit.items()))
    console.print(f"Forecasts: {summary['forecast']}")
    guessed = [fuel for fuel, price in summary.get("fuels", {}).items() if price["placeholder"]]
    if guessed := ["electricity"] * summary["prices"]["placeholder"] + guessed:
        console.print(f"Placeholder prices: {', '.join(guessed)}")
    for note in (*summary.get("building", {}).get("placeholders", ()), *summary.get("faults", ()), *summary["notes"]):
        console.print(f"Note: {note}")
    console.print(f"Report: {results.folder / 'report.html'}", soft_wrap=True)
