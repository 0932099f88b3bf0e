"""`cosim identify`: traces read, models fitted, and the results stored."""

import dataclasses
import difflib
from collections.abc import Mapping, Sequence
from itertools import count
from pathlib import Path
from typing import Any

import xarray as xr
from threadpoolctl import threadpool_limits

from cosim.errors import InputError
from cosim.identification.traces.fit import Outcome, fit_recording
from cosim.inputs.traces.options import TraceOptions
from cosim.inputs.traces.read import read_recording
from cosim.study.identified import ROWS, Identified, load_identified
from cosim.study.progress import Progress
from cosim.study.results import MODEL, REPORT, SUMMARY, write_dataset, write_json

_FIT_OPTIONS = ("model", "validation_days")
_UNITS = {"_c": "degC", "_kw": "kW", "_w_m2": "W/m2", "temperature": "degC"}


def identify_traces(
    traces: str | Path | Sequence[str | Path],
    out: str | Path | None,
    overwrite: bool,
    progress: Progress,
    options: Mapping[str, Any],
) -> Identified:
    paths = [Path(path) for path in ([traces] if isinstance(traces, str | Path) else traces)]
    given = {name: value for name, value in options.items() if value is not None}
    known = [*(field.name for field in dataclasses.fields(TraceOptions)), *_FIT_OPTIONS]
    for name in options.keys() - known:
        hint = difflib.get_close_matches(name, known, 1) or known
        raise InputError(f"identify has no option {name!r}. Did you mean {', '.join(hint)}?")
    fitting = {name: given.pop(name) for name in _FIT_OPTIONS if name in given}
    recording = read_recording(paths, TraceOptions(**given))
    folder = _default_folder(paths[0].stem, overwrite) if out is None else Path(out)
    _check_free(folder, overwrite, paths)
    # The matrices are tiny, and threads only wait for each other.
    with threadpool_limits(1):
        outcome = fit_recording(recording, **fitting, advance=progress("Identifying", len(recording.temperature)))
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be made a folder for the results: {error.strerror}.") from error
    # The model goes first and comes last, so that it never stands beside another model's rows or report.
    for name in (MODEL, REPORT):
        (folder / name).unlink(missing_ok=True)
    write_dataset(folder / ROWS, _dataset(outcome, recording.calendar))
    write_json(folder / MODEL, outcome.model.model_dump(mode="json"))
    return load_identified(folder)


def _default_folder(stem: str, overwrite: bool) -> Path:
    folders = (Path("results", f"{stem}-model" + f"-{number}" * (number > 1)) for number in count(1))
    return next(folder for folder in folders if overwrite or not folder.exists())


def _check_free(folder: Path, overwrite: bool, traces: Sequence[Path]) -> None:
    if (folder / SUMMARY).exists() or (folder / "sweep.nc").exists():
        raise InputError(f"{folder}: holds the results of a run, which has its own {REPORT}. Choose another --out.")
    for path in (folder / name for name in (MODEL, REPORT, ROWS)):
        if path.exists() and any(path.samefile(trace) for trace in traces):
            raise InputError(f"{path}: is the trace itself, and would be replaced. Choose another --out.")
        if path.exists() and not overwrite:
            raise InputError(f"{folder}: has a {path.name} already. Choose another --out, or add --overwrite.")


def _dataset(outcome: Outcome, calendar: str) -> xr.Dataset:
    """Laid out like a run's results, so that it is a trace too."""
    trace = outcome.trace
    series = {"zone_temperature": trace.temperature_c, "zone_heat_kw": trace.heat_kw, **trace.disturbances}
    series["predicted_c"] = outcome.predicted_c
    return xr.Dataset(
        {
            name: (
                ("time", "zone")[: values.ndim],
                values.T,
                {"units": next(unit for ending, unit in _UNITS.items() if name.endswith(ending))},
            )
            for name, values in series.items()
        },
        coords={"time": trace.clock.times.astype("datetime64[ns]"), "zone": list(trace.zones)},
        attrs={"step_length_s": trace.clock.step_seconds, "first_unseen": outcome.first_unseen, "times": calendar},
    )
