"""A heat store and its devices through a run, as panels: what acts on them, their commands, and their states."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from cosim.inputs.clock import Array
from cosim.report.panels import BLUE, GOLD, GREY, RED, Panel, Trace, area, label, line
from cosim.report.series import Timeline

Devices = Mapping[str, Mapping[str, Any]]
"""Their keys, by name, as in the stored study."""

GREEN = "#2e8b57"
LOOPS = "vacuum_collector", "radiator"
_COLOURS = BLUE, GOLD, GREEN, GREY
_FROM_ZERO = {"rangemode": "nonnegative"}
_ON_OFF = {"range": [-0.08, 1.08], "tickvals": [0, 1]}
# As in the collector's plan, which gives no gain in less light than this.
_DIM_W_M2 = 80.0


def of_kind(devices: Devices, *kinds: str) -> list[str]:
    return [name for name, keys in devices.items() if keys["kind"] in kinds]


@dataclass(frozen=True)
class Plant:
    """`devices` holds those that belong in the figures of `store`."""

    store: str
    devices: Devices
    run: xr.Dataset
    timeline: Timeline

    def disturbances(self, fitted: Mapping[str, Any]) -> Iterator[Panel]:
        """`fitted` is what the experiment found for each attached device."""
        yield Panel("Outdoor temperature", "°C", [self._state("Outdoors", "outdoor_c", BLUE)], 90)
        collectors = of_kind(self.devices, "vacuum_collector", "flat_collector")
        suns = [self._flow(f"On {label(name)}", f"{name}_sun_w_m2", RED) for name in collectors]
        yield Panel("Solar irradiance", "W/m²", [self._area("Horizontal", "sun_w_m2", GOLD), *suns], 100, _FROM_ZERO)
        for name in of_kind(self.devices, "flat_collector"):
            if name in fitted:
                speeds = zip(self.devices[name]["flows_l_h"], self._gains_kw(name, fitted[name]), strict=True)
                traces = [
                    line(f"{flow:g} l/h", self.timeline.flow(kw), _COLOURS[index % len(_COLOURS)])
                    for index, (flow, kw) in enumerate(speeds)
                ]
                yield Panel(f"Predicted heat from {name}", "kW", traces, 110, _FROM_ZERO)
        for name in of_kind(self.devices, "heat_demand"):
            signal = f"{name}_demand_kw" if f"{name}_demand_kw" in self.run else "demand_kw"
            yield Panel(f"Heat demand of {name}", "kW", [self._area("Demand", signal, RED)], 90, _FROM_ZERO)

    def commands(self) -> Iterator[Panel]:
        for name in of_kind(self.devices, *LOOPS):
            yield Panel(f"Pump of {name}", "on", [self._area("Running", f"{name}_running", BLUE)], 45, _ON_OFF)
        for name in of_kind(self.devices, "flat_collector"):
            yield Panel(f"Flow through {name}", "l/h", [self._area("Flow", f"{name}_flow_l_h", BLUE)], 80, _FROM_ZERO)
        for name in of_kind(self.devices, "heater"):
            yield Panel(f"Power of {name}", "kW", [self._area("Power", f"{name}_heat_kw", RED)], 80, _FROM_ZERO)
        for name in of_kind(self.devices, "transfer_switch"):
            yield Panel("Load on the grid", "on", [self._area("On the grid", f"{name}_on_grid", GREY)], 45, _ON_OFF)

    def states(self) -> Iterator[Panel]:
        if of_kind(self.devices, "radiator"):
            edges = (self.run[f"comfort_{side}"].values[:, 0] for side in ("min", "max"))
            band = [line("Band", self.timeline.state(c), GREY, line_width=1, line_shape="vh") for c in edges]
            band[1]["showlegend"] = False
            yield Panel("Rooms", "°C", [*band, self._state("Mean", "room_c", RED)], 120)
        keys = self.devices[self.store]
        traces = [
            self._flow(f"Needed by {label(name)}", f"{name}_needed_c", GREY)
            for name in of_kind(self.devices, "heat_demand")
        ]
        if "melts_from_c" in keys:
            traces += self._levels("Phase change", keys["melts_from_c"], keys["melts_to_c"])
        traces += [
            self._state(f"Outlet of {label(name)}", f"{name}_outlet_c", _COLOURS[index % len(_COLOURS)])
            for index, name in enumerate(of_kind(self.devices, *LOOPS))
        ]
        yield Panel("Temperatures", "°C", [*traces, self._state(label(self.store), f"{self.store}_c", RED)], 190)
        for name in of_kind(self.devices, "lead_acid"):
            traces = self._levels("Bounds", self.devices[name]["min_percent"], self.devices[name]["max_percent"])
            for words, signal, colour in ("Gauge", "gauge_", GOLD), ("Estimate", "estimate_", BLUE), ("True", "", RED):
                traces.append(self._state(words, f"{name}_{signal}percent", colour))
            yield Panel(f"State of charge of {name}", "%", traces, 130)

    def _gains_kw(self, name: str, weights: list[list[float]]) -> Array:
        sun, store_c = self.run[f"{name}_sun_w_m2"].values, self.run[f"{self.store}_c"].values
        lift_k = np.append(store_c[0], store_c[:-1]) - self.run["outdoor_c"].values
        terms = sun / 1000, np.append(0, sun[:-1]) / 1000, lift_k, lift_k * self.run[f"{name}_wind_m_s"].values
        return np.asarray(np.maximum(np.array(weights) @ terms, 0) * (sun > _DIM_W_M2))

    def _levels(self, name: str, *levels: float) -> list[Trace]:
        ends = self.timeline.edges(np.array([0, self.timeline.steps]))
        style = {"line_width": 1, "line_dash": "dash", "hoverinfo": "skip"}
        return [
            line(name, {"x": ends, "y": [level, level]}, GREY, showlegend=not index, **style)
            for index, level in enumerate(levels)
        ]

    def _state(self, name: str, signal: str, colour: str) -> Trace:
        return line(name, self.timeline.state(self.run[signal].values), colour)

    def _flow(self, name: str, signal: str, colour: str) -> Trace:
        return line(name, self.timeline.flow(self.run[signal].values), colour, line_width=1)

    def _area(self, name: str, signal: str, colour: str) -> Trace:
        return area(name, self.timeline.flow(self.run[signal].values), colour)
