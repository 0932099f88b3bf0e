import tomllib

import pytest

from cosim.study.drafts.fmu import draft, facts


@pytest.fixture
def drafted(make_fmu):
    """Variables as `name: "causality unit [attributes]"`."""

    def make(variables, **options):
        changes = {}
        for name, text in variables.items():
            causality, unit, *rest = text.split(" ", 2)
            kind, unit = ("Boolean", "") if unit == "bool" else ("Real", f'unit="{unit}" ' * (unit != "?"))
            changes[name] = (len(changes), kind, causality, unit + "".join(rest))
        text = draft(make_fmu(keep=(), changes=changes, **options), "model.fmu")
        return tomllib.loads(text)["building"], text

    return make


def test_zones_are_told_apart_and_given_their_own_variables(drafted):
    variables = {"TOut": "input K", "HGloHor": "input W/m2", "TSupWat": "output K", "oveDam_u": "input Pa"}
    for zone in ("Liv", "Bed"):
        variables |= {f"reaTZon{zone}_y": "output K", f"QHea{zone}": "output W", f"PFan{zone}": "output W"}
        variables |= {f"oveTSet{side}{zone}_u": "input K" for side in ("Coo", "Hea")}
        variables |= {f"oveTSetHea{zone}_activate": "input bool"}
    building, text = drafted(variables | {"EGasBoi": "output J"})
    assert list(building["zones"]) == ["liv", "bed"]
    assert building["zones"]["bed"] == {
        "temperature": "reaTZonBed_y",
        "heat": "QHeaBed",
        "heating_setpoint": "oveTSetHeaBed_u",
        "heating_activate": "oveTSetHeaBed_activate",
        "cooling_setpoint": "oveTSetCooBed_u",
    }
    assert building["meters"] == {"electricity": ["PFanLiv", "PFanBed"], "natural_gas": "EGasBoi"}
    assert building["inputs"] == {"TOut": "outdoor_c", "HGloHor": "sun_w_m2"}
    assert "#   TSupWat [K]" in text
    assert "#   oveDam_u [Pa] = 0" in text


def test_nothing_is_billed_twice(drafted):
    meters = dict.fromkeys(("EHea", "EFan", "ETot"), "output J") | {"PHea": "output W", "PFan": "output W"}
    building, text = drafted({"T_zone": "output K", "T_set": "input K"} | meters)
    assert building["meters"] == {"electricity": "ETot"}
    assert 'electricity = "ETot"  # CHECK' in text


def test_a_heat_flow_is_the_actuator_the_heat_and_the_meter(drafted):
    building, _ = drafted({"T_in": "output K", "T_amb": "input K", "Q_heat": "input kW", "Q_sol": "input W"})
    assert building["zones"] == {
        "zone": {"temperature": "T_in", "heating": "Q_heat", "heating_full": 10, "heat": "Q_heat"}
    }
    assert building["meters"] == {"electricity": {"variable": "Q_heat", "efficiency": 1}}


def test_a_missing_unit_is_filled_in_only_on_evidence(drafted):
    variables = {"T_room": "output ?", "T_set": 'input ? start="294"', "P_el_kw": "output ?"}
    building, text = drafted(variables)
    assert building["units"] == {"T_set": "K", "P_el_kw": "kw"}
    assert '# T_room = "K"  # CHECK' in text


def test_odd_names_and_descriptions_stay_valid_toml(drafted):
    def edit(xml):
        return xml.replace(' causality="', ' description="two&#10;lines = &quot;&#127;" causality="')

    building, _ = drafted({"a.T['é&quot;\\']": "output K", "x&#10;y = 1": "output Pa"}, edit=edit)
    assert building["zones"]["zone"]["temperature"] == "a.T['é\"\\']"


def test_with_nothing_found_the_draft_says_what_to_fill_in(drafted):
    building, text = drafted({"h": "output m"})
    assert "zones" not in building
    assert "CHECK: no zone temperature" in text


def test_facts(make_fmu):
    rows = facts(make_fmu(3, platform="x86-windows"))
    assert ("kind", "FMI 3.0 co-simulation FMU") in rows
    assert ("binaries", "x86-windows (none for this computer)") in rows
    assert ("input", "TOut [K] = 273.15  -> outdoor_c") in rows
