"""A study's scenarios. Each is the study itself, after the same lead-in, with other weather and other people."""

from dataclasses import replace
from datetime import date, timedelta
from functools import cached_property
from itertools import count, islice
from typing import Literal, get_args

import numpy as np

from cosim.errors import InputError
from cosim.inputs import days
from cosim.inputs.clock import Array
from cosim.study.buildings.office import Office
from cosim.study.identify import experiment_clock
from cosim.study.system import System

Set = Literal["design", "validation", "reference"]
"""Reference scenarios always come from the generator. They only settle ties, and scale the feedforward."""

_SUMMER_DAYS = 122


class Scenarios:
    def __init__(self, system: System) -> None:
        study, weather = system.study, system.inputs.weather
        assert study.scenarios is not None
        self.system, self.settings = system, study.scenarios
        season = days.summer(weather, study.start.year, _SUMMER_DAYS)
        if (study.start.month, study.start.day) not in {(day.month, day.day) for day in season}:
            raise InputError(
                f"start is {study.start}, but scenarios are summer days, played under that date's sun and prices. "
                f"Choose a day from {season[0].day} {season[0]:%B} to {season[-1].day} {season[-1]:%B}."
            )
        self.dates: dict[Set, list[date]] = {}
        """Empty with the generator."""
        if self.settings.source == "weather":
            summer = days.summer(weather, study.start.year, self.settings.design + self.settings.validation)
            days.read_days(weather, summer)  # A file without a summer is refused before any work is done.
            self.dates["design"], self.dates["validation"] = days.split(summer, self.settings.validation)
        self._known = self.dates.get("design") or days.summer(weather, study.start.year)
        self._generator = days.Generator(weather, self._known, study.days)

    def window(self, of: Set, index: int) -> list[date]:
        """The days that a scenario is made of, unless it is generated."""
        return days.window(self.dates[of], index, self.system.study.days) if of in self.dates else []

    def scenario(self, of: Set, index: int) -> System:
        system, weather = self.system, self.system.inputs.weather
        assert isinstance(system.building, Office)
        seed = system.study.seed, 1 + get_args(Set).index(of), index
        window = self.window(of, index)
        own = days.read_days(weather, window) if window else self._generator.draw(np.random.default_rng(seed))
        # The outlook runs past the end, where the scenario begins again.
        beyond = -(-system.outlook_steps // system.clock.steps_per_day)
        rows = np.arange(system.study.days + beyond) % system.study.days
        joined = {name: np.vstack([self._lead_in[name], column[rows]]) for name, column in own.items()}
        inputs = replace(
            system.inputs,
            weather=days.played(weather, system.whole.start.date(), joined),
            building=replace(system.building, drawn=(system.clock.start, seed)),
        )
        return System(system.study, inputs)

    def series(self, of: Set, index: int) -> dict[str, Array]:
        """Over the scored days."""
        return self.scenario(of, index).series(self.system.clock, self._price)

    def experiment(self) -> System:
        """The study with the design days, over again if need be, as the weather of its experiment."""
        system = self.system
        clock, weather = experiment_clock(system, "cooling"), system.inputs.weather
        dates = days.window(self._known, 0, clock.steps // clock.steps_per_day)
        settings = system.study.identification
        random, fitted = np.random.default_rng(settings.seed), len(dates) - settings.validation_days
        played = days.played(weather, clock.start.date(), days.shuffled(days.read_days(weather, dates), fitted, random))
        return System(system.study, replace(system.inputs, weather=played))

    @cached_property
    def _price(self) -> Array:
        return self.system.price[: self.system.clock.steps]

    @cached_property
    def _lead_in(self) -> days.Days:
        """The days before the start, less any that are for validation."""
        study, held = self.system.study, {(day.month, day.day) for day in self.dates.get("validation", ())}
        earlier = (study.start - timedelta(days=back) for back in count(1))
        dates = islice((day for day in earlier if (day.month, day.day) not in held), study.lead_in_days)
        return days.read_days(self.system.inputs.weather, sorted(dates))
