"""The prices of fuels other than electricity."""

import re
from collections.abc import Mapping, Sequence
from typing import Annotated

from pydantic import AfterValidator

from cosim.errors import InputError


def _fuel_name(name: str) -> str:
    if not re.fullmatch(r"[a-z][a-z0-9_]*", name):
        raise ValueError("a fuel is named in small letters, digits and '_', as in natural_gas")
    return name


Fuel = Annotated[str, AfterValidator(_fuel_name)]

# Round wholesale figures in EUR/kWh, to go with the placeholder price of electricity.
_PLACEHOLDERS = {"natural_gas": 0.025, "district_cooling": 0.03, "coal": 0.015}
_OTHER_PLACEHOLDER = 0.05


def placeholder_price(fuel: str) -> float:
    return _PLACEHOLDERS.get(fuel, _OTHER_PLACEHOLDER)


def fuel_prices(given: Mapping[str, float], used: Sequence[str]) -> dict[str, float]:
    if idle := [fuel for fuel in given if fuel not in used]:
        hint = "Electricity has prices.file." if idle[0] == "electricity" else f"It uses {', '.join(used) or 'none'}."
        raise InputError(f"prices.fuels.{idle[0]}: is not among the building's other fuels. {hint}")
    return {fuel: given.get(fuel, placeholder_price(fuel)) for fuel in used}
