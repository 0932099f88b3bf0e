import json
import re

import numpy as np
import pytest
import xarray as xr

import cosim

HOSTILE = "</script><img src=x>.csv"


def store(folder, version=1):
    cost = (("prices.file", "seed", "controller"), np.array([[[10.0], [12.0]], [[22.0], [np.nan]]]))
    xr.Dataset(
        dict.fromkeys(("cost", "cost_adjusted", "worst_zone_violation_k"), cost)
        | {"run": (cost[0][:2], [["a", "b"], ["c", "d"]]), "error": (cost[0][:2], [["", ""], ["", "<b>broke</b>"]])},
        coords={"prices.file": ["a.csv", HOSTILE], "seed": [0, 1], "controller": ["mpc"]},
        attrs={"format": version, "name": "demo", "currency": "EUR", "notes": "Placeholder prices."},
    ).to_netcdf(folder / "sweep.nc")


def test_the_page_is_made_from_the_dataset_alone(tmp_path):
    store(tmp_path)
    page = cosim.write_report(tmp_path).read_text(encoding="utf-8")
    for text in ("+100.0 %", "1 of 2", "&lt;b&gt;broke", "Placeholder prices."):
        assert text in page
    assert "<img src=x>" not in page
    plots = [json.loads(text) for text in re.findall(r'<script type="application/json">(.*?)</script>', page)]
    assert [(box["type"], box["x"], box["y"]) for plot in plots for box in plot["data"]] == [
        ("box", [10, 12, 22], [0, 0, 1])
    ] * 3


def test_a_newer_or_damaged_dataset_is_refused(tmp_path):
    store(tmp_path, version=2)
    with pytest.raises(cosim.InputError, match="Upgrade cosim"):
        cosim.write_report(tmp_path)
    (tmp_path / "sweep.nc").write_text("not NetCDF")
    with pytest.raises(cosim.InputError, match="cannot be read"):
        cosim.write_report(tmp_path)
