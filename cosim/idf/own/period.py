"""A user's model set to run over a clock, and to report nothing."""

from datetime import time, timedelta

from cosim.errors import InputError
from cosim.idf.model import EnergyPlusModel, InputPort, OutputPort
from cosim.idf.own.holidays import fix_dates
from cosim.idf.own.model import UserModel
from cosim.idf.own.objects import Item, Objects, layout
from cosim.idf.run_period import run_period
from cosim.inputs.clock import Clock
from cosim.inputs.weather import Weather

_REPORTS = (
    "Output:",
    "OutputControl:",
    "UtilityCost:",
    "LifeCycleCost:",
    "ComponentCost:",
    "CurrencyType",
    "Compliance:",
)
# These two change what is simulated or metered.
_NOT_REPORTS = ("Output:Diagnostics", "Output:EnvironmentalImpactFactors")


def zone_steps(model: UserModel, clock: Clock) -> int:
    """How many of the model's own steps make one of the clock's."""
    if clock.step_seconds % model.zone_step_seconds:
        raise InputError(
            f"{model.name} takes steps of {model.zone_step_seconds} s, which do not divide a step of "
            f"{clock.step_seconds} s. Use {model.step_seconds} s, or another multiple of its own."
        )
    if clock.start.time() != time():
        raise InputError(f"{model.name} cannot start at {clock.start:%H:%M}: EnergyPlus starts at midnight.")
    return clock.step_seconds // model.zone_step_seconds


def set_period(objects: Objects, weather: Weather, clock: Clock) -> None:
    """The model's first RunPeriod keeps its rules for holidays, daylight saving, rain and snow."""
    periods = objects.of("RunPeriod")
    objects.remove(periods)
    first, last = clock.start, clock.end - timedelta(seconds=1)
    period = objects.append(periods[0] if periods else Item("RunPeriod", {}))
    period.fields |= {name: str(value) for name, value in run_period(clock).items()}
    period.fields |= {"name": "cosim", "day_of_week_for_start_day": ""}
    fix_dates(objects, period, weather.epw.special_days, first.date(), last.date())
    (control, *_) = objects.of("SimulationControl") or [objects.add("SimulationControl")]
    control.fields |= {"run_simulation_for_sizing_periods": "No", "run_simulation_for_weather_file_run_periods": "Yes"}


def remove_reports(objects: Objects) -> list[Item]:
    """EnergyPlus itself sets up the variables that EMS sensors and custom meters name."""
    reports = [item for item in objects.starting(*_REPORTS) if item.kind not in _NOT_REPORTS]
    objects.remove(reports)
    return reports


def write_no_files(objects: Objects) -> None:
    files = layout("OutputControl:Files")
    assert files is not None
    objects.add(files.kind, *["No"] * len(files.fields))


def ready_model(
    model: UserModel,
    objects: Objects,
    weather: Weather,
    clock: Clock,
    inputs: tuple[InputPort, ...],
    outputs: tuple[OutputPort, ...],
    idle_meters: tuple[str, ...] = (),
) -> EnergyPlusModel:
    """`objects`, made from `model` and set to the clock's period, with the weather and files that they need."""
    return EnergyPlusModel(
        idf=objects.text(),
        epw=weather.epw_text(clock, periods=True),
        start=clock.start.isoformat(),
        step_seconds=clock.step_seconds,
        steps=clock.steps,
        zones=tuple(zone.name for zone in model.zones),
        inputs=inputs,
        outputs=outputs,
        zone_steps=zone_steps(model, clock),
        files=model.files,
        idle_meters=idle_meters,
    )
