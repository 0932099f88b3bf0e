"""Units as FMI defines them: a value in SI is `factor` times the value, plus `offset`."""

import math
import re
from dataclasses import dataclass

Dimension = tuple[int, int, int, int]
"""The powers of kg, m, s and K."""

TEMPERATURE: Dimension = (0, 0, 0, 1)
POWER: Dimension = (1, 2, -3, 0)
ENERGY: Dimension = (1, 2, -2, 0)
IRRADIANCE: Dimension = (1, 0, -3, 0)
SPEED: Dimension = (0, 1, -1, 0)
FRACTION: Dimension = (0, 0, 0, 0)

KINDS = {
    TEMPERATURE: "a temperature (K, degC, degF)",
    POWER: "a power (W, kW, MW, Btu/h)",
    ENERGY: "an energy (J, kJ, MJ, Wh, kWh, Btu)",
    IRRADIANCE: "an irradiance (W/m2, kW/m2)",
    SPEED: "a speed (m/s, km/h)",
    FRACTION: "a fraction (1, %)",
}
_BTU_J = 1055.05585262


@dataclass(frozen=True)
class Unit:
    dimension: Dimension | None
    """None for one that involves amperes, moles, candelas or radians."""
    factor: float = 1.0
    offset: float = 0.0

    def to(self, other: "Unit") -> tuple[float, float]:
        """The gain and then the offset that turn a value in this unit into one in `other`."""
        return self.factor / other.factor, (self.offset - other.offset) / other.factor

    def agrees(self, other: "Unit") -> bool:
        """To the few digits that exporters write."""
        return (
            self.dimension == other.dimension
            and math.isclose(self.factor, other.factor, rel_tol=1e-3)
            and math.isclose(self.offset, other.offset, abs_tol=0.02)
        )


CELSIUS, KW, KWH, ONE = Unit(TEMPERATURE, 1, 273.15), Unit(POWER, 1e3), Unit(ENERGY, 3.6e6), Unit(FRACTION)

_SPELLINGS = {
    "k kelvin degk": Unit(TEMPERATURE),
    "degc °c c celsius cel degreec degreesc degreecelsius": CELSIUS,
    "degf °f f fahrenheit degreef degreesf": Unit(TEMPERATURE, 5 / 9, 459.67 * 5 / 9),
    "w watt watts j/s": Unit(POWER),
    "kw": KW,
    "MW": Unit(POWER, 1e6),
    "btu/h btu/hr": Unit(POWER, _BTU_J / 3600),
    "j joule joules ws": Unit(ENERGY),
    "kj": Unit(ENERGY, 1e3),
    "MJ": Unit(ENERGY, 1e6),
    "gj": Unit(ENERGY, 1e9),
    "wh": Unit(ENERGY, 3600),
    "kwh": KWH,
    "MWh": Unit(ENERGY, 3.6e9),
    "btu": Unit(ENERGY, _BTU_J),
    "w/m2 wm-2": Unit(IRRADIANCE),
    "kw/m2": Unit(IRRADIANCE, 1e3),
    "m/s ms-1": Unit(SPEED),
    "km/h": Unit(SPEED, 1 / 3.6),
    "1 - kg/kg": ONE,
    "% percent": Unit(FRACTION, 0.01),
}
_NAMED = {name: unit for names, unit in _SPELLINGS.items() for name in names.split()}


def named(name: str) -> Unit | None:
    """Letter case counts only where it tells mega from milli."""
    plain = re.sub(r"[\s.*·^()_\[\]]", "", name).replace("²", "2").replace("℃", "°C").replace("º", "°")
    return _NAMED.get(plain) or _NAMED.get(plain.lower())
