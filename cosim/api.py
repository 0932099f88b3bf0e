"""The public verbs."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cosim.errors import InputError
from cosim.study import load
from cosim.study.identified import Identified as Identified
from cosim.study.identified import is_identified, load_identified
from cosim.study.load import parse_value as parse_value
from cosim.study.progress import Progress as Progress
from cosim.study.progress import silent
from cosim.study.results import SUMMARY, load_results
from cosim.study.results import Results as Results
from cosim.study.schema import Study
from cosim.study.sweeps import stored
from cosim.study.sweeps.axes import parse_vary as parse_vary
from cosim.study.sweeps.stored import SweepResults as SweepResults

if TYPE_CHECKING:
    from cosim.study.session import Session


def cases() -> dict[str, str]:
    """The bundled cases' descriptions, by name."""
    return {name: load.load_study(name).description for name in load.bundled_cases()}


def load_study(source: str | Path, changes: Mapping[str, Any] | None = None) -> Study:
    """A bundled case or a study file, with `changes` by dotted key, such as `{"building.floors": 2}`."""
    return load.load_study(source, changes)


def run(
    study: Study, out: str | Path | None = None, *, overwrite: bool = False, progress: Progress = silent
) -> Results:
    """Identify, tune, run every controller, and write the results and their report.

    If `out` already holds this very run it is not repeated, and if that was cut short it carries on. Another run's
    results are replaced only with `overwrite`, and only once this one has finished.
    `progress(title, total)` is called as each task begins, and returns what to call for each unit.
    """
    from cosim.study import folder, pipeline
    from cosim.study.summary import run_key
    from cosim.study.system import System, read_inputs

    system = System(study, read_inputs(study))
    key = run_key(system)
    path = Path(out) if out is not None else folder.default_folder(study.name, key)
    if overwrite or not folder.holds(path, key):
        system.check()
        with folder.claimed(path, key, system.controllers, overwrite) as work:
            if not folder.holds(work, key):
                pipeline.run_in(system, key, work, progress)
    write_report(path)
    return load_results(path)


def sweep(
    study: Study,
    vary: Mapping[str, Sequence[Any]],
    *,
    seeds: int | None = None,
    out: str | Path | None = None,
    scheduler: str | None = None,
    workers: int | None = None,
    progress: Progress = silent,
) -> SweepResults:
    """Run the study at every combination of `vary`'s values, by dotted key, and of `seed` from 0 to `seeds` - 1.

    The work is done on this computer, `workers` runs at a time, or by the Dask `scheduler` at that address. Runs
    that `out` already holds are not repeated. A run that fails raises nothing: see the result's `failures`.
    """
    from cosim.study.sweeps.run import run_sweep

    folder = run_sweep(study, vary, seeds, None if out is None else Path(out), scheduler, workers, progress)
    write_report(folder)
    return stored.load_sweep(folder)


def identify(
    traces: str | Path | Sequence[str | Path],
    out: str | Path | None = None,
    *,
    overwrite: bool = False,
    progress: Progress = silent,
    **options: Any,
) -> Identified:
    """Fit ARX and RC models to recorded traces, validate them on unseen days, and write `model.json` and a report.

    The options are those of `cosim identify`, such as `heat_unit="W"` or `temperature={"living": 7}`.
    """
    from cosim.study.traces import identify_traces

    identified = identify_traces(traces, out, overwrite, progress, options)
    write_report(identified.folder)
    return identified


@contextmanager
def simulation(study: Study) -> Iterator["Session"]:
    """The study's simulators, past their lead-in, to be stepped one command at a time."""
    from cosim.study.session import Session
    from cosim.study.system import System, read_inputs

    system = System(study, read_inputs(study))
    with system.simulator() as building, system.scored(building) as running:
        system.lead_in(running)
        yield Session(system, running)


def write_report(folder: str | Path) -> Path:
    """Write `report.html` again from a folder's stored results."""
    from cosim.report import identified_page, page, scenario_page, sweep_page

    if is_identified(folder) and not Path(folder, SUMMARY).exists():
        return identified_page.write_report(load_identified(folder))
    if Path(folder, stored.DATASET).is_file() and not Path(folder, SUMMARY).exists():
        return sweep_page.write_report(stored.load_sweep(folder))
    results = load_results(folder)
    return scenario_page.write_report(results) if "scenarios" in results.summary else page.write_report(results)


def export_fmu(study: Study, path: str | Path) -> Path:
    """The study's building, over its lead-in and its days, as an FMI 2.0 co-simulation FMU."""
    from cosim.fmus import export
    from cosim.study.files import replacing
    from cosim.study.system import System, read_inputs

    path = Path(path)
    if path.suffix != ".fmu" or path.is_dir():
        raise InputError(f"{path}: the FMU needs a file name that ends in .fmu.")
    model = System(study, read_inputs(study)).model
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as scratch:
        export.export_fmu(model, scratch)
    return path


def init(case: Any, path: str | Path, weather: str | Path | None = None) -> Path:
    """Write a commented study file for a bundled case, an IDF, epJSON or FMU file, or an `eppy` IDF object."""
    from cosim.study.drafts.whole import write_study

    write_study(case, Path(path), weather)
    return Path(path)


def inspect(path: str | Path, *, csv: bool = False, **options: str | None) -> str:
    """How a file is understood: weather, prices, occupancy, a trace, an EnergyPlus model, an FMU or a study.

    The options, for tables, are `column`, `timezone`, `unit` and `date_order`.
    """
    from cosim.study import inspection

    return inspection.inspect(path, csv, **options)
