"""The report of a study of scenarios."""

from collections.abc import Iterator
from pathlib import Path

from cosim.report import scenario_figures as figures
from cosim.report import scenario_tables, tables, verdict, words
from cosim.report.html import embed, render
from cosim.report.panels import Panel, stack
from cosim.report.scenario_tables import WHERE, against_best, title, upper, with_policy
from cosim.report.section import Block, Section
from cosim.report.series import Timeline
from cosim.report.verdict import Summary
from cosim.study.files import write_text
from cosim.study.results import REPORT, Results

_POLICIES = {
    "none": "follows one set-point profile in every scenario, with no store.",
    "partial": "moves its set-points with the weather measured so far, with no store.",
    "full": "moves its set-points and the store's power with the weather measured so far.",
    "best": "knows each scenario beforehand, and has no store. It is a yardstick, and cannot be built.",
    "certainty-equivalent": "is planned for the mean design scenario alone, with no store.",
}


def write_report(results: Results) -> Path:
    summary = results.summary
    comparison, total = tables.comparison(summary), summary["scenarios"]["validation"]
    page = render(
        "scenarios.html",
        summary=summary,
        scope=[
            f"{words.count(total, 'scenario')} of {words.count(verdict.run_days(summary), 'day')}",
            words.count(summary["zones"], "zone"),
            f"{words.number(summary['floor_area_m2'], 0)} m²",
            f"{summary['step_length_s'] / 60:g}-minute steps",
        ],
        headline=_headline(summary),
        findings={name: _finding(summary, name) for name in summary["controllers"]},
        cautions=[*_guarantee_words(summary), *verdict.cautions(summary)],
        comparison=tables.Table(
            ["Means in EnergyPlus", *(title(summary, name) for name in comparison.head[1:])], comparison.rows
        ),
        sections=[*_violations(summary), *_costs(summary), *_operation(results), _model(results), _details(summary)],
    )
    write_text(path := results.folder / REPORT, page)
    return path


def _headline(summary: Summary) -> str:
    costs = {name: own["cost"] for name, own in summary["controllers"].items()}
    compared = with_policy(summary, "none", "partial", "full") or list(costs)
    ranked = (
        f"{words.money(costs[name], summary['prices']['currency'])} under {title(summary, name)}"
        for name in sorted(compared, key=costs.__getitem__)
    )
    return f"On scenarios that no design has seen, the mean bill is {words.listed(ranked)}."


def _finding(summary: Summary, name: str) -> str:
    own, total = summary["controllers"][name], summary["scenarios"]["validation"]
    kind = f"{_POLICIES[own['policy']]} It" if "policy" in own else ""
    if own["kind"] == "mpc":
        kind = f"plans with forecasts {'that are exact' if summary['forecast'] == 'exact' else summary['forecast']}. It"
    on_model = f" ({own['model_violating_scenarios']} on the model)" if "policy" in own else ""
    cost = words.money(own["cost"], summary["prices"]["currency"])
    violating = f"{own['violating_scenarios']} of {total} scenarios{on_model}"
    return f"{kind} costs {cost}, and violates a constraint in {violating}."


def _guarantee_words(summary: Summary) -> Iterator[tuple[str, str]]:
    settings = summary["scenarios"]
    wish = f"a violation probability of {100 * settings['epsilon']:g} %"
    if not settings["independent"]:
        yield (
            "No guarantee.",
            "The scenarios are the days of one summer, and those within a set overlap or follow one another. "
            f"Theorem 1 needs independent ones to give {wish}, and the intervals below are too narrow.",
        )
        return
    for name, own in summary["controllers"].items():
        if (given := own.get("guarantee")) is None:
            continue
        prior, posterior = given["prior_epsilon"], given["posterior_epsilon"]
        met = any(epsilon is not None and epsilon <= settings["epsilon"] for epsilon in (prior, posterior))
        yield (
            f"{name}: {wish} is {'' if met else 'not '}guaranteed.",
            f"Theorem 1 gives {upper(prior)}, and the solution's support gives {upper(posterior)}. A bound is wrong "
            f"with a probability of at most {settings['beta']:g}. It is about the model under the generator's weather, "
            "and not about EnergyPlus or real weather.",
        )


def _violations(summary: Summary) -> Iterator[Section]:
    blocks = [
        Block(table=scenario_tables.violations(summary, prefix))
        for prefix in WHERE
        if any(f"{prefix}cost" in own for own in summary["controllers"].values())
    ]
    caption = (
        "The intervals are Clopper and Pearson's, for independent scenarios. On the model, a set-point that would take "
        "heating gives negative cooling. In EnergyPlus the zone floats below it, and the store trims what it cannot do."
    )
    yield Section("Costs and violations", [*blocks, Block(caption=caption)])
    if with_policy(summary, "none", "partial", "full"):
        text = (
            "ε bounds the probability that, on the model, a new scenario violates a constraint or costs more than h. "
            "Theorem 1 gives it from the number of variables, before the programme is solved. The other bound comes "
            "afterwards, from the number of scenarios that decide the solution."
        )
        yield Section(
            "What the design scenarios support", [Block(text=text, table=scenario_tables.guarantees(summary))]
        )


def _costs(summary: Summary) -> Iterator[Section]:
    blocks = []
    if names := with_policy(summary, "none", "partial", "full"):
        blocks += [
            Block(f"Figure 5: costs {where}", figure=embed(figures.cost_bars(summary, names, prefix)))
            for prefix, where in WHERE.items()
        ]
    caption = "The excess is over the cost with the future known. None of these uses the store."
    if names := with_policy(summary, "none", "partial"):
        blocks.append(Block("Table I: without and with feedforward", caption, against_best(summary, names, False)))
    if names := with_policy(summary, "certainty-equivalent"):
        blocks.append(Block("Table II: certainty equivalence", caption, against_best(summary, names, True)))
    if blocks:
        yield Section("Scenario by scenario", blocks)


def _operation(results: Results) -> Iterator[Section]:
    summary, blocks, disturbances = results.summary, [], list[Panel]()
    timeline = Timeline(summary["start"], summary["step_length_s"], summary["steps"], summary["steps"])
    caption = "Lines are means over the validation scenarios, and shading is their range."
    for name, own in summary["controllers"].items():
        run = results.dataset(name)
        disturbances = disturbances or list(figures.disturbance_panels(run, timeline, summary["prices"]["currency"]))
        panels = list(figures.operation_panels(run, timeline, summary["device_kinds"]))
        heading = f"{'Figure 4: set-points under' if own.get('policy') == 'none' else 'Under'} {title(summary, name)}"
        blocks.append(Block(heading, figure=embed(stack(panels, timeline)), caption=caption))
    yield Section("Operation in EnergyPlus", blocks)
    settings = summary["scenarios"]
    source = (
        "They are drawn independently from a generator that is fitted to the weather file's summer."
        if settings["independent"]
        else "Each begins on a summer day of the weather file, and goes on with the next days of its own set. "
        "No day is in both sets."
    )
    text = (
        f"There are {settings['design']:,} scenarios for design and {settings['validation']:,} for validation. "
        f"{source} All are played from {words.day(summary['start'])}, after the same lead-in, with random occupancy."
    )
    block = Block(
        "Figures 2 and 3: prices and disturbances", text, figure=embed(stack(disturbances, timeline)), caption=caption
    )
    yield Section("The scenarios", [block])


def _model(results: Results) -> Section:
    model = results.model()
    assert model is not None
    checked = model["seasons"]["cooling"]["validation"]
    text = (
        "Cooling is affine in the zones' temperatures and the disturbances (Eq. 2). It is fitted to an experiment in "
        "EnergyPlus that has no validation scenario's weather, and checked here on further days of that experiment. "
        "A FIT of 100 % is perfect, and 0 % is no better than the mean."
    )
    rows = [
        tables.Row(zone, [tables.Cell(words.number(fit, 1)), tables.Cell(words.number(error_kw, 2))])
        for zone, fit, error_kw in zip(model["zone_names"], checked["fit_percent"], checked["error_kw"], strict=True)
    ]
    table = tables.Table(["Zone", "FIT (%)", "Root mean square error (kW)"], rows)
    figure = embed(figures.fit_figure(checked, model["step_seconds"]))
    return Section("The model", [Block("", text, table, figure, "The first of those days, for all zones together.")])


def _details(summary: Summary) -> Section:
    blocks = (
        Block("BOPTEST indicators", table=tables.boptest(summary)),
        Block("Computing time", table=tables.timings(summary)),
    )
    return Section("Details", blocks)
