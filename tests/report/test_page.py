import base64
import copy
import json
import re
from dataclasses import dataclass, field
from html.parser import HTMLParser

import numpy as np
import pytest
from plotly.offline import get_plotlyjs

from cosim.report.page import write_report
from cosim.study.results import Results

MARKUP = '</script><img src=x onerror="alert(1)"><b>%{y}&amp;'


class Page(HTMLParser):
    """What a reader gets: visible text, table rows by label, and each figure's data."""

    def __init__(self, path):
        super().__init__()
        self.source, self.tags, self.figures, self._texts, self._rows = path.read_text("utf-8"), [], [], [], []
        self._open = None
        self.feed(self.source)
        self.text = " ".join("".join(self._texts).split())
        self.rows = {label: cells for label, *cells in self._rows}

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))
        self._open = dict(attrs).get("type", tag) if tag == "script" else tag
        if tag == "tr":
            self._rows.append([])

    def handle_endtag(self, tag):
        self._open = None

    def handle_data(self, data):
        if self._open == "application/json":
            self.figures.append(json.loads(data))
        elif self._open not in ("script", "style"):
            self._texts.append(data)
        if self._open in ("th", "td"):
            self._rows[-1].append(" ".join(data.split()))

    def traces(self, name):
        return [trace for figure in self.figures for trace in figure["data"] if trace.get("name") == name]

    @property
    def maps(self):
        return [figure["data"][0] for figure in self.figures if figure["data"][0]["type"] == "heatmap"]


def values(encoded):
    flat = np.frombuffer(base64.b64decode(encoded["bdata"]), encoded["dtype"])
    return flat.reshape([int(size) for size in encoded.get("shape", "-1").split(",")])


@dataclass(frozen=True)
class Edited(Results):
    """Results held in memory, for a test to change."""

    runs: dict = field(default_factory=dict)
    fitted: dict | None = None

    def dataset(self, controller):
        return self.runs[controller]

    def model(self):
        return self.fitted if self.summary["fit"] else None

    def keep(self, *names):
        self.summary["controllers"] = {name: self.summary["controllers"][name] for name in names}
        return self.summary["controllers"]

    def change(self, function):
        self.runs.update({name: function(self.runs[name]) for name in self.summary["controllers"]})

    def page(self):
        return Page(write_report(self))


@pytest.fixture(scope="module")
def stored(small_results):
    return {name: small_results.dataset(name) for name in small_results.summary["controllers"]}


@pytest.fixture
def edited(small_results, stored, tmp_path):
    return Edited(tmp_path, copy.deepcopy(small_results.summary), copy.deepcopy(stored), small_results.model())


@pytest.fixture(scope="module")
def page(small_results, tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    for path in [*small_results.folder.glob("*.nc"), small_results.folder / "model.json"]:
        (folder / path.name).write_bytes(path.read_bytes())
    assert write_report(Results(folder, small_results.summary)) == folder / "report.html"
    return Page(folder / "report.html")


def test_the_verdict_gives_the_summarys_numbers(page, small_results):
    controllers = small_results.summary["controllers"]
    for label, key, decimals in (
        ("Bill (EUR)", "cost", 2),
        ("Adjusted cost (EUR)", "cost_adjusted", 2),
        ("Worst zone's mean distance outside the band (K)", "worst_zone_violation_k", 3),
        ("Fans, not billed (kWh)", "fans_kwh", 1),
    ):
        assert page.rows[label] == [f"{run[key]:.{decimals}f}".replace("-", "−") for run in controllers.values()]
    for baseline, savings in controllers["mpc"]["saving_percent"].items():
        for word, key in (("raw", "cost"), ("adjusted", "cost_adjusted")):
            assert page.rows[f"Saving against {baseline}, {word}"][0] == f"{savings[key]:z.1f} %".replace("-", "−")
    lead = page.text.partition("The controller's model")[0]
    for words in ("On adjusted cost, mpc", "Placeholder prices.", "flatter", "Exact", *small_results.summary["notes"]):
        assert words in lead


def test_the_page_loads_nothing(page):
    assert page.source.count(get_plotlyjs()) == 1
    assert [value for _, attrs in page.tags for key, value in attrs.items() if key in ("src", "href")] == ["data:,"]
    assert not re.search(r"https?:|url\(|@import", page.source.replace(get_plotlyjs(), ""))


def test_flows_are_steps_in_kw_and_states_stand_at_the_end_of_their_step(page, stored):
    bought, tank = page.traces("Import")[0], page.traces("Tank")[0]
    assert (bought["line"]["shape"], bought["x"][0], bought["x"][-1]) == ("hv", "2018-01-15", "2018-01-16")
    assert values(bought["y"])[:-1] == pytest.approx(6 * stored["mpc"]["grid_import"].values, abs=1e-4)
    assert (tank["x"][0], tank["x"][-1]) == ("2018-01-15T00:10", "2018-01-16")
    assert values(tank["y"]) == pytest.approx(stored["mpc"]["tank_c"].values)
    assert np.nanmin(values(page.traces("Heat pump set-point")[0]["y"])) > 15


def test_the_models_fit_is_shown(page, small_results):
    fitted = small_results.model()["seasons"]["heating"]
    assert f"order {fitted['chosen']['order']}," in page.text
    assert page.rows["Zones, mean"] == [f"{fit:.1f}".replace("-", "−") for fit in small_results.summary["fit"].values()]
    assert values(page.traces("Predicted 6 h ahead")[0]["y"]) == pytest.approx(
        fitted["validation"]["sample_predicted_c"]
    )


def test_comfort_maps_agree_with_the_scores_on_one_scale(page, small_results):
    assert len({(cells["zmin"], cells["zmax"]) for cells in page.maps}) == 1
    for cells, run in zip(page.maps, small_results.summary["controllers"].values(), strict=True):
        assert np.abs(values(cells["z"])).mean(axis=1).max() == pytest.approx(run["worst_zone_violation_k"], abs=1e-6)


def test_requests_are_green_if_fulfilled_and_orange_if_not(edited):
    run = edited.keep("mpc-dr")["mpc-dr"]
    run["requests"] = [run["requests"][0] | {"name": name, "fulfilled": name == "met"} for name in ("met", "missed")]
    page = edited.page()
    assert (page.rows["met"][-1], page.rows["missed"][-1]) == ("fulfilled", "not fulfilled")
    shapes = next(figure["layout"]["shapes"] for figure in page.figures if figure["layout"].get("shapes"))
    met, missed = ([int(part) for part in re.findall(r"\d+", shape["fillcolor"])[:3]] for shape in shapes)
    assert (np.argmax(met), np.argmax(missed)) == (1, 0)


def test_users_names_stay_text(edited):
    summary, run = edited.summary, edited.keep("mpc-dr")["mpc-dr"]
    zones = [f"{MARKUP}{zone}" for zone in range(3)]
    summary.update(name=MARKUP, description=MARKUP, weather=MARKUP, notes=[MARKUP], controllers={MARKUP: run})
    summary["prices"].update(name=MARKUP, currency=MARKUP)
    summary["devices"] = {MARKUP: "store"}
    run["requests"][0]["name"] = MARKUP
    edited.runs[MARKUP] = (
        edited.runs["mpc-dr"].assign_coords(zone=zones).rename(battery_energy_kwh=f"{MARKUP}_energy_kwh")
    )
    edited.fitted["zone_names"] = zones
    edited.fitted["seasons"]["heating"]["validation"]["sample_zone"] = zones[0]
    page = edited.page()
    assert f"Zones under {MARKUP}" in page.text
    assert not {"img", "b"} & {tag for tag, _ in page.tags}
    figures = json.dumps(page.figures)
    assert "&lt;img" in figures
    assert not re.search(r"<img|</script|<b>%", figures)


def test_only_baselines(edited):
    edited.keep("thermostat", "pi")
    edited.summary["fit"] = {}
    page = edited.page()
    assert "No MPC was run" in page.text
    assert not re.search("FIT|Saving against|Forecast", page.text)
    assert len(page.maps) == 2
    assert "pi, heating" in page.rows


def test_only_mpc_with_one_zone_no_devices_and_no_currency(edited):
    edited.keep("mpc")["mpc"]["saving_percent"] = {}
    edited.summary.update(zones=1, devices={})
    edited.summary["prices"]["currency"] = ""
    edited.change(lambda run: run.isel(zone=[1]))
    page = edited.page()
    assert "No baseline was run" in page.text
    assert not re.search(r"Saving against|Baseline settings|\(\)|\(/", page.text)
    assert "Bill" in page.rows
    assert (len(page.traces("Temperature")), page.traces("Stored")) == (1, [])


def test_several_devices_and_both_seasons(edited):
    edited.keep("thermostat")
    edited.summary["seasons"] = ["heating", "cooling"]
    edited.summary["devices"] |= {"car": "store", "roof": "source", "lift": "load"}
    edited.fitted["seasons"]["cooling"] = edited.fitted["seasons"]["heating"]
    run = edited.runs["thermostat"]
    run["car_energy_kwh"] = run["roof_kwh"] = run["roof_available_kwh"] = run["lift_kwh"] = run["pv_kwh"]
    run["cooling_season"][72:] = 1
    page = edited.page()
    assert [len(page.traces(name)) for name in ("Stored", "Available", "Used", "Measured")] == [2, 2, 3, 2]
    assert "heat pumps and lift" in page.text
    assert {"Tank", "Return water"} <= page.rows.keys()
    cooling = [False] * 72 + [True] * 72
    assert np.isnan(values(page.traces("Tank")[0]["y"])).tolist() == cooling
    assert np.isfinite(values(page.traces("Return")[0]["y"])).tolist() == cooling


@pytest.mark.parametrize(("zones", "steps"), [(1260, 432), (3, 52_560)])
def test_a_large_run_stays_small_and_keeps_single_violations(edited, zones, steps):
    run = edited.runs["mpc"].isel(zone=np.arange(zones) % 3, time=np.arange(steps) % 144)
    run = run.assign_coords(zone=[f"office_{zone}" for zone in range(zones)])
    run["zone_temperature"][:] = 22
    run["zone_temperature"][301, 1] = run["comfort_min"].values[301, 1] - 3
    run["zone_temperature"][-2, -1] = run["comfort_max"].values[-2, -1] + 2
    edited.summary.update(zones=zones, steps=steps)
    edited.change(lambda _: run)
    page = edited.page()
    assert len(page.source.encode()) < 12e6
    assert [(values(cells["z"]).min(), values(cells["z"]).max()) for cells in page.maps] == [(-3, 2)] * 4
    temperature, low = (values(page.traces(name)[0]["y"]) for name in ("Temperature", "Comfort band"))
    assert (temperature - low).min() == -3
    assert ("flatter" in page.text) == (steps < 7 * 144)
