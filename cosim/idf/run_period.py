"""The fields of a RunPeriod that covers a clock."""

from calendar import isleap
from datetime import date, timedelta
from typing import Any

from cosim.inputs.clock import Clock


def run_period(clock: Clock) -> dict[str, Any]:
    first, last = clock.start.date(), (clock.end - timedelta(seconds=1)).date()
    # Started in a leap year on actual weather, EnergyPlus demands a 29 February of the next year too. On typical
    # weather it does not, but stops a day early.
    actual = not (isleap(first.year) and last >= date(first.year + 1, 2, 28))
    fields: dict[str, Any] = {
        "treat_weather_as_actual": "Yes" if actual else "No",
        "first_hour_interpolation_starting_values": "Hour1",
    }
    for end, day in (("begin", first), ("end", last + timedelta(days=0 if actual else 1))):
        fields |= {f"{end}_year": day.year, f"{end}_month": day.month, f"{end}_day_of_month": day.day}
    return fields
