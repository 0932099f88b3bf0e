"""A zone as resistances and capacities, and its exact form at a given step.

With Ti the air, Tw the mass, To outdoors, h the heat and gains, and s = Σ A·sun:

    one state:   Ci dTi/dt = (To - Ti)/Ro + h + s
    two states:  Ci dTi/dt = (Tw - Ti)/Ri + (To - Ti)/Rv + h + (1 - f) s + P0
                 Cw dTw/dt = (Ti - Tw)/Ri + (To - Tw)/Ro + f s
    three:       as two, with h reaching the air through a heater's lag: tau dq/dt = h - q

A network is its parameters by name. A term whose parameter is absent is left out.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import exprel

from cosim.inputs.clock import Array

UNITS = {"Ro": "K/W", "Ri": "K/W", "Rv": "K/W", "Ci": "MJ/K", "Cw": "MJ/K", "A": "m²", "f": "", "P0": "kW", "tau": "h"}


def aperture(sun: str) -> str:
    """`A` for `sun_w_m2`, and `A_south` for `sun_south_w_m2`."""
    return "A" + sun.removeprefix("sun").removesuffix("_w_m2")


@dataclass(frozen=True)
class Stepped:
    """x(t) = transition x(t-1) + gain u(t), where x is Ti, Tw and q, as far as they exist.

    u is the heat, the disturbances and 1.
    """

    transition: Array
    gain: Array
    noise: Array
    """For Ti and Tw, the covariance that white noise of 1 K² a step on that state leaves after a step."""

    def arx(self) -> tuple[Array, Array]:
        """The weights of Ti(t-1), Ti(t-2)..., and for each input those of u(t), u(t-1)..."""
        denominator = np.poly(self.transition).real.astype(float)
        powers = [np.linalg.matrix_power(self.transition, lag) for lag in range(len(self.transition))]
        pulse = np.array([power[0] @ self.gain for power in powers])
        return -denominator[1:], np.array([np.convolve(denominator, each)[: len(each)] for each in pulse.T])


def discretise(values: Mapping[str, float], disturbances: Sequence[str], step_seconds: float) -> Stepped:
    """Exact for inputs that are constant over each step."""
    conductance, watts = _balances(values, disturbances)
    root = np.sqrt(1e6 * np.array([values[name] for name in ("Ci", "Cw") if name in values]))
    # Scaled by the capacities the system is symmetric, so its modes are real however stiff it is.
    rates, modes = np.linalg.eigh(conductance * step_seconds / np.outer(root, root))
    into, out_of = modes.T * root, modes / root[:, None]
    pairs = rates[:, None] + rates
    spread = into.T[:, :, None] * into.T[:, None, :] * exprel(-pairs)
    forced = into @ (watts * step_seconds / root[:, None] ** 2)
    transition, gain = out_of * np.exp(-rates) @ into, out_of * exprel(-rates) @ forced
    if "tau" in values:
        # Within a step, q is h plus a difference that fades.
        rate = step_seconds / 3600 / values["tau"]
        fading = out_of * (np.exp(-np.minimum(rates, rate)) * exprel(-np.abs(rates - rate))) @ forced[:, 0]
        gain[:, 0] -= fading
        transition = np.block([[transition, fading[:, None]], [np.zeros(2), np.exp(-rate)]])
        gain = np.vstack([gain, -np.expm1(-rate) * np.eye(gain.shape[1])[0]])
    return Stepped(transition, gain, out_of @ spread @ out_of.T)


def _balances(values: Mapping[str, float], disturbances: Sequence[str]) -> tuple[Array, Array]:
    """C dx/dt = -conductance x + watts u"""
    outer, share = 1 / values["Ro"], values.get("f", 0.0)
    if "Cw" in values:
        inner, direct = 1 / values["Ri"], 1 / values["Rv"] if "Rv" in values else 0.0
        conductance, outdoor = [[inner + direct, -inner], [-inner, inner + outer]], (direct, outer)
    else:
        conductance, outdoor = [[outer]], (outer, 0.0)
    columns = [(1000.0, 0.0)]
    for name in disturbances:
        area = values.get(aperture(name), 0.0)
        columns.append({"outdoor_c": outdoor, "gains_kw": columns[0]}.get(name, (area * (1 - share), area * share)))
    columns.append((1000 * values.get("P0", 0.0), 0.0))
    return np.array(conductance), np.array(columns).T[: len(conductance)]
