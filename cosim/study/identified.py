"""The folder that `cosim identify` writes: what is stored there, and its figures as tables."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cosim.errors import InputError
from cosim.study.results import MODEL, read_json

if TYPE_CHECKING:
    import xarray as xr

ROWS = "rows.nc"
_MEANINGS = {
    "Ro": "resistance to outdoors",
    "Ri": "resistance from air to mass",
    "Rv": "resistance from air to outdoors",
    "Cw": "capacity of the mass",
    "Ci": "capacity of the air",
    "A": "solar aperture",
    "f": "share of the sun on the mass",
    "P0": "steady gain",
    "tau": "lag of the heater",
}
Rows = list[tuple[str, ...]]


@dataclass(frozen=True)
class Identified:
    """`model` is the content of `model.json`. In each table, the first row is the header."""

    folder: Path
    model: dict[str, Any]

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(self.model["warnings"])

    @property
    def leads(self) -> list[str]:
        found = {lead for zone in self.model["zones"] for lead in chosen(zone)["validation"]}
        return sorted(found, key=lambda lead: int(lead[:-1]))

    def dataset(self) -> "xr.Dataset":
        """The trace as it was fitted, over `time` and `zone`, with the predictions 6 h ahead as `predicted_c`."""
        import xarray as xr

        try:
            return xr.load_dataset(self.folder / ROWS, engine="netcdf4")
        except (OSError, ValueError) as error:
            raise InputError(f"{self.folder / ROWS}: cannot be read: {error}") from error

    def zone_table(self) -> Rows:
        """Each zone's chosen model, with persistence beneath it."""
        rows = [("Zone", "Model", *self._score_headings())]
        for zone in self.model["zones"]:
            rows.append((zone["name"], zone["chosen"], *self._scores(chosen(zone), "")))
            rows.append(("", "persistence", *self._scores(chosen(zone), "persistence_")))
        return rows

    def candidate_table(self, zone: dict[str, Any]) -> Rows:
        rows = [("Model", "Held back RMSE K", *self._score_headings(), "Response K/kW")]
        for name, each in zone["candidates"].items():
            label = name + " (chosen)" * (name == zone["chosen"]) + " (unsafe)" * bool(each["refusal"])
            response = _with_error(each["response"], signed=True) if zone["heated"] else "–"
            rows.append((label, f"{each['held_back_rmse_k']:.3f}", *self._scores(each, ""), response))
        return [*rows, ("persistence", "", *self._scores(chosen(zone), "persistence_"), "")]

    def parameter_table(self, zone: dict[str, Any], names: list[str]) -> Rows:
        """The parameters of these networks, with their standard errors."""
        networks = [zone["candidates"][name]["model"]["parameters"] for name in names]
        units = {name: each["unit"] for parameters in networks for name, each in parameters.items()}
        rows = [("Parameter", "Unit", *names)]
        for name in sorted(units, key=lambda name: list(_MEANINGS).index(name.partition("_")[0])):
            kind, _, side = name.partition("_")
            cells = (
                _with_error(each[name], signed=kind in ("A", "P0", "f")) if name in each else "" for each in networks
            )
            rows.append((f"{kind}, {_MEANINGS[kind]} {side}".strip(), units[name], *cells))
        return rows

    def _score_headings(self) -> list[str]:
        return [f"{lead[:-1]} h {figure}" for figure in ("RMSE K", "FIT %") for lead in self.leads]

    def _scores(self, candidate: dict[str, Any], prefix: str) -> list[str]:
        figures = (
            (candidate["validation"].get(lead, {}).get(prefix + key), digits)
            for key, digits in (("rmse_k", 3), ("fit", 0))
            for lead in self.leads
        )
        return ["–" if value is None else f"{value:z.{digits}f}" for value, digits in figures]


def chosen(zone: dict[str, Any]) -> dict[str, Any]:
    return dict(zone["candidates"][zone["chosen"]])


def _with_error(estimate: dict[str, Any], signed: bool) -> str:
    """To the second digit of the error. A `signed` quantity may be zero, so its error may well exceed it."""
    value, error = estimate["value"], estimate["error"]
    if error > (max(abs(value), 1) * 2 if signed else value):
        return "undetermined"
    exponent = int(f"{max(error, abs(value) * 1e-4):.1e}".partition("e")[2])
    digits = max(1 - exponent, 0)
    return f"{value:z.{digits}f} ± {error:.{digits}f}"


def is_identified(folder: str | Path) -> bool:
    try:
        return bool(json.loads(Path(folder, MODEL).read_bytes())["kind"] == "trace")
    except (OSError, ValueError, KeyError, TypeError):
        return False


def load_identified(folder: str | Path) -> Identified:
    return Identified(Path(folder), read_json(Path(folder, MODEL)))
