import cvxpy as cp
import numpy as np
import pytest

from cosim.control.plain import plain_optima
from cosim.control.program import Compiled, Problem
from cosim.control.solvers.highs import Highs
from cosim.control.solvers.interior import Interior
from cosim.control.two_step import TwoStep
from cosim.errors import InputError
from cosim.models.planning import Terms


class Comparison:
    """Our two optima beside the plain way's, on every nth step of a closed loop."""

    def __init__(self, every):
        self.every, self.steps, self.pairs = every, 0, []

    def __call__(self, mpc, observation, decision):
        assert decision.fallback is None
        if self.steps % self.every == 0:
            assert max(np.max(c.violation()) for c in mpc.problem.constraints) < 1e-5
            ours = mpc.problem.discomfort.value, mpc.problem.cost.value
            self.pairs.append((ours, plain_optima(mpc.problem)))
        self.steps += 1

    def agreed_discomfort(self):
        ours, plain = np.array(self.pairs).transpose(1, 2, 0)
        assert ours[0] == pytest.approx(plain[0], abs=2e-4, rel=1e-5)
        assert ours[1] == pytest.approx(plain[1], abs=2e-4)
        return plain[0]


@pytest.mark.parametrize("case", ["large-heating", "large-cooling"])
def test_warm_started_optima_equal_the_cold_ones(closed_loop, case):
    comparison = Comparison(every=9)
    result = closed_loop({"controllers.mpc.allowance_k": 0}, watch=comparison, case=case)
    assert len(comparison.agreed_discomfort()) == 16
    assert result.figures["worst_zone_violation_k"] < 0.02


@pytest.mark.parametrize("case", ["large-heating", "large-cooling"])
def test_an_allowance_is_spent_but_never_before_it_is_earned(closed_loop, case):
    comparison = Comparison(every=36)
    rows = closed_loop({"controllers.mpc.allowance_k": 0.1}, watch=comparison, case=case).rows
    comparison.agreed_discomfort()
    zone_c = rows["zone_temperature"]
    outside_k = np.maximum(np.maximum(rows["comfort_min"] - zone_c, zone_c - rows["comfort_max"]), 0)
    assert (outside_k.cumsum(axis=1) < 0.1 * np.arange(1, 145) + 0.5).all()
    assert outside_k.mean(axis=1).max() > 0.05
    assert outside_k.max() < 1.2


def test_optima_agree_with_an_undersized_plant(closed_loop):
    comparison = Comparison(every=8)
    closed_loop({"building.heat_pump_kw": 12, "building.tank_m3": 1.5}, steps=96, watch=comparison)
    assert comparison.agreed_discomfort().max() > 10


def test_optima_agree_after_a_cold_start(closed_loop):
    comparison = Comparison(every=3)
    result = closed_loop(steps=30, watch=comparison, before={"air_flow": 0, "hot_water_setpoint_c": 15})
    assert comparison.agreed_discomfort()[0] > 5
    assert (result.rows["zone_temperature"][:, -1] > result.rows["comfort_min"][:, -1] - 0.1).all()


def test_optima_agree_with_neighbour_terms(closed_loop):
    comparison = Comparison(every=8)
    changes = {"building.floors": 2, "building.zones_per_floor": 3, "identification.neighbours": True}
    result = closed_loop(changes, steps=56, watch=comparison)
    comparison.agreed_discomfort()
    assert result.mpc._parts[0]._model.coupling.nnz > 0


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
def test_other_solvers_find_the_same_optima(closed_loop, solver):
    comparison = Comparison(every=10)
    closed_loop({"controllers.mpc.solver": solver}, steps=50, watch=comparison)
    assert len(comparison.agreed_discomfort()) == 5


def test_gurobi_says_when_the_problem_is_too_large_for_its_licence(closed_loop):
    import gurobipy

    with gurobipy.Env(params={"OutputFlag": 0}) as environment, gurobipy.Model(env=environment) as model:
        model.addVars(3000)
        try:
            model.optimize()
            pytest.skip("this Gurobi licence has no size limit")
        except gurobipy.GurobiError:
            pass
    with pytest.raises(InputError, match="too large for this Gurobi licence"):
        closed_loop({"controllers.mpc.solver": "gurobi", "controllers.mpc.horizon": 144}, steps=1)


def test_frozen_slack_keeps_the_least_discomfort_and_is_never_cheaper(closed_loop):
    comparison = Comparison(every=4)
    changes = {"controllers.mpc.slack": "frozen", "building.heat_pump_kw": 12, "building.tank_m3": 1.5}
    closed_loop(changes, steps=48, watch=comparison)
    ours, plain = np.array(comparison.pairs).transpose(1, 2, 0)
    assert plain[0].max() > 10
    assert ours[0] == pytest.approx(plain[0], abs=3e-3)
    assert (ours[1] > plain[1] - 1e-3).all()


@pytest.mark.parametrize("solver", [Interior, lambda compiled, limit: Highs(limit)])
def test_comfort_comes_first_even_where_a_large_weight_would_not(solver):
    """A kelvin costs 100,000 times the price here, which is far more than the first weight."""
    heat, slack = cp.Variable((1, 4)), cp.Variable((1, 4))
    bought = cp.Variable(4)
    constraints = [1e-5 * heat + slack >= 1e-3, heat >= 0, slack >= 0, bought == cp.sum(heat, axis=0), bought >= 0]
    compiled = Compiled(Problem.of([Terms(constraints, cp.sum(bought), cp.sum(slack))]), 4)
    compiled.store(TwoStep(solver(compiled, 60), compiled).solve(compiled.refresh()))
    assert slack.value == pytest.approx(0, abs=1e-7)
    assert heat.value == pytest.approx(100, rel=1e-4)
