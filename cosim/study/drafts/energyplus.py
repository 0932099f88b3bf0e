"""The `[building]` of a study file for a user's EnergyPlus model."""

from collections import Counter

from cosim.idf.own.model import UserModel
from cosim.study.buildings.own import PLACEHOLDER_EFFICIENCY
from cosim.study.drafts.text import comment, key

_NAMES_SHOWN = 12


def draft(model: UserModel, file: str, folder: str | None) -> str:
    lines = ["[building]", 'kind = "energyplus"', key("file", file, "never changed: cosim works on a copy")]
    if folder:
        lines.append(key("folder", folder, "where the files that it refers to are"))
    lines += [comment(f"{label}: {value}") for label, value in facts(model, _NAMES_SHOWN)]
    lines.append(comment("Comfort bands are the model's own heating and cooling set-point schedules."))
    if model.ideal_loads:
        lines.append(
            comment(f"Ideal loads are billed as a heat pump with a COP of {PLACEHOLDER_EFFICIENCY:g}. Say yours:")
        )
        lines.append('# ideal_heating = { fuel = "natural_gas", efficiency = 0.9 }')
        lines.append('# ideal_cooling = { fuel = "electricity", efficiency = 3.0 }')
    return "\n".join(lines)


def facts(model: UserModel, most_names: int | None = None) -> list[tuple[str, str]]:
    """How the model is understood, as labels and values."""
    names = [zone.name + f" (×{zone.multiplier})" * (zone.multiplier > 1) for zone in model.zones]
    hidden = f" and {len(names) - most_names} more" if most_names and len(names) > most_names else ""
    sides = {(True, True): "heated and cooled", (True, False): "only heated", (False, True): "only cooled"}
    served = Counter(sides.get((zone.heated, zone.cooled), "with no equipment") for zone in model.zones)
    thermostats = {zone.thermostat for zone in model.zones} - {""}
    found = [
        ("version", model.version),
        ("zones", f"{len(names)} conditioned, {model.floor_area_m2:,.0f} m²: {', '.join(names[:most_names])}{hidden}"),
        (
            "control",
            f"{', '.join(f'{count} {side}' for side, count in served.items())}; {len(thermostats)} thermostats",
        ),
        ("fuels", ", ".join(model.fuels) + ", ideal loads" * model.ideal_loads),
        ("step", f"{model.step_seconds / 60:g} min"),
    ]
    if most_names is None:
        found += [("meters", ", ".join(meters)) for meters in model.meters.values()]
        found += [("command", f"{zone.name}: {', '.join(zone.commanded_through)}") for zone in model.zones]
    return [*found, *(("changed", change) for change in model.changes), *(("note", note) for note in model.notes)]
