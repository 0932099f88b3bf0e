"""Scenario MPC: the comfort band drawn in by the worst of the errors seen before, so the problem keeps its size.

A new error is as likely to be the worst of N + 1 as each of the N before it. So if errors are independent and alike,
a bound drawn in by the worst of N is crossed with a probability of at most 1 / (N + 1).
"""

from math import ceil

import numpy as np

from cosim.inputs.clock import Array


def scenarios_for(risk: float) -> int:
    """Each of the band's two sides gets half of the risk."""
    return ceil(2 / risk - 1e-9) - 1


def margins_k(deviation_k: Array, missed_k: Array, risk: float, width_k: Array) -> tuple[Array, Array]:
    """How far to raise the lower bound and to lower the upper one, by zone and step. They never cross.

    `deviation_k` is what each scenario's forecast errors do to the zones, by scenario, zone and step. `missed_k`
    holds, by zone, how far recent plans missed the temperature at the end of their first step.
    """
    seen = missed_k.shape[1]
    rank = max(int(risk / 2 * (seen + 1)), 1)
    missed_k = np.sort(missed_k, axis=1)
    colder = np.maximum(-deviation_k.min(axis=0) - missed_k[:, [rank - 1]], 0)
    warmer = np.maximum(deviation_k.max(axis=0) + missed_k[:, [seen - rank]], 0)
    share = np.minimum(width_k / np.maximum(colder + warmer, 1e-9), 1)
    return share * colder, share * warmer
