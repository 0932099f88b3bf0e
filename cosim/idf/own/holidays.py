"""A model's holidays and daylight saving as plain dates.

EnergyPlus misplaces rules such as "2nd Sunday in March" after New Year and after 29 February, so it is given
the dates that they mean during the run.
"""

import re
from calendar import monthrange
from datetime import date, timedelta

from cosim.errors import InputError
from cosim.idf.own.objects import Item, Objects

SPECIAL, SAVING = "RunPeriodControl:SpecialDays", "RunPeriodControl:DaylightSavingTime"
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")


def fix_dates(objects: Objects, period: Item, from_weather: str, first: date, last: date) -> None:
    """`from_weather` is the EPW's list: the start and end of daylight saving, a count, then names and dates."""
    start, end, _, *named = from_weather.split(",")
    rules = objects.of(SPECIAL)
    objects.remove(rules)
    if period.word("use_weather_file_holidays_and_special_days") == "yes":
        pairs = zip(named[::2], named[1::2], strict=True)
        rules = [*(Item(SPECIAL, {"name": name, "start_date": day}) for name, day in pairs), *rules]
    if period.word("use_weather_file_daylight_saving_period") == "yes" and start != "0" and not objects.of(SAVING):
        objects.add(SAVING, start, end)
    kinds: dict[tuple[int, int], str] = {}
    for rule in rules:
        for year in range(first.year - 1, last.year + 1):
            for day in _special_days(rule, year, period.word("apply_weekend_holiday_rule") == "yes"):
                if first <= day <= last:
                    kinds.setdefault((day.month, day.day), rule.word("special_day_type"))
    for (month, number), kind in kinds.items():
        objects.add(SPECIAL, f"{month}/{number}", f"{month}/{number}", 1, kind)
    middle = first + (last - first) / 2
    for saving in objects.of(SAVING):
        for name in ("start_date", "end_date"):
            days = (_resolve(saving, name, year)[0] for year in range(first.year, last.year + 1))
            day = min(days, key=lambda each: abs(each - middle))
            saving.fields[name] = f"{day.month}/{day.day}"
    period.fields |= {
        "use_weather_file_holidays_and_special_days": "No",
        "use_weather_file_daylight_saving_period": "No",
        "apply_weekend_holiday_rule": "No",
    }


def _special_days(rule: Item, year: int, weekend_rule: bool) -> list[date]:
    (day, fixed), count = _resolve(rule, "start_date", year), round(rule.number("duration"))
    if weekend_rule and fixed and count == 1 and day.weekday() >= 5:
        day += timedelta(7 - day.weekday())
    return [day + timedelta(n) for n in range(count)]


def _resolve(item: Item, name: str, year: int) -> tuple[date, bool]:
    """The date, and whether it is the same in every year."""
    words = [word[:3] for word in re.findall("[a-z]+", item[name].lower())]
    numbers = [int(digits) for digits in re.findall(r"\d+", item[name])]
    months = [_MONTHS.index(word) + 1 for word in words if word in _MONTHS]
    weekdays = [_WEEKDAYS.index(word) for word in words if word in _WEEKDAYS]
    try:
        if weekdays:
            days = [date(year, months[0], n + 1) for n in range(monthrange(year, months[0])[1])]
            days = [day for day in days if day.weekday() == weekdays[0]]
            return days[-1 if "las" in words else min(numbers[0], len(days)) - 1], False
        if not months and len(numbers) == 1:
            return date(year, 1, 1) + timedelta(numbers[0] - 1), True
        month, number = [*months, *numbers][:2]
        return date(year, month, 1) + timedelta(date(2000, month, number).day - 1), True
    except (IndexError, ValueError):
        raise InputError(
            f"{item} has the date {item[name]!r}. Expected one like 12/25, 25 December or Last Monday in May."
        ) from None
