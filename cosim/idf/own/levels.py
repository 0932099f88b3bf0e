"""The values that a schedule can take, as far as they can be told without running it."""

import re

from cosim.idf.own.objects import Item, Objects

SCHEDULES = ("Schedule:Compact", "Schedule:Constant", "Schedule:Year", "Schedule:File")
_DAYS = ("Schedule:Day:Hourly", "Schedule:Day:Interval", "Schedule:Day:List")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.IGNORECASE)


def writers(objects: Objects, key: str, control: str = "Schedule Value") -> list[Item]:
    """The model's own EMS actuators on something. Of several, the last one wins."""
    return [
        actuator
        for actuator in objects.of("EnergyManagementSystem:Actuator")
        if actuator["actuated_component_unique_name"].lower() == key.lower()
        and actuator["actuated_component_control_type"].lower() == control.lower()
    ]


def levels(objects: Objects, name: str) -> set[float] | None:
    """None if it could be anything."""
    schedule = objects.find(name, *SCHEDULES)
    if schedule is None or schedule.kind == "Schedule:File" or writers(objects, name):
        return None
    if schedule.kind != "Schedule:Year":
        return _numbers([schedule.word("hourly_value"), *schedule.column("field")]) or None
    days = set[str]()
    for week_name in set(schedule.column("schedule_week_name")):
        week = objects.named_by(schedule, week_name, "Schedule:Week:Daily", "Schedule:Week:Compact")
        days |= {*week.column("schedule_day_name"), *(day for key, day in week.fields.items() if key != "name")}
    found = set[float]()
    for day in (objects.named_by(schedule, day_name, *_DAYS) for day_name in days if day_name):
        hours = [day.word(key) for key in day.layout.fields if key.startswith("hour_")]
        found |= _numbers([*hours, *day.column("value_until_time"), *day.column("value")])
    return found or None


def _numbers(texts: list[str]) -> set[float]:
    return {float(text) for text in texts if _NUMBER.fullmatch(text)}
