import os

import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

import cosim

settings.register_profile("seeded", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("seeded")

SMALL = {
    "days": 1,
    "lead_in_days": 1,
    "building.floors": 3,
    "building.zones_per_floor": 1,
    "identification.fit_days": 5,
    "identification.validation_days": 2,
    "controllers.mpc.horizon": 36,
    "controllers.mpc-dr.horizon": 36,
    "controllers.thermostat.tuning_runs": 3,
    "controllers.pi.tuning_runs": 3,
}


@pytest.fixture(scope="session", autouse=True)
def _own_cache(tmp_path_factory):
    os.environ["COSIM_CACHE"] = str(tmp_path_factory.mktemp("cache"))
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session")
def small_study():
    """A bundled case cut down to three zones and one day, with further changes by dotted key."""
    return lambda changes=None, case="large-heating": cosim.load_study(case, SMALL | (changes or {}))


@pytest.fixture(scope="session")
def small_results(small_study, tmp_path_factory):
    """One finished run of all four controllers. Tests must not change its folder."""
    return cosim.run(small_study(), tmp_path_factory.mktemp("run"))


@pytest.fixture(scope="session")
def short():
    """The changes that cut any bundled case down to a day, with short horizons and little tuning."""

    def changes(case):
        study = cosim.load_study(case)
        cut = {key: SMALL[key] for key in SMALL if study.building.kind == "large" or key[:4] not in ("buil", "cont")}
        if study.scenarios:
            cut |= {"identification.fit_days": 12, "scenarios.design": 14, "scenarios.validation": 2}
        for name, keys in study.controllers.items():
            short = {"horizon": 8, "tuning_runs": 1}
            cut |= {f"controllers.{name}.{key}": value for key, value in short.items() if hasattr(keys, key)}
        return cut

    return changes
