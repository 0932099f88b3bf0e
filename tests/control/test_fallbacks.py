import pytest

from cosim.control.solvers.base import SolverFailure
from cosim.master.protocols import Decision


def test_failures_fall_to_another_solver_then_the_last_plan_then_the_baseline(closed_loop):
    def prepare(mpc):
        for method, last_good_step in zip(mpc._methods, (2, 4), strict=True):

            def solve(*given, solve=method.solve, last=last_good_step):
                if len(decisions) >= last:
                    raise SolverFailure("injected")
                return solve(*given)

            method.solve = solve

    decisions = []
    result = closed_loop(prepare=prepare, watch=lambda *seen: decisions.append(seen[2]))
    assert result.log.fallbacks == [None] * 2 + ["another solver"] * 2 + ["last plan"] * 35 + ["baseline"] * 105
    assert result.figures["fallbacks"] == {"another solver": 2, "last plan": 35, "baseline": 105}
    assert result.figures["fallback_steps"] == 142
    assert result.figures["worst_zone_violation_k"] < 0.5


@pytest.mark.parametrize(("pause", "expected"), [(34, "last plan"), (35, "baseline")])
def test_a_plan_ages_while_another_controller_is_in_charge(closed_loop, pause, expected):
    def fail(*given):
        raise SolverFailure("injected")

    def prepare(mpc):
        def decide(observation, decide=mpc.decide):
            if 0 < len(decisions) <= pause:
                for method in mpc._methods:
                    method.solve = fail
                return Decision()
            return decide(observation)

        mpc.decide = decide

    decisions = []
    result = closed_loop(steps=pause + 2, prepare=prepare, watch=lambda *seen: decisions.append(seen[2]))
    assert result.log.fallbacks[-1] == expected


def test_a_time_out_falls_back(closed_loop):
    result = closed_loop({"controllers.mpc.time_limit_s": 1e-9}, steps=3)
    assert result.log.fallbacks == ["baseline"] * 3
