"""The `cosim` command. Heavy imports wait inside the commands, so that `--help` answers at once."""

import errno
import io
import signal
import sys
import tempfile
from pathlib import Path
from typing import Annotated

import typer

import cosim
from cosim.cli import identify, options, sweep
from cosim.errors import CosimError, InputError

app = typer.Typer(
    help="Model predictive control of buildings, co-simulated with EnergyPlus.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    epilog="Add --debug anywhere to see the traceback of an error.",
)


@app.command()
def cases() -> None:
    """List the bundled cases."""
    for name, description in cosim.cases().items():
        print(f"{name:<17}{description}")


@app.command()
def run(
    source: options.Source,
    out: Annotated[Path | None, typer.Option(help="Folder for the results. By default, results/NAME.")] = None,
    start: options.Start = None,
    days: options.Days = None,
    weather: options.Weather = None,
    prices: options.Prices = None,
    column: options.Column = None,
    timezone: options.Timezone = None,
    unit: options.Unit = None,
    date_order: options.DateOrder = None,
    settings: options.Settings = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the results that --out holds.")] = False,
) -> None:
    """Identify a model, run every controller in EnergyPlus, and compare them."""
    from cosim.cli import display

    changes = options.changes(settings, start, days, weather, prices, column, timezone, unit, date_order)
    study = cosim.load_study(source, changes)
    with display.resumable(), display.progress_bars() as progress:
        results = cosim.run(study, out, overwrite=overwrite, progress=progress)
    display.comparison(results)


app.command()(sweep.sweep)
app.command()(identify.identify)


@app.command()
def init(
    case: Annotated[str, typer.Argument(metavar="CASE|MODEL", help="A bundled case, or an IDF, epJSON or FMU file.")],
    weather: options.Weather = None,
    out: Annotated[Path, typer.Option(help="The study file to write.")] = Path("study.toml"),
) -> None:
    """Write a study file to edit."""
    print(f"Wrote {cosim.init(case, out, weather)}")


@app.command("export-fmu")
def export_fmu(
    source: options.Source,
    out: Annotated[Path, typer.Option(help="The .fmu file to write.")],
    start: options.Start = None,
    days: options.Days = None,
    weather: options.Weather = None,
    settings: options.Settings = None,
) -> None:
    """Write a study's building as an FMI 2.0 co-simulation FMU."""
    study = cosim.load_study(source, options.changes(settings, start, days, weather))
    print(f"Wrote {cosim.export_fmu(study, out)}")


@app.command()
def report(folder: Annotated[Path, typer.Argument(help="A folder of results.")]) -> None:
    """Write report.html again from stored results."""
    print(f"Wrote {cosim.write_report(folder)}")


@app.command()
def inspect(
    file: Annotated[str, typer.Argument(help="Weather, prices, occupancy, a trace, a model, an FMU or a study.")],
    csv: Annotated[bool, typer.Option("--csv", help="Print prices as time_utc,price_per_kwh.")] = False,
    column: options.Column = None,
    timezone: options.Timezone = None,
    unit: options.Unit = None,
    date_order: options.DateOrder = None,
) -> None:
    """Say how a file is understood."""
    print(cosim.inspect(file, csv=csv, column=column, timezone=timezone, unit=unit, date_order=date_order).rstrip("\n"))


def main() -> None:
    """Exit status: 0 done, 2 bad input, 1 any other failure."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # As a batch system ends a job.
    arguments = [argument for argument in sys.argv[1:] if argument != "--debug"]
    try:
        app(arguments, prog_name="cosim")
    except Exception as error:
        if "--debug" in sys.argv:
            import traceback

            traceback.print_exc()
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
            error = CosimError(
                f"A disk is full, most likely that of {tempfile.gettempdir()}. TMPDIR can name another folder."
            )
        explained = isinstance(error, CosimError | OSError)
        print(
            f"Error: {error}" if explained else f"Unexpected error: {error!r}. --debug shows where.",
            file=sys.stderr,
        )
        sys.exit(2 if isinstance(error, InputError) else 1)
