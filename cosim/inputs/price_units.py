"""The currency and the amount of energy that a price is quoted in."""

import re
from dataclasses import dataclass

from cosim.errors import InputError
from cosim.inputs.table import Table, plain

_CODES = "eur usd gbp chf pln czk dkk nok sek huf ron bgn rsd uah cad aud nzd jpy cny inr krw brl mxn zar"
_CURRENCIES = {code: code.upper() for code in _CODES.split()} | {
    "€": "EUR", "euro": "EUR", "euros": "EUR", "$": "USD", "£": "GBP", "zł": "PLN", "kč": "CZK",
}  # fmt: skip
_HUNDREDTHS = dict.fromkeys(("c", "ct", "cts", "cent", "cents", "centesimi", "¢", "øre", "ore"), "") | {
    "p": "GBP", "pence": "GBP", "gbx": "GBP", "öre": "SEK", "rp": "CHF", "rappen": "CHF", "gr": "PLN",
    "eurocent": "EUR", "eurocents": "EUR", "eurct": "EUR",
}  # fmt: skip
_KWH = {"wh": 1e-3, "kwh": 1.0, "mwh": 1e3, "gwh": 1e6}
_PER = ("per", "pro", "/")


@dataclass(frozen=True)
class Unit:
    """`currency` is an ISO code, or empty if none is named. A value over `divisor` is a price per kWh."""

    currency: str
    divisor: float
    label: str


def unit_in(text: str) -> Unit | None:
    """The one unit in a text such as `Price [€/MWh]`, `ct/kWh` or `price_per_kwh`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z]{3}|Eur|Per)|(?i:(?<=[a-z])(?=(?:per)?[km]wh)(?<!per))", " ", text).lower()
    spaced = re.sub(r"\bc(?=€|eur|\$)|(?<=[€$])c\b", " cent ", re.sub("per(?=[km]wh)", "per ", spaced))
    words = re.findall(r"[€$£¢/]|\d+|[^\W\d_]+", spaced)
    found = {_unit(words[:i], word, words[i + 1 :]) for i, word in enumerate(words) if word in _KWH} - {None}
    return found.pop() if len(found) == 1 else None


def _unit(before: list[str], energy: str, after: list[str]) -> Unit | None:
    """An unknown word where the money belongs gives None, since it may mean a hundredth."""
    words = [word for word in before if word not in _PER]
    money = words[-1] if words else ""
    known = money in _CURRENCIES or money in _HUNDREDTHS
    if not (known or money in ("price", "currency") or (before and not words)):
        return None
    currency = next((_CURRENCIES[word] for word in words[::-1] + after if word in _CURRENCIES), "")
    currency = currency or _HUNDREDTHS.get(money, "")
    # Further from the unit, only a spelt-out word counts: the P of `P EUR/kWh` is not pence.
    cents = money in _HUNDREDTHS or bool({"ct", "cent", "cents"} & {*words[-2:], *after[:2]})
    name = f"{currency} cent".strip() if cents else currency
    per = {"wh": "Wh", "kwh": "kWh"}.get(energy, f"{energy[0].upper()}Wh")
    return Unit(currency, _KWH[energy] * (100 if cents else 1), f"{name}/{per}" if name else f"per {per}")


def choose_unit(table: Table, column: int, option: str | None, usual: str) -> tuple[Unit, list[str]]:
    """The option, else what the file says, else the publisher's `usual` unit."""
    heading = table.header[column]
    units, money = _label(table, "unit|einheit|unita|unite"), _label(table, "currency|wahrung|valuta")
    texts = (heading, units, f"{money}/{units}", table.title, usual)
    stated = next((unit for text in texts if (unit := unit_in(text))), None)
    if stated and money.lower() in _CURRENCIES and _CURRENCIES[money.lower()] != stated.currency:
        currency = _CURRENCIES[money.lower()]
        stated = Unit(currency, stated.divisor, f"{stated.label}, in {currency}")
    if option is None:
        if stated is None:
            raise InputError(
                f"{table.path}: the unit of {heading!r} is not stated or not known. Give it with --unit, "
                "such as --unit EUR/MWh, EUR/kWh or ct/kWh."
            )
        return stated, []
    given = unit_in(f"/{option}")
    words = re.findall(r"[^\W\d_]+", option.lower())
    if given is None or set(words) - {*_CURRENCIES, *_HUNDREDTHS, *_KWH, *_PER}:
        code = re.fullmatch(r"([A-Z]{3}) ?/ ?([kM]Wh)", option)
        if code is None:
            raise InputError(f"--unit is {option!r}. Expected money per energy: EUR/MWh, EUR/kWh, ct/kWh...")
        given = Unit(code[1], _KWH[code[2].lower()], option)
    if stated is None:
        return given, []
    given = Unit(given.currency or stated.currency, given.divisor, given.label)
    differs = given.divisor != stated.divisor or stated.currency not in ("", given.currency)
    return given, [f"The file says {stated.label}, but --unit {option} was used."] if differs else []


def _label(table: Table, pattern: str) -> str:
    """The one value of the column with such a heading."""
    column = next((i for i, name in enumerate(table.header) if re.fullmatch(pattern, plain(name))), None)
    if column is None:
        return ""
    labels = [(row, str(cell)) for row, cell in enumerate(table.cells(column)) if cell not in ("", "-")]
    for row, label in labels:
        if label.lower() != labels[0][1].lower():
            raise InputError(
                f"{table.place(row, column)}: found {label!r} after {labels[0][1]!r}. Expected the same in "
                "every row: split the file there."
            )
    return labels[0][1] if labels else ""
