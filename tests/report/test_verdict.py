import pytest

from cosim.report.tables import boptest
from cosim.report.verdict import cautions, conditions, verdict


def summary_of(saving=(20.0, 25.0), mpc=None, pi=None):
    run = {"cost": 100.0, "cost_adjusted": 100.0, "worst_zone_violation_k": 0.05, "tdis_tot": 2.0}
    run |= {"demand_response": False, "requests": [], "fallback_steps": 0}
    ours = {"cost": 80.0, "cost_adjusted": 75.0}
    ours |= {"saving_percent": {"pi": dict(zip(("cost", "cost_adjusted"), saving, strict=True))}}
    return {
        "zones": 3,
        "steps": 7 * 144,
        "step_length_s": 600,
        "prices": {"name": "tariff", "currency": "EUR", "placeholder": False},
        "controllers": {"pi": run | (pi or {}), "mpc": run | ours | (mpc or {})},
    }


def said(summary):
    found = verdict(summary)
    return " ".join(" ".join([found.headline, *found.findings.values()]).split())


def test_a_saving_is_given_raw_and_adjusted_beside_comfort():
    text = said(summary_of())
    assert text.startswith("On adjusted cost, mpc saves 25.0 % against pi. Comfort is as good or better.")
    assert "80.00 EUR (75.00 EUR adjusted)" in text
    assert "On the raw bill, mpc saves 20.0 %." in text


@pytest.mark.parametrize(
    ("summary", "words"),
    [
        (summary_of((-3.0, -4.0)), "mpc does not save against pi (it costs 4.0 % more)"),
        (summary_of((0.01, 0.01)), "mpc does not save against pi (it costs the same)"),
        (summary_of((-3.0, 25.0), {"cost": 103.0}), "25.0 % against pi. Its raw bill is higher than that of pi."),
        (summary_of(mpc={"worst_zone_violation_k": 0.2}), "It is less comfortable than pi."),
        (summary_of(mpc={"tdis_tot": 6.0}), "mpc is the less comfortable: 6.00 K·h a zone against 2.00"),
        (summary_of((None, 25.0)), "raw cost of pi is zero or negative, so a percentage of it is meaningless"),
        (summary_of((None, None), {"cost_adjusted": -5.0}, {"cost_adjusted": -2.0}), "saves 3.00 EUR against pi"),
        (summary_of((None, None), {"cost_adjusted": -1.0}, {"cost_adjusted": -2.0}), "it costs 1.00 EUR more"),
    ],
)
def test_unwelcome_results_are_said_plainly(summary, words):
    assert words in said(summary)


def test_a_week_at_real_prices_is_flagged_only_for_fallbacks():
    assert not list(cautions(summary_of()))
    summary = summary_of(mpc={"fallback_steps": 3, "fallbacks": {"last plan": 3}})
    assert dict(cautions(summary)) == {"Fallbacks.": "mpc fell back in 3 of 1,008 steps (last plan: 3)."}


def test_the_forecast_and_the_billed_meters_are_named():
    given = {"forecast": "with errors in gains", "billed": ["heat_pump", "fans"], "devices": {}, "weather": "Turin"}
    lines = dict(conditions(summary_of() | given))
    assert "with errors in gains" in lines["Forecast"]
    assert "heat pumps and fans. Not billed: pumps" in lines["Billed"]


def test_a_placeholder_fuel_price_is_named_in_the_currency_that_it_is_billed_in():
    summary = summary_of() | {"fuels": {"natural_gas": {"price": 0.025, "placeholder": True}}}
    summary["prices"]["currency"] = "DKK"
    assert "billed at 0.025 DKK a kWh" in dict(cautions(summary))["Placeholder price of natural gas."]


def test_rounding_is_not_shown_as_discomfort():
    others = dict.fromkeys(("ener_tot", "cost_tot", "pele_tot", "time_rat"), 6e-9)
    rows = boptest(summary_of(mpc=others | {"tdis_tot": 4e-15}, pi=others)).rows
    assert [row.cells[1].text for row in rows[:2]] == ["0", "6.00e-09"]
