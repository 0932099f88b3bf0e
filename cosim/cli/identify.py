"""`cosim identify`: its options and its tables."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import cosim

if TYPE_CHECKING:
    from cosim.api import Identified

_MOST_PARAMETER_TABLES = 3


def _columns(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="Columns, where the headings do not tell")


def _reading(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="Units and times, where the file does not tell")


def identify(
    traces: Annotated[
        list[Path], typer.Argument(metavar="TRACE", help="CSV, Excel, NetCDF or EnergyPlus CSV, joined on time.")
    ],
    out: Annotated[Path | None, typer.Option(help="Folder for the results. By default, results/NAME-model.")] = None,
    model: Annotated[str, typer.Option(help="auto, rc, arx, or one model, such as rc2.")] = "auto",
    validation_days: Annotated[float | None, typer.Option(help="How many last days to set aside.")] = None,
    step: Annotated[float | None, typer.Option(metavar="MINUTES", help="By default the trace's, at least 10.")] = None,
    max_gap: Annotated[float | None, typer.Option(metavar="MINUTES", help="The longest hole to fill.")] = None,
    zone: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Fit only the zones named.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the model that --out holds.")] = False,
    temperature: Annotated[list[str] | None, _columns("[ZONE=]COLUMN", "Indoor temperature.")] = None,
    heat: Annotated[list[str] | None, _columns("[ZONE=]COLUMN", "Heat given to the zone.")] = None,
    cooling: Annotated[list[str] | None, _columns("[ZONE=]COLUMN", "Heat taken from the zone.")] = None,
    gains: Annotated[list[str] | None, _columns("[ZONE=]COLUMN", "Internal gains, or none.")] = None,
    outdoor: Annotated[str | None, _columns("COLUMN", "Outdoor temperature.")] = None,
    sun: Annotated[list[str] | None, _columns("[SIDE=]COLUMN", "Irradiance, or none.")] = None,
    time: Annotated[list[str] | None, _columns("COLUMN", "The time, or DATE+TIME.")] = None,
    heat_unit: Annotated[str | None, _reading("UNIT", "W, kW, or an energy a row, such as kWh.")] = None,
    heat_timing: Annotated[str | None, _reading("WHEN", "Heat acts after or before its time, or is instant.")] = None,
    sun_unit: Annotated[str | None, _reading("UNIT", "W/m2, kW/m2, Wh/m2...")] = None,
    temperature_unit: Annotated[str | None, _reading("UNIT", "C, K or F.")] = None,
    time_unit: Annotated[str | None, _reading("UNIT", "s, min, h or d, for time since a start.")] = None,
    timezone: Annotated[str | None, _reading("ZONE", "Such as Europe/Rome.")] = None,
    date_order: Annotated[str | None, _reading("ORDER", "dmy, mdy or ymd.")] = None,
) -> None:
    """Fit ARX and RC models to recorded temperatures, heat and weather, and check them on unseen days.

    A COLUMN is a heading or a number from 1, after FILE: if there are several files. Join columns with +.
    """
    options = dict(locals())
    from cosim.cli import display

    with display.progress_bars() as progress:
        identified = cosim.identify(**options, progress=progress)
    _show(identified)


def _show(identified: "Identified") -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table

    console, model = Console(markup=False, highlight=False, emoji=False), identified.model

    def table(title: str, rows: list[tuple[str, ...]], labels: int) -> None:
        shown = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True, show_edge=False)
        for column, heading in enumerate(rows[0]):
            heading = heading.replace(" RMSE", "\nRMSE").replace(" FIT", "\nFIT").replace(" K/kW", "\nK/kW")
            shown.add_column(heading, justify="left" if column < labels else "right", overflow="fold")
        for row in rows[1:]:
            shown.add_row(*row)
        console.print(f"\n{title}", style="bold")
        console.print(shown)

    for label, text in model["facts"]:
        console.print(f"{label:<8} {text}", soft_wrap=True)
    days = f"{model['validation_days']:.1f} unseen days, after {model['fit_days']:.1f} days of fitting"
    table(f"Predictions on {days}", identified.zone_table(), 2)
    for zone in model["zones"] if len(model["zones"]) <= _MOST_PARAMETER_TABLES else ():
        if network := zone["network"]:
            title = f"{zone['name']}: the {'chosen' if network == zone['chosen'] else 'best'} RC network"
            table(f"{title}, with standard errors", identified.parameter_table(zone, [network]), 2)
    console.print()
    for warning in identified.warnings:
        console.print(f"Warning: {warning}", style="bold yellow", soft_wrap=True)
    console.print(f"Model: {identified.folder / 'model.json'}", soft_wrap=True)
    console.print(f"Report: {identified.folder / 'report.html'}", soft_wrap=True)
