"""Numbers, times and lists as the page writes them."""

from collections.abc import Iterable
from datetime import datetime

MISSING = "–"


def number(value: float, decimals: int) -> str:
    return f"{value:z,.{decimals}f}".replace("-", "−")


def significant(value: float) -> str:
    """Three significant digits, for figures whose size varies too much for fixed decimals."""
    exponent = int(f"{value:.2e}".partition("e")[2])
    return number(value, max(2 - exponent, 0)) if value else "0"


def money(value: float, currency: str) -> str:
    return f"{number(value, 2)}\N{NO-BREAK SPACE}{currency}".strip()


def percent(value: float) -> str:
    return f"{number(value, 1)}\N{NO-BREAK SPACE}%"


def kelvin(value: float) -> str:
    return f"{number(value, 3)}\N{NO-BREAK SPACE}K"


def count(amount: float, noun: str) -> str:
    return f"{amount:,g} {noun}{'' if amount == 1 else 's'}"


def listed(items: Iterable[str]) -> str:
    *first, last = items
    return f"{', '.join(first)} and {last}" if first else last


def day(iso: str) -> str:
    time = datetime.fromisoformat(iso)
    return f"{time.day} {time:%b %Y}"


def window(start: str, end: str) -> str:
    end_day = "" if day(start) == day(end) else f"{day(end)}, "
    return f"{day(start)}, {datetime.fromisoformat(start):%H:%M} to {end_day}{datetime.fromisoformat(end):%H:%M}"
