"""What the scenarios showed, as tables: the violations, the guarantees, and Tables I and II of Ioli et al."""

from collections.abc import Mapping, Sequence
from datetime import date
from math import ceil
from typing import Any

from cosim.report.tables import Cell, Row, Table
from cosim.report.verdict import Summary
from cosim.report.words import MISSING, number

WHERE = {"model_": "on the model", "": "in EnergyPlus"}
"""By the prefix of a figure's key."""

_CONSTRAINTS = {
    "comfort": "outside the comfort band",
    "cooling": "with a set-point that would take heating",
    "chiller": "beyond the chiller's capacity",
    "store": "beyond the store's limits",
}


def with_policy(summary: Summary, *policies: str) -> list[str]:
    return [name for name, figures in summary["controllers"].items() if figures.get("policy") in policies]


def title(summary: Summary, name: str) -> str:
    return f"{name} (knows the future)" if summary["controllers"][name].get("knows_future") else name


def upper(epsilon: float | None) -> str:
    """A bound on a probability, rounded up."""
    return "no bound" if epsilon is None else f"{ceil(1000 * epsilon) / 10:.1f} %"


def _counted(label: str, each: Sequence[Mapping[str, Any]], total: int) -> list[Row]:
    intervals = (own["violation_interval"] for own in each)
    return [
        Row(label, [Cell(f"{own['violating_scenarios']} of {total}") for own in each], "key"),
        Row(
            "… 95 % interval of their share (%)", [Cell(f"{100 * low:.1f}–{100 * high:.1f}") for low, high in intervals]
        ),
    ]


def violations(summary: Summary, prefix: str) -> Table:
    controllers = {name: own for name, own in summary["controllers"].items() if f"{prefix}cost" in own}
    own = [
        {key.removeprefix(prefix): value for key, value in each.items() if key.startswith(prefix)}
        for each in controllers.values()
    ]
    total = summary["scenarios"]["validation"]
    rows = [
        Row("Mean cost", [Cell(number(each["cost"], 2)) for each in own], "key"),
        Row("Worst cost", [Cell(number(each["worst_cost"], 2)) for each in own]),
        *_counted("Scenarios with a violation", own, total),
        *(
            Row(f"… {words}", [Cell(str(each["violations"][key])) for each in own])
            for key, words in _CONSTRAINTS.items()
        ),
        Row("Steps with a violation (%)", [Cell(number(each["violating_steps_percent"], 2)) for each in own]),
    ]
    return Table([WHERE[prefix][0].upper() + WHERE[prefix][1:], *(title(summary, name) for name in controllers)], rows)


def guarantees(summary: Summary) -> Table:
    settings = summary["scenarios"]
    own = {name: figures["guarantee"] for name, figures in summary["controllers"].items() if "guarantee" in figures}
    unless = "" if settings["independent"] else ", were they independent"
    seen = _counted("Validated on the model: a violation, or a cost above h", [*own.values()], settings["validation"])

    def column(key: str) -> list[Any]:
        return [each[key] for each in own.values()]

    rows = {
        "Variables": [f"{count:,}" for count in column("variables")],
        f"Scenarios that Theorem 1 needs for ε = {100 * settings['epsilon']:g} %": [
            f"{count:,}" for count in column("scenarios_needed")
        ],
        f"ε by Theorem 1 from these {settings['design']:,}{unless}": list(map(upper, column("prior_epsilon"))),
        "Scenarios that give the solution by themselves": list(map(str, column("support"))),
        f"ε from that number{unless}": list(map(upper, column("posterior_epsilon"))),
        "The bound h on the cost": [number(cost, 2) for cost in column("cost_bound")],
    }
    return Table(
        [f"With β = {settings['beta']:g}", *own],
        [Row(label, list(map(Cell, texts))) for label, texts in rows.items()] + seen,
    )


def against_best(summary: Summary, names: Sequence[str], violating: bool) -> Table:
    """Each scenario's cost, with its excess over that of `best`: on the model, and then in EnergyPlus."""
    controllers, head, columns = summary["controllers"], ["Scenario"], list[list[str]]()
    best = next(iter(with_policy(summary, "best")), None)
    for prefix, where in (("model_", "Model"), ("", "EnergyPlus")):
        least = _with_mean(controllers[best], f"{prefix}cost") if best else []
        for name in [best, *names] if best else names:
            costs = _with_mean(controllers[name], f"{prefix}cost")
            head.append(f"{where}: {name}")
            columns.append([number(cost, 2) for cost in costs])
            if best and name != best:
                head.append("Excess (%)")
                columns.append([_excess(*pair) for pair in zip(costs, least, strict=True)])
            if violating and name != best:
                head.append("Steps violated (%)")
                shares = _with_mean(controllers[name], f"{prefix}violating_steps_percent")
                columns.append([number(share, 1) for share in shares])
    labels = [*scenario_labels(summary), "Mean"]
    rows = zip(labels, zip(*columns, strict=True), strict=True)
    return Table(head, [Row(label, list(map(Cell, texts)), "key" * (label == "Mean")) for label, texts in rows])


def scenario_labels(summary: Summary) -> list[str]:
    """Each one's number, or its first day."""
    settings = summary["scenarios"]
    days = map(date.fromisoformat, settings.get("validation_days", ()))
    return [f"{day.day} {day:%b}" for day in days] or [str(n + 1) for n in range(settings["validation"])]


def _with_mean(figures: Mapping[str, Any], key: str) -> list[float]:
    return [*figures[f"{key}_by_scenario"], figures[key]]


def _excess(cost: float, least: float) -> str:
    return f"{100 * (cost / least - 1):+z.1f}".replace("-", "−") if least > 1e-9 else MISSING
