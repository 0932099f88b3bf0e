"""`cosim sweep`: its options and its tables."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import cosim
from cosim.cli import options
from cosim.errors import CosimError, InputError

if TYPE_CHECKING:
    from cosim.api import SweepResults


def sweep(
    source: options.Source,
    vary: Annotated[
        list[str] | None, typer.Option(metavar="KEY=V1,V2,...", help="A key of the study, and its values.")
    ] = None,
    seeds: Annotated[int | None, typer.Option(metavar="N", help="Vary seed over 0 to N-1.")] = None,
    out: Annotated[Path | None, typer.Option(help="Folder for the results. By default, results/NAME-sweep.")] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="A running Dask scheduler. By default, this computer is used.")
    ] = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Runs at a time on this computer. By default, one a core.")
    ] = None,
    start: options.Start = None,
    days: options.Days = None,
    weather: options.Weather = None,
    prices: options.Prices = None,
    column: options.Column = None,
    timezone: options.Timezone = None,
    unit: options.Unit = None,
    date_order: options.DateOrder = None,
    settings: options.Settings = None,
) -> None:
    """Run a study at every point of a grid. A repeated command does only what is missing."""
    from cosim.api import parse_vary
    from cosim.cli import display

    grid = parse_vary(vary or ())
    changes = options.changes(settings, start, days, weather, prices, column, timezone, unit, date_order)
    for key in changes:
        if key in grid or (key == "seed" and seeds is not None):
            raise InputError(f"{key} is both set and varied. Leave out one of the two.")
    if "prices.file" in grid:  # Without a file, the study would refuse --column and its like.
        changes["prices.file"] = grid["prices.file"][0]
    study = cosim.load_study(source, changes)
    with display.resumable(), display.progress_bars() as progress:
        results = cosim.sweep(
            study, grid, seeds=seeds, out=out, scheduler=scheduler, workers=workers, progress=progress
        )
    _show(results)
    if failures := results.failures:
        lines = [f"  {point}: {message}" for point, message in failures.items()]
        raise CosimError("\n".join([f"{len(lines)} of the runs failed. Repeat the command to try them again.", *lines]))


def _show(results: "SweepResults") -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table

    console = Console(markup=False, highlight=False, emoji=False)
    for figures in results.tables():
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
        for column, heading in enumerate(figures.header):
            number = column >= figures.label_columns
            table.add_column(heading, justify="right" if number else "left", no_wrap=number, overflow="fold")
        for row in figures.rows:
            table.add_row(*row)
        console.print(figures.title, style="bold")
        console.print(table)
    console.print(figures.legend)
    for note in results.notes:
        console.print(f"Note: {note}")
    console.print(f"Report: {results.folder / 'report.html'}", soft_wrap=True)
