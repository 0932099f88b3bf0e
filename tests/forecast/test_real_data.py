import os
import runpy
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(
    "COSIM_TEST_DATA" not in os.environ, reason="COSIM_TEST_DATA names no folder of real files"
)


@pytest.fixture(scope="module")
def benchmark():
    return runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "forecasts.py"))


def test_a_real_services_forecasts_are_improved(benchmark):
    scores = benchmark["weather_scores"](Path(os.environ["COSIM_TEST_DATA"], "forecast", "dtu-forecasts.csv"))
    assert scores["temperature, K", "all"]["raw"][[0, -1]] == pytest.approx([1.23, 1.33], abs=0.02)
    for each in scores.values():
        assert each["corrected"][0] < 0.7 * each["raw"][0]
        assert (each["corrected"] < each["raw"]).all()


@pytest.mark.parametrize("house", "ac")
def test_real_homes_are_predicted_better_than_by_persistence_or_the_mean(benchmark, house):
    path = Path(os.environ["COSIM_TEST_DATA"], "occupancy", f"kasteren-house-{house}.tsv")
    scores = benchmark["brier_scores"](*benchmark["recorded"](path))
    learned = scores.pop("learned")
    assert all((learned < other).all() for other in scores.values())
