"""The page's tables, as text ready to be laid out."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from cosim.report.verdict import Summary, baselines, building, contenders, fuels, meters
from cosim.report.words import MISSING, number, percent, significant, window


@dataclass(frozen=True)
class Cell:
    text: str
    style: str = ""


@dataclass(frozen=True)
class Row:
    label: str
    cells: Sequence[Cell]
    style: str = ""


@dataclass(frozen=True)
class Table:
    head: Sequence[str]
    rows: Sequence[Row]


def comparison(summary: Summary) -> Table:
    controllers, currency = summary["controllers"], summary["prices"]["currency"]

    def row(label: str, unit: str, key: str, decimals: int, style: str = "") -> Row:
        cells = [Cell(number(figures[key], decimals)) for figures in controllers.values()]
        return Row(_with_unit(label, unit), cells, style)

    def used(key: str) -> bool:
        return any(figures[key] for figures in controllers.values())

    rows = [row("Bill", currency, "cost", 2)]
    if used("demand_charge"):
        rows.append(row("Demand charge within the bill", currency, "demand_charge", 2))
    rows += [
        row("Adjusted cost", currency, "cost_adjusted", 2, "key"),
        *_saving_rows(summary),
    ]
    if summary["zones"]:
        rows.append(row("Worst zone's mean distance outside the band", "K", "worst_zone_violation_k", 3, "key"))
        rows.append(row("Discomfort, mean over zones", "K·h", "tdis_tot", 2))
    if all("ppd_mean_percent" in figures for figures in controllers.values()):
        rows.append(row("Dissatisfied while at home, mean PPD", "%", "ppd_mean_percent", 2))
        rows.append(row("From the reference while at home, RMSE", "K", "occupied_rmse_k", 2))
    if all("unmet_percent" in figures for figures in controllers.values()):
        rows.append(row("Heat demand left unmet", "%", "unmet_percent", 2, "key"))
    if used("requests"):
        fulfilled = [
            Cell(f"{figures['dr_fulfilled']} of {len(figures['requests'])}" if figures["requests"] else MISSING)
            for figures in controllers.values()
        ]
        rows += [Row("Requests fulfilled", fulfilled), row("Rewards, not in the bill", currency, "dr_reward", 2)]
    rows.append(row("Energy bought" if fuels(summary) else "Electricity bought", "kWh", "energy_kwh", 1))
    if used("export_kwh"):
        rows.append(row("Electricity sold", "kWh", "export_kwh", 1))
    for meter, words in meters(summary).items():
        billed = "billed" if meter in summary["billed"] else "not billed"
        words = "HVAC electricity" if meter == "hvac_electricity" else words
        rows.append(row(f"{words[0].upper()}{words[1:]}, {billed}", "kWh", f"{meter}_kwh", 1))
    rows += [row(f"HVAC {words}, billed", "kWh", f"hvac_{fuel}_kwh", 1) for fuel, words in fuels(summary).items()]
    return Table(["", *controllers], rows)


def requests(outcomes: Sequence[Mapping[str, Any]], currency: str) -> Table:
    rows = [
        Row(
            outcome["name"],
            [
                Cell(window(outcome["start"], outcome["end"])),
                Cell(f"{outcome['kind'].replace('_', ' ')} {number(outcome['limit_kwh'], 2)}"),
                Cell(number(outcome["metered_kwh"], 2)),
                Cell(number(outcome["reward"], 2)),
                Cell("fulfilled", "good") if outcome["fulfilled"] else Cell("not fulfilled", "bad"),
            ],
        )
        for outcome in outcomes
    ]
    return Table(["Request", "Window", "Asked (kWh)", "Bought (kWh)", _with_unit("Reward", currency), "Outcome"], rows)


def fits(season: str, validation: Mapping[str, Any]) -> Table:
    zones = validation["zone_fit"]
    rows = {
        "Zones, mean": [sum(fit) / len(fit) for fit in zones.values()],
        "Worst zone": [min(fit) for fit in zones.values()],
    }
    if water := validation["water_fit"]:
        rows["Tank" if season == "heating" else "Return water"] = [water[lead] for lead in zones]
    return Table(
        ["FIT (%)", *(lead.replace("h", " h ahead") for lead in zones)],
        [Row(label, [Cell(number(fit, 1)) for fit in values]) for label, values in rows.items()],
    )


def responses(model: Mapping[str, Any], zone_names: Sequence[str]) -> Table:
    """How each zone followed its set-points in the experiment, the least first."""
    if "response" not in model:
        return Table([], [])
    zones = sorted(zip(model["hvac"]["commanded"], model["response"], zone_names, strict=True))
    rows = [
        Row(name, [Cell(number(response, 2)), Cell("commanded") if commanded else Cell("left alone", "bad")])
        for commanded, response, name in zones
    ]
    return Table(["Zone", "K moved for each K asked", "Under MPC"], rows)


def tuning(summary: Summary) -> Table:
    rows = []
    for name in baselines(summary):
        tuned = summary["controllers"][name].get("tuning", {"best": {}})
        for season, trial in tuned["best"].items():
            settings, violation_k = trial["settings"], trial["worst_zone_violation_k"]
            cells = [Cell(number(settings[key], 2)) for key in ("preheat_hours", "offset_k", "water_c", "reset")]
            reached = Cell(number(violation_k, 3), "bad" if violation_k > tuned["limit_k"] else "")
            rows.append(Row(f"{name}, {season}", [*cells, reached, Cell(number(tuned["limit_k"], 3))]))
    head = ["Baseline", "Early start (h)", "Offset (K)", "Water (°C)", "Reset (K/K)", "Worst zone (K)", "Limit (K)"]
    return Table(head, rows)


def rules(summary: Summary) -> Table:
    tuned = {name: figures["rule"] for name, figures in summary["controllers"].items() if "rule" in figures}
    first: dict[str, Any] = next(iter(tuned.values()), {"settings": {}, "limits": {}})
    rows = [
        Row(f"{device}: {key}", [Cell(number(rule["settings"][device][key], 2)) for rule in tuned.values()])
        for device, settings in first["settings"].items()
        for key in settings
    ]
    for key in first["limits"]:
        cells = [
            Cell(f"{number(reached, 3)} of {number(limit, 3)}", "bad" if reached > limit + 1e-3 else "")
            for reached, limit in ((rule["reached"][key], rule["limits"][key]) for rule in tuned.values())
        ]
        rows.append(Row("Unmet demand (%)" if key == "unmet_percent" else "Worst zone (K)", cells))
    return Table(["", *tuned], rows)


def boptest(summary: Summary) -> Table:
    labels = {
        "tdis_tot": "thermal discomfort (K·h a zone)",
        "ener_tot": "energy (kWh/m²)",
        "cost_tot": f"cost ({summary['prices']['currency']}/m²)".replace("(/", "(per "),
        "pele_tot": "peak 15-minute demand (kW/m²)",
        "time_rat": "compute time over step length",
    }
    controllers = summary["controllers"]
    rows = [
        Row(f"{key}: {label}", [Cell(_compact(figures[key])) for figures in controllers.values()])
        for key, label in labels.items()
    ]
    return Table(["", *controllers], rows)


def timings(summary: Summary) -> Table:
    runs = summary["controllers"].values()
    rows = [
        Row("Mean time a step (ms)", [Cell(significant(1000 * run["step_seconds_mean"])) for run in runs]),
        Row("95th percentile (ms)", [Cell(significant(1000 * run["step_seconds_p95"])) for run in runs]),
        Row("Steps that fell back", [Cell(number(run["fallback_steps"], 0)) for run in runs]),
        Row("Steps that reached the time limit", [Cell(number(run.get("capped_steps", 0), 0)) for run in runs]),
        Row(f"Link to {building(summary)['simulator']}", [Cell(run["coupling"].replace("fmu", "FMU")) for run in runs]),
    ]
    return Table(["", *summary["controllers"]], rows)


def _saving_rows(summary: Summary) -> Iterator[Row]:
    for baseline in baselines(summary) if contenders(summary) else ():
        for word, key in (("raw", "cost"), ("adjusted", "cost_adjusted")):
            cells = [
                _saving(figures["saving_percent"][baseline][key]) if "saving_percent" in figures else Cell(MISSING)
                for figures in summary["controllers"].values()
            ]
            yield Row(f"Saving against {baseline}, {word}", cells)


def _saving(saving: float | None) -> Cell:
    if saving is None:
        return Cell("meaningless", "muted")
    shown = round(saving, 1)
    return Cell(percent(saving), "good" if shown > 0 else "bad" if shown < 0 else "")


def _compact(value: float) -> str:
    if abs(value) < 1e-12:  # Rounding, as when a thermostat sits exactly on the band's edge.
        return "0"
    return f"{value:.2e}" if 0 < abs(value) < 1e-3 else significant(value)


def _with_unit(label: str, unit: str) -> str:
    return f"{label} ({unit})" if unit else label
