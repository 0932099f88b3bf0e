"""Any study as a Gymnasium environment. It needs the extra: `pip install 'cosim[gym]'`."""

import weakref
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from math import isfinite, isnan
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cosim.errors import CosimError, InputError
from cosim.inputs.clock import Array
from cosim.master.protocols import Signal
from cosim.study.kpis import outside_band_k
from cosim.study.load import load_study
from cosim.study.schema import Study
from cosim.study.session import Session
from cosim.study.system import System, read_inputs

try:
    import gymnasium
except ModuleNotFoundError as error:
    raise ModuleNotFoundError("cosim.gym needs Gymnasium: pip install 'cosim[gym]'", name=error.name) from error

__all__ = ["StudyEnv"]

Vector = NDArray[np.float32]

_SETPOINTS_C = {"heating_setpoint_c": (12.0, 26.0), "cooling_setpoint_c": (20.0, 32.0)}
_LARGEST = 1e6


class StudyEnv(gymnasium.Env[Vector, Vector]):
    """An episode is the study's days, after its lead-in. The reward is -(cost + `discomfort_weight` x K·h).

    `actions` gives the commands to use, each with the values that -1 and 1 stand for. An observation is the time,
    the last step's `measurements`, and the `forecasts` at each whole hour up to `forecast_hours` ahead.
    """

    def __init__(
        self,
        study: Study | str | Path,
        *,
        discomfort_weight: float = 1.0,
        actions: Mapping[str, tuple[float, float]] | None = None,
        measurements: Sequence[str] | None = None,
        forecasts: Sequence[str] = ("price", "outdoor_c", "sun_w_m2", "comfort_min", "comfort_max"),
        forecast_hours: int = 12,
    ) -> None:
        study = study if isinstance(study, Study) else load_study(study)
        study = study.model_copy(update={"coupling": "direct"})  # The same results, and it can rewind.
        self._system = system = System(study, read_inputs(study))
        self._weight = discomfort_weight
        self._open, self._episode = ExitStack(), ExitStack()
        weakref.finalize(self, _close, self._episode, self._open)
        self._building: Any = None
        self._session: Session | None = None
        with system.simulator() as building:
            wiring = system.cosimulation(building, system.whole, system.truth)
        self._signals, self._follows_season = wiring.signals, "cooling_mode" in wiring.commands

        self.actions = dict(_usual_actions(study, wiring.commands) if actions is None else actions)
        """By command, the values that -1 and 1 stand for."""
        _check("actions", self.actions, wiring.commands)
        if not self.actions or not all(isfinite(high - low) and low < high for low, high in self.actions.values()):
            raise InputError(f"actions is {self.actions}, but it should give commands with finite (lowest, highest).")
        self.action_names = [label for name in self.actions for label in self._labels(name)]
        self.action_space = gymnasium.spaces.Box(-1, 1, (len(self.action_names),), np.float32)

        measured = [name for name, signal in wiring.signals.items() if signal.measured and name not in wiring.commands]
        usual = [name for name in measured if name not in system.truth]
        self._measurements, self._forecasts = usual if measurements is None else measurements, forecasts
        _check("measurements", self._measurements, measured)
        _check("forecasts", forecasts, system.truth)
        per_hour = round(1 / system.clock.step_hours)
        most_hours = (system.outlook()(system.clock.start).series["price"].size - 1) // per_hour
        if not 0 <= forecast_hours <= most_hours:
            raise InputError(
                f"forecast_hours is {forecast_hours}, but the study's outlook covers 0 to {most_hours}. "
                "A controller with a longer horizon lengthens it."
            )
        self._ahead = per_hour * np.arange(forecast_hours + 1)
        self.observation_names = [
            *("day_sin", "day_cos", "weekday"),
            *(label for name in self._measurements for label in self._labels(name)),
            *(f"{label}+{h}h" for name in forecasts for label in self._labels(name) for h in range(forecast_hours + 1)),
        ]
        self.observation_space = gymnasium.spaces.Box(-_LARGEST, _LARGEST, (len(self.observation_names),), np.float32)

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Vector, dict[str, Any]]:
        """Every episode is the same: the study fixes the days, and its `seed` the forecasts' errors."""
        super().reset(seed=seed)
        system, self._session = self._system, None
        self._episode.close()
        try:
            self._building = self._building or self._open.enter_context(system.simulator(runs=2))
            running = self._episode.enter_context(system.cosimulation(self._building, system.whole, system.truth))
            system.lead_in(running)
        except BaseException:
            self.close()
            raise
        self._session = Session(system, running)
        return self._observe(self._session)

    def step(self, action: Vector) -> tuple[Vector, float, bool, bool, dict[str, Any]]:
        if (session := self._session) is None or session.done:
            raise CosimError("No episode is running. Call reset() first.")
        commands = self.commands(action)
        if self._follows_season:
            commands.setdefault("cooling_mode", session.observe().outlook.series["cooling_season"][0])
        row = session.step(commands)
        outside_k = outside_band_k(row)
        cost, discomfort_kh = session.cost, float(outside_k.mean() * self._system.clock.step_hours)
        observation, info = self._observe(session)
        info |= {"cost": cost, "discomfort_kh": discomfort_kh}
        return observation, -(cost + self._weight * discomfort_kh), False, session.done, info

    def close(self) -> None:
        self._session = self._building = None
        _close(self._episode, self._open)

    def commands(self, action: ArrayLike) -> dict[str, Array]:
        """What an action stands for, in the commands' own units."""
        shares = (np.clip(np.asarray(action, dtype=float), -1, 1) + 1) / 2
        if shares.shape != self.action_space.shape or np.isnan(shares).any():
            raise InputError(f"An action is {len(self.action_names)} numbers from -1 to 1, not {action!r}.")
        commands = {}
        for name, (low, high) in self.actions.items():
            part, shares = np.split(shares, [len(self._labels(name))])
            commands[name] = (low + part * (high - low)).reshape(self._signals[name].shape)
        if commands.keys() >= _SETPOINTS_C.keys():
            commands["cooling_setpoint_c"] = np.maximum(commands["cooling_setpoint_c"], commands["heating_setpoint_c"])
        return commands

    def _labels(self, name: str) -> list[str]:
        return [f"{name}[{zone}]" for zone in self._signals[name].zones] or [name]

    def _observe(self, session: Session) -> tuple[Vector, dict[str, Any]]:
        seen = session.observe()
        angle = 2 * np.pi * (seen.time.hour + seen.time.minute / 60) / 24
        parts: list[ArrayLike] = [
            [np.sin(angle), np.cos(angle), seen.time.weekday()],
            *(seen[name] for name in self._measurements),
            *(seen.outlook.series[name][..., self._ahead].ravel() for name in self._forecasts),
        ]
        return np.hstack(parts).clip(-_LARGEST, _LARGEST).astype(np.float32), {"time": seen.time.isoformat()}


def _usual_actions(study: Study, commands: Mapping[str, Signal]) -> dict[str, tuple[float, float]]:
    """Limits on the grid and on sources are left to the inverter, and the changeover to the season."""
    actions = {}
    for name, signal in commands.items():
        if name in _SETPOINTS_C and isnan(signal.default):
            actions[name] = _SETPOINTS_C[name]
        elif isfinite(signal.upper - signal.lower) and name != "cooling_mode":
            actions[name] = float(signal.lower), float(signal.upper)
    for name, device in study.devices.items():
        if device.role == "store" and (most_kw := max(device.most_kw, getattr(device, "discharge_kw", 0.0))):
            actions[f"{name}_kw"] = -most_kw, most_kw
    return actions


def _check(option: str, names: Iterable[str], known: Iterable[str]) -> None:
    if unknown := [name for name in names if name not in known]:
        raise InputError(f"{option}: this study has no {unknown[0]!r}. It has {', '.join(known)}.")


def _close(*stacks: ExitStack) -> None:
    for stack in stacks:
        stack.close()


gymnasium.register("cosim/Study-v0", entry_point=f"{__name__}:StudyEnv")
