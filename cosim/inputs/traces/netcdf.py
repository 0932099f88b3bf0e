"""A NetCDF file as a trace: variables over time, or over time and zones, as in a run's own results."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from cosim.errors import InputError
from cosim.inputs.clock import Array
from cosim.inputs.traces.options import SECONDS, TraceOptions
from cosim.inputs.traces.source import Column, Source
from cosim.inputs.traces.units import split_unit, time_unit_named

if TYPE_CHECKING:
    import xarray as xr


def is_netcdf(head: bytes) -> bool:
    return head.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF"))


def netcdf_source(path: Path, time: str | None, options: TraceOptions) -> Source:
    import xarray as xr

    try:
        with warnings.catch_warnings():
            # Times that cannot be decoded are refused below.
            warnings.simplefilter("ignore")
            dataset = xr.load_dataset(path, engine="netcdf4", decode_timedelta=False)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: is not a readable NetCDF file ({error}).") from error
    lines = {str(name): dataset[name] for name in dataset.variables if dataset[name].ndim == 1}
    found = [name for name in lines if name.lower() == (time or "time").lower()]
    found = found or [name for name, values in lines.items() if values.dtype.kind == "M" and not time]
    if not found:
        raise InputError(f"{path}: has no variable {time or 'time'!r}. Name one with --time, of: {', '.join(lines)}.")
    times = lines[found[0]]
    seconds = _seconds(path, times, options)
    # A run's row is labelled with the start of its step.
    own = "step_length_s" in dataset.attrs
    columns = [column for name in dataset.data_vars for column in _columns(dataset[name], str(times.dims[0]))]
    if own:  # The plant's heating and cooling are not the zones'.
        columns = [
            replace(each, variable="") if each.heading in ("heating_kw", "cooling_kw") else each for each in columns
        ]
    return Source(
        path,
        "NetCDF, the results of a run" if own else "NetCDF",
        tuple(columns),
        seconds + float(dataset.attrs.get("step_length_s", 0)),
        "dated" if times.dtype.kind == "M" else "elapsed",
        ends_interval=own,
    )


def _seconds(path: Path, times: "xr.DataArray", options: TraceOptions) -> Array:
    values = times.to_numpy()
    unit = options.time_unit or time_unit_named(str(times.attrs.get("units", "")))
    if values.dtype.kind == "M":
        seconds = (values - np.datetime64(0, "s")) / np.timedelta64(1, "s")
    elif values.dtype.kind in "fiu" and unit:
        seconds = values.astype(float) * SECONDS[unit]
    else:
        raise InputError(
            f"{path}: {times.name} is neither dates of the standard calendar nor numbers with a unit. If it counts "
            f"time, give --time-unit: {' or '.join(SECONDS)}."
        )
    if not np.isfinite(seconds).all():
        raise InputError(f"{path}, at index {np.isfinite(seconds).argmin()}: has no time.")
    return np.asarray(np.round(seconds), dtype=float)


def _columns(variable: "xr.DataArray", time: str) -> list[Column]:
    variable = variable.squeeze(
        [dim for dim, size in variable.sizes.items() if size == 1 and dim not in (time, "zone")]
    )
    if time not in variable.dims or variable.ndim > 2 or variable.dtype.kind not in "fiu":
        return []
    name = str(variable.name)
    bare, unit = split_unit(name)
    unit = unit if (stated := str(variable.attrs.get("units", ""))) in ("", "1") else stated
    values = variable.transpose(..., time).to_numpy().astype(float)
    values[~np.isfinite(values)] = np.nan
    if variable.ndim == 1:
        return [Column(name, bare, unit, values.copy)]
    labels = variable[next(dim for dim in variable.dims if dim != time)].to_numpy().tolist()
    zones = [label.decode(errors="replace") if isinstance(label, bytes) else str(label) for label in labels]
    return [Column(f"{zone}:{name}", bare, unit, row.copy, zone) for zone, row in zip(zones, values, strict=True)]
