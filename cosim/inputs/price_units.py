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
_PRICE_WORDS = ("per", "pro", "price", "/")


@dataclass(frozen=True)
class Unit:
    """`currency` is an ISO code, or empty if none is named. A value over `divisor` is a price per kWh."""

    currency: str
    divisor: float
    label: str


def unit_in(text: str) -> Unit | None:
    """The unit in a text such as `Price [€/MWh]`, `ct/kWh` or `price_per_kwh`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z]{3})|(?i:(?<=[a-z])(?=(?:per)?[km]wh)(?<!per))", " ", text)
    words = re.findall(r"[€$£¢/]|\d+|[^\W\d_]+", re.sub("per(?=[km]wh)", "per ", spaced.lower()))
    found = set()
    for i, word in enumerate(words):
        if word not in _KWH or (i and words[i - 1].isdecimal()):
            continue
        near = [word for word in words[:i] if word not in _PRICE_WORDS][-2:]
        currency = next((_CURRENCIES[w] for w in near[::-1] + words if w in _CURRENCIES), "")
        hundredth = next((w for w in near + words[i + 1 : i + 3] if w in _HUNDREDTHS), None)
        if currency or hundredth or (i and words[i - 1] in _PRICE_WORDS):
            currency = currency or _HUNDREDTHS.get(hundredth or "", "")
            money = f"{currency} cent".strip() if hundredth else currency
            energy = {"wh": "Wh", "kwh": "kWh"}.get(word, f"{word[0].upper()}Wh")
            label = f"{money}/{energy}" if money else f"per {energy}"
            found.add(Unit(currency, _KWH[word] * (100 if hundredth else 1), label))
    return found.pop() if len(found) == 1 else None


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
    if given is None or set(words) - {*_CURRENCIES, *_HUNDREDTHS, *_KWH, *_PRICE_WORDS}:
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
