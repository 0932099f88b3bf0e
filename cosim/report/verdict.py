"""What the run showed, in sentences, and what the reader must know before trusting them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from cosim.report.words import count, kelvin, listed, money, number, percent

Summary = Mapping[str, Any]

_LARGE_METERS = {"heat_pump": "heat pumps", "fans": "fans", "pumps": "pumps"}
# Far below what an occupant or a room sensor could tell apart.
SAME_COMFORT_K = 0.005
# A smaller saving would be printed as 0.0 %.
_SAME_COST_PERCENT = 0.05
_FAR_K, _FAR_PERCENT = 0.3, 5.0
_POOR_FIT_PERCENT = 30.0
_SAME_RMSE_K = 0.05


@dataclass(frozen=True)
class Verdict:
    headline: str
    findings: Mapping[str, str]
    """By controller, what is said after its name."""


def run_days(summary: Summary) -> float:
    return float(summary["steps"] * summary["step_length_s"] / 86400)


def meters(summary: Summary) -> dict[str, str]:
    """The words for each of the run's electricity meters."""
    return _LARGE_METERS if "heat_pump" in summary["billed"] else dict.fromkeys(summary["billed"], "HVAC")


def fuels(summary: Summary) -> dict[str, str]:
    """The words for each other fuel."""
    return {fuel: fuel.replace("_", " ") for fuel in summary.get("fuels", ())}


def building(summary: Summary) -> Summary:
    return dict(summary.get("building", {"simulator": "EnergyPlus"}))


def baselines(summary: Summary) -> list[str]:
    return [name for name, figures in summary["controllers"].items() if "saving_percent" not in figures]


def contenders(summary: Summary) -> list[str]:
    """All others. Those without demand response come first, because the baselines have none either."""
    controllers = summary["controllers"]
    names = [name for name, figures in controllers.items() if "saving_percent" in figures]
    return sorted(names, key=lambda name: controllers[name]["demand_response"])


def verdict(summary: Summary) -> Verdict:
    ours, theirs = contenders(summary), baselines(summary)
    if not ours or not theirs:
        headline = f"No {'baseline' if ours else 'MPC'} was run, so there is no saving to report."
        return Verdict(headline, {name: _alone(summary, name) for name in ours + theirs})
    lead, *others = ours
    findings = {lead: _alone(summary, lead)}
    findings |= {baseline: _against(summary, lead, baseline) for baseline in theirs}
    findings |= {name: f"{_alone(summary, name)} {_headline(summary, name, theirs)}" for name in others}
    return Verdict(_headline(summary, lead, theirs), findings)


def cautions(summary: Summary) -> Iterator[tuple[str, str]]:
    """Each as a title and its explanation."""
    if summary["prices"]["placeholder"]:
        yield "Placeholder prices.", "Costs and savings are illustrative until the study is run with the real tariff."
    for fuel, words in fuels(summary).items():
        if summary["fuels"][fuel]["placeholder"]:
            price = f"{summary['fuels'][fuel]['price']:g} {summary['prices']['currency']}".strip() + " a kWh"
            yield f"Placeholder price of {words}.", f"It is billed at {price} until the study sets prices.fuels.{fuel}."
    for text in building(summary).get("placeholders", ()):
        yield "Placeholder efficiency.", text
    if (fit := summary.get("fit", {}).get("6h", 100)) < _POOR_FIT_PERCENT:
        yield (
            "A poor model.",
            f"Its FIT six hours ahead is {percent(fit)}, so MPC plans on predictions that are little use.",
        )
    for text in summary.get("faults", ()):
        yield "Injected fault.", text
    far = [name for name, figures in summary["controllers"].items() if figures["worst_zone_violation_k"] > _FAR_K]
    if far:
        everyone = len(far) == len(summary["controllers"]) and not summary.get("faults")
        yield (
            "Comfort was not kept.",
            f"Under {listed(far)}, the worst zone is on average over {_FAR_K:g} K outside its band."
            + " The plant may be too small for this weather, or have no heating or no cooling." * everyone,
        )
    if short := [
        name for name, figures in summary["controllers"].items() if figures.get("unmet_percent", 0) > _FAR_PERCENT
    ]:
        yield (
            "Heat demand was not met.",
            f"Under {listed(short)}, over {_FAR_PERCENT:g} % of it is left. The plant may be too small.",
        )
    if run_days(summary) < 7:
        yield (
            f"A short run: {count(run_days(summary), 'day')}.",
            "Runs of under a week flatter a controller that lets the walls cool (or warm, in summer), "
            "because restoring them is not in the bill.",
        )
    for name, figures in summary["controllers"].items():
        for key, kwh in figures.items():
            if key.endswith("_overload_kwh") and kwh > 0.01:
                yield (
                    "The plant is too small.",
                    f"Under {name}, {key.removesuffix('_overload_kwh')} gave {number(kwh, 1)} kWh beyond its capacity.",
                )
        if breach_kwh := figures.get("grid_breach_kwh"):
            yield "Grid limits were not kept.", f"Under {name}, {number(breach_kwh, 3)} kWh were beyond them."
        if figures["fallback_steps"]:
            ways = ", ".join(f"{way}: {steps:,}" for way, steps in figures["fallbacks"].items())
            yield (
                "Fallbacks.",
                f"{name} fell back in {figures['fallback_steps']:,} of {count(summary['steps'], 'step')} ({ways}).",
            )
        if capped := figures.get("capped_steps"):
            yield "Time limit.", f"{name} ran out of time in {count(capped, 'step')}, so another run may differ."


def conditions(summary: Summary) -> Iterator[tuple[str, str]]:
    """What the figures rest on, each as a label and a line."""
    if contenders(summary):
        exact = "Exact: MPC knew the weather and internal gains ahead, which a real controller does not."
        yield "Forecast", exact if summary["forecast"] == "exact" else f"MPC used forecasts {summary['forecast']}."
    loads = [name for name, role in summary["devices"].items() if role == "load"]
    named = [meters(summary)[meter] for meter in summary["billed"]]
    billed = f"Electricity bought for the {listed(named + loads)}."
    if free := [words for meter, words in meters(summary).items() if meter not in summary["billed"]]:
        billed += f" Not billed: {listed(free)}, whose energy is in the table."
    if others := fuels(summary):
        priced = [f"{words} at {summary['fuels'][fuel]['price']:g} a kWh" for fuel, words in others.items()]
        billed += f" Also its {listed(priced)}."
    yield "Billed", billed
    if file := building(summary).get("file"):
        yield "Building", file
    yield "Prices", summary["prices"]["name"] + " (placeholder)" * summary["prices"]["placeholder"]
    yield "Weather", summary["weather"]


def _headline(summary: Summary, name: str, others: list[str]) -> str:
    costs = listed(_cost_clause(summary, name, other) for other in others)
    worse = [other for other in others if _less_comfortable(summary, name, other)]
    comfort = f"It is less comfortable than {listed(worse)}." if worse else "Comfort is as good or better."
    rmse_k = {other: figures.get("occupied_rmse_k", 0.0) for other, figures in summary["controllers"].items()}
    if not worse and (closer := [other for other in others if rmse_k[name] > rmse_k[other] + _SAME_RMSE_K]):
        comfort = f"It keeps the band as well, but strays further from the reference than {listed(closer)}."
    if "unmet_percent" in summary["controllers"][name]:
        unmet = {other: figures["unmet_percent"] for other, figures in summary["controllers"].items()}
        short = [other for other in others if unmet[name] > unmet[other] + _SAME_COST_PERCENT]
        served = f"It leaves more heat demand unmet than {listed(short)}." if short else "Heat demand is met as well."
        comfort = f"{comfort} {served}" if summary["zones"] else served
    bills = {other: figures["cost"] for other, figures in summary["controllers"].items()}
    cheaper = [other for other in others if round(bills[other], 2) < round(bills[name], 2)]
    raw = f" Its raw bill is higher than that of {listed(cheaper)}." if cheaper else ""
    savings = [summary["controllers"][name]["saving_percent"][other]["cost_adjusted"] for other in others]
    idle = summary["controllers"][name].get("kind") == "mpc" and any(
        summary["controllers"][other].get("kind") == "native" for other in others
    )
    idle = idle and all(saving is not None and saving < _SAME_COST_PERCENT for saving in savings)
    plainly = " MPC does not lower this building's bill on these days, at these prices." * idle
    return f"On adjusted cost, {name} {costs}.{raw} {comfort}{plainly}"


def _cost_clause(summary: Summary, name: str, other: str) -> str:
    ours, theirs = summary["controllers"][name], summary["controllers"][other]
    saving = ours["saving_percent"][other]["cost_adjusted"]
    if saving is None:
        saved = round(theirs["cost_adjusted"] - ours["cost_adjusted"], 2)
        size = money(abs(saved), summary["prices"]["currency"])
    else:
        saved = saving if abs(saving) >= _SAME_COST_PERCENT else 0
        size = percent(abs(saving))
    if saved > 0:
        return f"saves {size} against {other}"
    return f"does not save against {other} (it costs {f'{size} more' if saved else 'the same'})"


def _less_comfortable(summary: Summary, name: str, other: str) -> bool:
    return max(_extra_discomfort_k(summary, name, other)) > SAME_COMFORT_K


def _extra_discomfort_k(summary: Summary, name: str, other: str) -> tuple[float, float]:
    """In the worst zone, and in the mean over zones."""
    ours, theirs = summary["controllers"][name], summary["controllers"][other]
    return (
        ours["worst_zone_violation_k"] - theirs["worst_zone_violation_k"],
        (ours["tdis_tot"] - theirs["tdis_tot"]) / (24 * run_days(summary)),
    )


def _alone(summary: Summary, name: str) -> str:
    figures, currency = summary["controllers"][name], summary["prices"]["currency"]
    text = f"has a bill of {money(figures['cost'], currency)} ({money(figures['cost_adjusted'], currency)} adjusted)"
    if summary["zones"]:
        text += (
            f", and its worst zone is on average {kelvin(figures['worst_zone_violation_k'])} outside the comfort band"
        )
    text += _unmet(figures)
    if figures["requests"]:
        text += (
            f" It fulfils {figures['dr_fulfilled']} of {count(len(figures['requests']), 'demand-response request')} "
            f"and earns {money(figures['dr_reward'], currency)}, which the bill and savings leave out."
        )
    return text


def _unmet(figures: Mapping[str, Any]) -> str:
    """The end of a sentence."""
    return (
        f". It leaves {percent(figures['unmet_percent'])} of the heat demand unmet."
        if "unmet_percent" in figures
        else "."
    )


def _against(summary: Summary, name: str, other: str) -> str:
    ours, theirs = summary["controllers"][name], summary["controllers"][other]
    currency, savings = summary["prices"]["currency"], ours["saving_percent"][other]
    text = f"has a bill of {money(theirs['cost'], currency)} ({money(theirs['cost_adjusted'], currency)} adjusted)"
    if summary["zones"]:
        text += f", with its worst zone {kelvin(theirs['worst_zone_violation_k'])} outside"
    text += _unmet(theirs)
    raw, adjusted = savings["cost"], savings["cost_adjusted"]
    if raw is not None and raw >= _SAME_COST_PERCENT:
        text += f" On the raw bill, {name} saves {percent(raw)}."
    elif raw is not None:
        extra = money(ours["cost"] - theirs["cost"], currency)
        more = f"{extra} ({percent(-raw)}) more" if raw <= -_SAME_COST_PERCENT else "the same"
        text += f" On the raw bill, {name} does not save: it pays {more}."
    if raw is None or adjusted is None:
        which = listed(word for word, saving in (("raw", raw), ("adjusted", adjusted)) if saving is None)
        text += f" The {which} cost of {other} is zero or negative, so a percentage of it is meaningless."
    worst_k, mean_k = _extra_discomfort_k(summary, name, other)
    if worst_k <= SAME_COMFORT_K < mean_k:
        text += (
            f" Over all zones, {name} is the less comfortable: "
            f"{number(ours['tdis_tot'], 2)} K·h a zone against {number(theirs['tdis_tot'], 2)}."
        )
    return text
