"""How a trace is understood, for the user to check."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from cosim.errors import InputError
from cosim.inputs.cells import read_grid
from cosim.inputs.table import table_of
from cosim.inputs.text import read_bytes
from cosim.inputs.traces.energyplus import is_energyplus
from cosim.inputs.traces.headings import recognised_roles
from cosim.inputs.traces.netcdf import is_netcdf
from cosim.inputs.traces.options import TraceOptions
from cosim.inputs.traces.read import read_recording
from cosim.inputs.traces.recording import Recording, Trace
from cosim.inputs.traces.units import split_unit

_GAPS_SHOWN = 3


def is_trace(path: str | Path) -> bool:
    """Whether this is NetCDF, EnergyPlus's CSV, or a table whose headings name an indoor temperature and heat."""
    path = Path(path)
    try:
        if is_netcdf(read_bytes(path)) or is_energyplus(grid := read_grid(path)):
            return True
        roles = recognised_roles([split_unit(heading)[0] for heading in table_of(grid, path).header])
    except InputError:
        return False
    return "temperature" in roles and bool(roles & {"heat", "cool"})


def trace_facts(paths: str | Path | Sequence[str | Path], **options: Any) -> list[tuple[str, str]]:
    """Labels and their values. The options are those of `TraceOptions`."""
    recording = read_recording([paths] if isinstance(paths, str | Path) else paths, TraceOptions(**options))
    return facts_of(recording, recording.trace())


def facts_of(recording: Recording, trace: Trace) -> list[tuple[str, str]]:
    clock = trace.clock
    whole = np.all([np.isfinite(trace.inputs(zone)).all(axis=0) for zone in range(len(trace.zones))], axis=0)
    whole &= np.isfinite(trace.temperature_c).all(axis=0)
    whole[0] = True  # It only ends at the first temperature.
    edges = np.flatnonzero(np.diff(whole, append=True)).reshape(-1, 2) + 1

    def between(first: int, last: int) -> str:
        return f"{recording.when(clock.time(int(first)))} to {recording.when(clock.time(int(last)))}"

    shown = "; ".join(between(*gap) for gap in edges[:_GAPS_SHOWN]) + "; ..." * (len(edges) > _GAPS_SHOWN)
    days = (clock.steps - 1) / clock.steps_per_day
    spacing = max(series.spacing for joined in recording.temperature.values() for series in joined)
    return [
        *(fact for fact in recording.facts if fact[0] != "note"),
        ("span", f"{between(1, clock.steps)}, {days:.1f} days"),
        ("step", f"{clock.step_seconds // 60} min, from rows about {spacing / 60:.3g} min apart"),
        ("gaps", f"{len(edges)}, {np.sum(~whole) * clock.step_hours:.1f} h in all: {shown}" if len(edges) else "none"),
        *(fact for fact in recording.facts if fact[0] == "note"),
    ]
