"""A study's identification: for each season, an experiment on days before the run, and the fits."""

from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from cosim.errors import InputError
from cosim.forecast.exact import Exact
from cosim.identification import arx
from cosim.identification.fitted import DeviceFit, FittedModel, Mode, Plan, Validation, ZoneFit
from cosim.identification.validation import FIT_HOURS, cut, fit_percent, zone_predictions
from cosim.inputs.clock import Clock
from cosim.master.loop import control
from cosim.master.protocols import Outlook, Values
from cosim.master.together import Together
from cosim.models.zones import ZoneModel
from cosim.study.cache import cached, fingerprint
from cosim.study.progress import Progress, silent
from cosim.study.system import System

_SETTLING_DAYS = 1
_HELD_BACK_SHARE = 0.25


def identification_key(system: System) -> str:
    study = system.study
    building = study.building.model_dump(exclude={"billed"})
    clocks = [experiment_clock(system, season) for season in system.seasons]
    files = system.inputs.weather.digest, system.building.digest, system.inputs.code, system.inputs.traced
    return fingerprint(building, study.devices, study.identification, files, system.seasons, clocks)


def identify(system: System, progress: Progress = silent) -> FittedModel:
    def fit() -> FittedModel:
        given = _given_zones(system)
        seasons = {mode: _fit(system, mode, _experiment(system, mode, progress), given) for mode in system.seasons}
        return FittedModel(step_seconds=system.clock.step_seconds, zone_names=system.zone_names, seasons=seasons)

    return cached(identification_key(system), FittedModel, fit)


def experiment_clock(system: System, season: Mode) -> Clock:
    """The days just before the run. In a run that has both seasons, those before the last midsummer or midwinter."""
    settings, clock = system.study.identification, system.clock
    days = _SETTLING_DAYS + settings.fit_days + settings.validation_days
    end = clock.start
    if len(system.seasons) > 1:
        july = (season == "cooling") == (system.inputs.weather.latitude >= 0)
        end = datetime(end.year, 7 if july else 1, 25)
        end = end if end <= clock.start else end.replace(year=end.year - 1)
    return replace(clock, start=end - timedelta(days=days), steps=days * clock.steps_per_day)


def _given_zones(system: System) -> ZoneModel | None:
    if system.inputs.traced is None:
        return None
    zones = system.inputs.traced.zone_model(system.zone_names, system.clock.step_seconds)
    if unknown := [name for name in zones.disturbances if name not in system.truth]:
        raise InputError(f"identification.model: depends on {', '.join(unknown)}, which this study does not forecast.")
    return zones


def _experiment(system: System, season: Mode, progress: Progress) -> Values:
    clock, building = experiment_clock(system, season), system.building.in_mode(season)
    advance = progress(f"Identifying ({season})", clock.steps)
    hours, seed = clock.step_hours, system.study.identification.seed
    devices = [device.experiment_controller(name, hours, seed) for name, device in system.devices.items()]
    excitation = Together([system.ruled(building.excitation(hours, seed)), *devices])
    series = system.series(clock, price=np.zeros(clock.steps))
    # Rules look at the comfort band ahead. Nothing is scored here, so the forecast may be true.
    known = Exact(series, clock, system.outlook_steps)
    with (
        building.simulator(system.site(clock), "direct") as simulator,
        system.cosimulation(simulator, clock, series) as simulation,
    ):
        control(simulation, excitation, lambda now: Outlook(known.predict(now)), clock.steps, advance)
    rows = cut(simulation.history, 1 + _SETTLING_DAYS * clock.steps_per_day)
    return {name: np.ascontiguousarray(series) for name, series in rows.items()}


def _fit(system: System, season: Mode, rows: Values, given: ZoneModel | None) -> Plan:
    study, clock, building = system.study, system.clock, system.building.in_mode(season)
    settings, structure = study.identification, building.structure()
    first_unseen = settings.fit_days * clock.steps_per_day
    seen = cut(rows, 0, first_unseen)
    devices = {name: device.fit(name, seen) for name, device in system.devices.items()}
    if structure is None:
        return building.fit(DeviceFit(devices=devices), rows, first_unseen, clock.step_hours)
    if given:
        zones, tried = given, tuple[arx.Candidate, ...]()
        chosen = arx.Candidate(order=given.memory, neighbours=False, fit=0)
    else:
        held_back = max(1, int(_HELD_BACK_SHARE * settings.fit_days)) * clock.steps_per_day
        neighbours = (False, True) if settings.neighbours == "auto" else (settings.neighbours,)
        chosen, tried = arx.choose(
            seen, structure, settings.orders, neighbours, held_back, clock.step_hours, settings.penalty
        )
        smoothed = arx.smoothed(seen, structure, chosen.smoothing_hours / clock.step_hours)
        zones = arx.fit_zones(smoothed, structure, chosen.order, chosen.neighbours)
    fit = ZoneFit(
        zones=zones,
        devices=devices,
        chosen=chosen,
        candidates=tried,
        validation=_validate(system, season, zones, rows, first_unseen),
    )
    return building.fit(fit, rows, first_unseen, clock.step_hours)


def _validate(system: System, season: Mode, zones: ZoneModel, rows: Values, first: int) -> Validation:
    step_hours, measured = system.clock.step_hours, rows["zone_temperature"][:, first:]
    predicted = zone_predictions(zones, rows, first, step_hours)
    fits = {hours: fit_percent(measured, predicted[hours]) for hours in FIT_HOURS}
    median = int(np.argsort(fits[6])[len(measured) // 2])
    return Validation(
        start=experiment_clock(system, season).time(_SETTLING_DAYS * system.clock.steps_per_day + first).isoformat(),
        zone_fit={f"{hours}h": fit for hours, fit in fits.items()},
        sample_zone=system.zone_names[median],
        sample_measured_c=measured[median],
        sample_predicted_c=predicted[6][median],
    )
