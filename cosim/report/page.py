"""The report of one run: gathers the verdict, tables and figures, and writes `report.html`."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from cosim.report import comfort, heat, home, plant, solving, tables, validation, verdict, words
from cosim.report.html import embed, render
from cosim.report.panels import stack
from cosim.report.section import Section
from cosim.report.series import Timeline
from cosim.study.files import write_text
from cosim.study.results import REPORT, Results

# Shared among the controllers. With Plotly's own 5 MB, they hold the page under 12 MB.
_POINTS, _MAP_CELLS = 200_000, 250_000
_LINES_A_CONTROLLER, _LINES_A_DEVICE = 20, 2
# Each yields nothing for a study without its devices.
_SECTIONS: tuple[Callable[[Results], Iterator[Section]], ...] = (home.sections, heat.sections, solving.sections)


def write_report(results: Results) -> Path:
    """Write `report.html` into the run's folder. It needs no other file and no network."""
    summary = results.summary
    page = render(
        "report.html",
        summary=summary,
        building=verdict.building(summary),
        scope=_scope(summary),
        verdict=verdict.verdict(summary),
        same_comfort=words.kelvin(verdict.SAME_COMFORT_K),
        cautions=list(verdict.cautions(summary)),
        conditions=list(verdict.conditions(summary)),
        comparison=tables.comparison(summary),
        models=list(_models(results)),
        tuning=tables.tuning(summary),
        rules=tables.rules(summary),
        sections=[section for sections in _SECTIONS for section in sections(results)],
        boptest=tables.boptest(summary),
        timings=tables.timings(summary),
        **_runs(results),
    )
    path = results.folder / REPORT
    write_text(path, page)
    return path


def _scope(summary: verdict.Summary) -> list[str]:
    return [
        f"{words.count(verdict.run_days(summary), 'day')} from {words.day(summary['start'])}",
        words.listed(summary["seasons"]),
        *([words.count(summary["zones"], "zone")] if summary["zones"] else []),
        f"{words.number(summary['floor_area_m2'], 0)} m²",
        f"{summary['step_length_s'] / 60:g}-minute steps",
    ]


def _models(results: Results) -> Iterator[dict[str, Any]]:
    model = results.model()
    if model is None:
        return
    for season, fitted in model["seasons"].items():
        if "zones" not in fitted:
            continue
        checked = fitted["validation"]
        yield {
            "season": season,
            "chosen": fitted["chosen"],
            "candidates": words.count(len(fitted["candidates"]), "candidate"),
            "prediction": embed(validation.prediction_figure(checked, model["step_seconds"])),
            "fit": embed(validation.fit_figure(checked, model["zone_names"])),
            "from_file": not fitted["candidates"],
            "energy": [
                f"{words.percent(fit)} for {fuel.replace('_', ' ')}"
                for fuel, fit in checked.get("energy_fit", {}).items()
            ],
            "responses": tables.responses(fitted, model["zone_names"]),
            "table": tables.fits(season, checked),
        }


def _runs(results: Results) -> dict[str, Any]:
    summary = results.summary
    names, currency = verdict.contenders(summary) + verdict.baselines(summary), summary["prices"]["currency"]
    lines = len(names) * (_LINES_A_CONTROLLER + _LINES_A_DEVICE * len(summary["devices"]))
    timeline = Timeline(summary["start"], summary["step_length_s"], summary["steps"], _POINTS // lines)
    runs: list[dict[str, Any]] = []
    maps = []
    for name in names:
        run, requests = results.dataset(name), summary["controllers"][name]["requests"]
        if not runs:
            weather = embed(stack(plant.weather_panels(run, timeline), timeline))
            zones = comfort.sample_zones(run) if summary["zones"] else []
        plant_panels = plant.plant_panels(run, timeline, summary["devices"], currency, verdict.fuels(summary))
        runs.append(
            {
                "name": name,
                "plant": embed(stack(plant_panels, timeline, requests)),
                "requests": tables.requests(requests, currency),
            }
        )
        if zones:
            runs[-1]["zones"] = embed(stack(list(comfort.zone_panels(run, timeline, zones)), timeline, requests))
            maps.append(comfort.comfort_map(run, _MAP_CELLS // len(names)))
        del run  # A year of a large building takes gigabytes, so only one is held at a time.
    for shown, cells in zip(runs, maps, strict=False):
        shown["map"] = embed(comfort.map_figure(cells, timeline, comfort.shared_limit_k(maps)))
    return {
        "weather": weather,
        "runs": runs,
        "thinned": timeline.thinned,
        "map_merged": any(cells.outside_k.shape != (summary["zones"], summary["steps"]) for cells in maps),
    }
