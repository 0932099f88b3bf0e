"""What a number of independent scenarios says about the probability of breaking a constraint."""

from bisect import bisect_left
from math import comb, exp, log

from scipy import stats


def sample_size(variables: int, epsilon: float, beta: float) -> int:
    """Ioli's Theorem 1: the least N with sum over i ≤ n of C(N, i) ε^i (1 - ε)^(N - i) ≤ β."""
    enough = int(2 * (variables + 1 - log(beta)) / epsilon) + 1
    return bisect_left(range(enough), True, key=lambda count: bool(stats.binom.cdf(variables, count, epsilon) <= beta))


def prior_epsilon(variables: int, scenarios: int, beta: float) -> float | None:
    """The least ε for which these scenarios meet Theorem 1, or None if there is none."""
    return float(stats.beta.isf(beta, variables + 1, scenarios - variables)) if scenarios > variables else None


def posterior_epsilon(support: int, scenarios: int, beta: float) -> float | None:
    """The ε that holds once `support` of the scenarios are seen to give a solution that suits all the others.

    A solution made from k given scenarios that has a violation above ε suits the other N - k with probability
    below (1 - ε)^(N - k). There are C(N, k) such choices, and β is shared among the N values of k.
    """
    if support >= scenarios:
        return None
    return 1 - exp((log(beta) - log(scenarios * comb(scenarios, support))) / (scenarios - support))


def clopper_pearson(events: int, trials: int, confidence: float = 0.95) -> tuple[float, float]:
    interval = stats.binomtest(events, trials).proportion_ci(confidence, "exact")
    return float(interval.low), float(interval.high)
