"""How any of a user's files is understood."""

from pathlib import Path
from typing import TYPE_CHECKING

from cosim.errors import InputError
from cosim.inputs import describe
from cosim.study.load import bundled_cases, load_study

if TYPE_CHECKING:
    from cosim.study.system import System

Facts = list[tuple[str, str]]


def inspect(path: str | Path, csv: bool, **options: str | None) -> str:
    facts = _facts(Path(path), {key: value for key, value in options.items() if value is not None})
    if facts is None:
        return (describe.prices_csv if csv else describe.describe)(path, **options)
    if csv:
        raise InputError(f"{path}: is not a price file, and --csv is for prices.")
    return describe.lines(path, facts)


def _facts(path: Path, options: dict[str, str]) -> Facts | None:
    """None for weather and prices."""
    reader = {".idf": _model, ".imf": _model, ".epjson": _model, ".fmu": _fmu, ".toml": _study}.get(path.suffix.lower())
    if str(path) in bundled_cases() and not path.is_file():
        reader = _study
    if reader and options:
        raise InputError(f"{path}: --{next(iter(options)).replace('_', '-')} is for tables, and this is not one.")
    if reader:
        return reader(path)
    from cosim.inputs.traces.describe import is_trace, trace_facts

    if "unit" in options or describe.is_weather(path):
        return None
    if "column" not in options and is_trace(path):
        try:
            return [("kind", "a trace, for cosim identify"), *trace_facts(path, **options)]
        except InputError as error:
            raise InputError(f"{error} It is a trace, and cosim identify takes all the options for those.") from error
    return describe.occupancy_facts(path, **options) if describe.is_occupancy(path, options.get("column")) else None


def _model(path: Path) -> Facts:
    from cosim.study.buildings.own import read_model
    from cosim.study.drafts.energyplus import facts

    return [("kind", "an EnergyPlus model"), *facts(read_model(str(path)))]


def _fmu(path: Path) -> Facts:
    from cosim.study.drafts.fmu import facts

    return facts(path)


def _study(path: Path) -> Facts:
    from cosim.study.system import System, read_inputs

    study = load_study(path)
    system = System(study, inputs := read_inputs(study))
    system.check_own_controllers()
    if study.forecast.weather != "exact" or study.forecast.occupancy != "exact":
        system.outlook()
    zones = len(system.zone_names)
    clock, price = system.clock, inputs.prices.sample(system.clock)
    return [
        ("kind", "a study"),
        ("run", f"{clock.start:%Y-%m-%d} to {clock.end:%Y-%m-%d}, in steps of {clock.step_seconds / 60:g} min"),
        ("building", f"{study.building.kind}, {zones} zone{'s' * (zones != 1)}"),
        ("weather", inputs.weather.name),
        ("prices", f"{inputs.prices.name}: {price.min():.4g} to {price.max():.4g} {inputs.prices.currency}/kWh"),
        *(
            ("fuel", f"{fuel}: {per_kwh:g} a kWh" + " (placeholder)" * (fuel not in study.prices.fuels))
            for fuel, per_kwh in system.fuel_prices.items()
        ),
        *_occupancy(system),
        ("forecasts", study.forecast.words),
        *(("device", f"{name}: {device.kind}") for name, device in study.devices.items()),
        *(("request", f"{each.request.name}: {each.request.start} to {each.request.end}") for each in system.offers),
        *(("control", f"{name}: {study.controllers[name].kind}") for name in system.controllers),
    ]


def _occupancy(system: "System") -> Facts:
    if (presence := system.building.presence(system.site(system.clock))) is None:
        return []
    played = [str(day) for day in presence.originals or ()]
    days = f", as recorded on {', '.join(played[:7])}{', ...' * (len(played) > 7)}" if played else ""
    return [("occupancy", f"{presence.occupancy.mean():.0%} of the run{days}")]
