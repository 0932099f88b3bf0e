import numpy as np
import pytest

from cosim.control.solvers.arrow import Arrow
from cosim.control.solvers.standard_form import StandardForm


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"controllers.mpc.horizon": 2},
        {"identification.orders": [6], "controllers.mpc.horizon": 50, "prices.demand_charge_per_kw": 1},
    ],
)
def test_the_zone_by_zone_solve_equals_a_dense_one(closed_loop, changes):
    compiled = closed_loop(changes, steps=1).mpc.compiled
    program = compiled.refresh()
    form = StandardForm(program, compiled.rows, compiled.columns, compiled.steady)
    matrix = form.matrix(program)
    dense = matrix.toarray()
    assert (dense[:, form.group] * form.sign)[:, : len(program.cost)] == pytest.approx(program.matrix.toarray())
    assert matrix.shape[1] < len(form.group)

    random = np.random.default_rng(1)
    d, push, primal = random.uniform(0.5, 2, matrix.shape[1]), random.random(matrix.shape[1]), random.random(len(dense))
    arrow = Arrow(matrix, compiled.rows, form.columns)
    arrow.load(matrix)
    arrow.factor(d)
    expected = np.linalg.solve(dense * d @ dense.T + 1e-8 * np.eye(len(dense)), primal + dense @ push)
    dy, pulled = arrow.solve(push, primal)
    assert dy == pytest.approx(expected, rel=1e-6, abs=1e-6)
    assert pulled == pytest.approx(dense.T @ expected, rel=1e-6, abs=1e-6)
