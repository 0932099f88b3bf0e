"""The units of a trace's columns: found in headings, and turned into °C, kW and W/m²."""

import re
import unicodedata
from dataclasses import dataclass

import numpy as np

from cosim.errors import InputError
from cosim.inputs.clock import Array


@dataclass(frozen=True)
class Unit:
    name: str
    scale: float
    offset: float = 0.0
    energy: bool = False
    """If so, the scaled value is still to be divided by its interval's seconds."""


_TEMPERATURE = (Unit("°C", 1), Unit("K", 1, -273.15), Unit("°F", 5 / 9, -160 / 9))
_ENERGY = {"J": 1e-3, "kJ": 1, "MJ": 1e3, "GJ": 1e6, "Wh": 3.6, "kWh": 3600, "MWh": 3.6e6, "Btu": 1.055056}
_HEAT = (
    *(Unit(name, scale) for name, scale in {"W": 1e-3, "kW": 1, "MW": 1e3, "Btu/h": 2.930711e-4}.items()),
    *(Unit(name, scale, energy=True) for name, scale in _ENERGY.items()),
)
_SUN = (
    Unit("W/m²", 1),
    Unit("kW/m²", 1e3),
    *(Unit(f"{name}/m²", 1e3 * _ENERGY[name], energy=True) for name in ("J", "kJ", "MJ", "Wh", "kWh")),
)
KINDS = {"temperature": _TEMPERATURE, "heat": _HEAT, "sun": _SUN}
_TIME_UNITS = {"s": "s|secs?|seconds?", "min": "mins?|minutes?", "h": "h|hrs?|hours?", "d": "d|days?"}
_SPELT_OUT = {"celsius": "c", "kelvin": "k", "fahrenheit": "f", "watt": "w", "watts": "w", "btuhr": "btuh"}
_SUFFIX = re.compile(
    r"(.+?)[ _/,]+(?:in )?(k?[wj]h?[_/ ]?m\^?[2²]|btu/?hr?|(?:deg ?|[°º])?[a-z]{1,3}|℃)", re.IGNORECASE
)

_WARMEST_ROOM_C, _MOST_SUN_KW_M2 = 50, 1.6


def _key(text: str) -> str:
    key = re.sub(r"deg(rees?)?|[°º_/^\s.*·-]", "", unicodedata.normalize("NFKC", text.replace("º", "")).lower())
    return _SPELT_OUT.get(key, key)


def known_unit(text: str, kind: str) -> Unit | None:
    # Milliwatts would pass for megawatts, once letter case is ignored.
    return next((unit for unit in KINDS[kind] if _key(unit.name) == _key(text) and text != "mW"), None)


def time_unit_named(words: str) -> str | None:
    return next((name for name, spelt in _TIME_UNITS.items() if re.search(rf"\b({spelt})$", words.lower())), None)


def split_unit(heading: str) -> tuple[str, str]:
    """`Heat [kW]`, `heat_kw` and `Heat in kW` are all `Heat` in `kW`."""
    if match := re.fullmatch(r"(.*?) ?[\[(] ?([^\[(]*?) ?[\])]", heading):
        known = any(known_unit(match[2], kind) for kind in KINDS)
        if known or heading.endswith("]") or re.search(r"[%/]", match[2]):
            return match[1], match[2]
    match = _SUFFIX.fullmatch(heading)
    if match and re.match(r"(t|temp)[ _]in\b", heading.replace("_", " "), re.IGNORECASE):
        match = re.fullmatch(r"(.+?in)[ _/,]+(.+)", heading, re.IGNORECASE)  # Here "in" is indoors.
    # In T_w or Q_j the letter is more likely a subscript.
    if match and (len(match[1]) > 2 or len(match[2]) > 1) and any(known_unit(match[2], kind) for kind in KINDS):
        return match[1], match[2]
    return heading, ""


def unit_of(kind: str, stated: str, given: str | None, values: Array, place: str) -> tuple[Unit, bool]:
    """The unit that the file states, or else the option's, or else the only one in which the values make sense.

    The flag says that it was the last. Heat is never judged by its size: a flat's watts are a school's kilowatts.
    """
    option, names = f"--{kind}-unit", ", ".join(unit.name for unit in KINDS[kind])
    chosen = known_unit(given, kind) if given else None
    if given and not chosen:
        raise InputError(f"{option} is {given!r}. Expected one of {names}.")
    if unit := known_unit(stated, kind) or chosen:
        return unit, False
    if stated:
        raise InputError(f"{place}: is in {stated!r}, which is not one of {names}. If it is, say which with {option}.")
    typical, largest = float(np.nanmedian(values)), float(np.nanmax(np.abs(values)))
    if kind == "temperature" and (typical < _WARMEST_ROOM_C or 220 < typical < 330):
        return _TEMPERATURE[typical > 220], True
    if kind == "sun" and (20 < largest < 1000 * _MOST_SUN_KW_M2 or 0.02 < largest < _MOST_SUN_KW_M2 or not largest):
        return _SUN[0 < largest < _MOST_SUN_KW_M2], True
    raise InputError(
        f"{place}: has values up to {largest:g}, in a unit that the file does not give. Say which with {option}: "
        f"{names}."
    )
