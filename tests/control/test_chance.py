from dataclasses import replace
from fractions import Fraction
from math import comb, log, sqrt

import cvxpy as cp
import numpy as np
import pytest

from cosim.control.chance import guarantees
from cosim.control.chance.minimax import solve
from cosim.control.chance.plant import Plant
from cosim.control.chance.policy import Feedforward
from cosim.control.chance.programme import Programme
from cosim.control.chance.support import solve_scenarios
from cosim.master.protocols import Observation, Outlook
from cosim.models.chiller import Chiller
from cosim.models.cold_store import ColdStore
from cosim.models.cooling import WEATHER, CoolingModel

HALF_HOUR = 0.5


def toy(hours, zones=1):
    """Air of 2 kWh/K on a slow wall, at half-hour steps, with prices that treble halfway."""
    weights = np.zeros((zones, zones + 3, 3))
    weights[range(zones), range(zones)] = -7, 4, 2
    weights[:, zones:, 0] = 1, 0.02, 0.01
    model = CoolingModel(
        step_hours=HALF_HOUR,
        disturbances=WEATHER,
        time_constants_hours=(4.0,),
        weights=weights,
        constant_kw=-4.0 - np.arange(zones),
        weather_kw=dict(zip(WEATHER, (1, 0.02, 0.01), strict=True)),
    )
    past = {"zone_temperature": np.full((zones, 48), 24.0)} | dict(
        zip(WEATHER, np.outer([25.0, 0.0, 380.0], np.ones(48)), strict=True)
    )
    band = np.full((zones, 2 * hours), 20.0), np.full((zones, 2 * hours), 25.0)
    store = ColdStore(capacity_kwh=10, power_kw=8, loss_per_hour=0.05)
    return Plant(model, past, Chiller(capacity_kw=40), store, "store", np.repeat([0.1, 0.3], hours), *band)


def draw(random, count, hours):
    def one():
        level, noise = random.normal(size=(3, 1)), random.normal(size=(3, 2 * hours))
        values = np.array([[27], [300], [380]]) + np.array([[2.0], [70], [20]]) * (level + 0.3 * noise)
        return dict(zip(WEATHER, values, strict=True))

    return [one() for _ in range(count)]


@pytest.fixture(scope="module")
def designed():
    random, plant = np.random.default_rng(0), toy(4, zones=2)
    programme, scenarios = Programme(plant, "full", draw(random, 8, 4), 0.02), draw(random, 90, 4)
    return plant, programme, scenarios, solve_scenarios(programme.on, scenarios)


@pytest.mark.parametrize(
    ("variables", "epsilon", "beta"), [(1, "1/10", "1/100"), (49, "1/10", "1/1000"), (5, "1/2", "1e-9")]
)
def test_the_sample_size_is_the_first_with_a_small_enough_binomial_tail(variables, epsilon, beta):
    epsilon, beta = Fraction(epsilon), Fraction(beta)

    def tail(count):
        return sum(comb(count, i) * epsilon**i * (1 - epsilon) ** (count - i) for i in range(variables + 1))

    count = guarantees.sample_size(variables, float(epsilon), float(beta))
    assert tail(count) <= beta < tail(count - 1)
    assert count <= (variables + 1 - log(beta) + sqrt(-2 * (variables + 1) * log(beta))) / epsilon
    enough, short = (guarantees.prior_epsilon(variables, n, float(beta)) for n in (count, count - 1))
    assert enough <= epsilon < short


def test_too_few_scenarios_give_no_bound():
    assert guarantees.prior_epsilon(96, 61, 1e-3) is None
    assert guarantees.posterior_epsilon(61, 61, 1e-3) is None
    assert guarantees.clopper_pearson(0, 31) == pytest.approx((0, 1 - 0.025 ** (1 / 31)))


def test_the_guarantee_holds_over_repeats_and_fails_with_few_scenarios():
    random, epsilon, beta = np.random.default_rng(1), 0.2, 0.05
    programme = Programme(toy(2), "partial", draw(random, 8, 2), 0.0)
    unseen = programme.on(draw(random, 2000, 2))

    def repeats(count):
        for _ in range(30):
            solution = solve_scenarios(programme.on, draw(random, count, 2))
            yield (np.hstack(unseen.excesses(solution.x)).max(axis=1) > 1e-6).mean(), len(solution.support)

    needed = guarantees.sample_size(programme.variables, epsilon, beta)
    risks, supports = np.transpose(list(repeats(needed)))
    assert risks.min() > 0
    assert np.mean(risks > epsilon) <= beta
    assert np.mean(risks > [guarantees.posterior_epsilon(int(k), needed, beta) for k in supports]) <= beta
    assert np.mean([risk > epsilon for risk, _ in repeats(5)]) > 4 * beta


def test_a_later_disturbance_changes_no_earlier_command(designed):
    _, programme, scenarios, solution = designed
    random = np.random.default_rng(2)
    policy, weather = programme.policy(random.normal(size=len(solution.x))), scenarios[0]
    before = np.vstack(policy.commands(weather))
    for name in WEATHER:
        for step in range(8):
            moved = np.vstack(policy.commands(weather | {name: weather[name] + 50 * (np.arange(8) == step)})) != before
            assert not moved[:, : step + 1].any()
            assert moved[-1, step + 1 :].all()
            assert moved[:-1, 2 * (step // 2 + 1) :].all()

    controller = Feedforward(policy, lead_in_steps=3)
    for step in range(8):
        history = {name: np.append(random.normal(size=4), weather[name][:step]) for name in WEATHER}
        commands = controller.decide(Observation(None, history, Outlook({}))).commands
        assert [*commands["cooling_setpoint_c"], commands["store_kw"]] == pytest.approx(before[:, step])


def test_the_policy_keeps_every_design_scenario_and_h_is_the_worst_cost(designed):
    plant, programme, scenarios, solution = designed
    outcomes = [plant.outcome(programme.policy(solution.x), scenario) for scenario in scenarios]
    assert not solution.relaxed
    assert not any(steps.any() for outcome in outcomes for steps in outcome.broken.values())
    assert max(outcome.cost for outcome in outcomes) == pytest.approx(solution.x[-1] * programme.cost_unit)
    assert programme.policy(solution.x).charging[0, :2].mean() > 1  # While electricity is cheap.


def test_the_support_alone_gives_the_solution_of_all_scenarios(designed):
    _, programme, scenarios, solution = designed
    assert len(solution.support) < len(scenarios) / 2
    assert solve(programme.on(scenarios)) == pytest.approx(solution.x, abs=2e-3)


def test_the_optimum_is_clarabels(designed):
    _, programme, scenarios, _ = designed
    problem = programme.on(scenarios[:6])
    x = cp.Variable(len(problem.ridge))

    def rows(affine):
        return cp.vstack([matrix @ x[affine.columns] for matrix in affine.matrix]) + affine.offset

    def costs(affine):
        c3, _, c2, _, c1 = problem.curve.coef
        return (c1 * cp.power(rows(affine), 4) + c2 * cp.square(rows(affine)) + c3) @ problem.price

    objective = x[-1] + problem.tie_break * cp.mean(costs(problem.reference)) + problem.ridge @ cp.square(x) / 2
    limits = [
        each.sign * (rows(each.of) - np.broadcast_to(each.bound, each.of.offset.shape)) <= 0 for each in problem.limits
    ]
    least = cp.Problem(cp.Minimize(objective), [costs(problem.load) <= x[-1], *limits]).solve(cp.CLARABEL)
    x.value = solve(problem)
    assert objective.value == pytest.approx(least, abs=1e-6)
    assert max(limit.violation().max() for limit in limits) < 1e-6


def test_an_undersized_chiller_gives_way_and_comfort_does_not(designed):
    plant, _, scenarios, _ = designed
    small = replace(plant, chiller=Chiller(capacity_kw=12))
    programme = Programme(small, "none", scenarios[:4], 0.02)
    solution = solve_scenarios(programme.on, scenarios[:10])
    outcomes = [small.outcome(programme.policy(solution.x), scenario) for scenario in scenarios[:10]]
    assert solution.relaxed
    assert any(outcome.broken["chiller"].any() for outcome in outcomes)
    assert not any(outcome.broken["comfort"].any() for outcome in outcomes)
