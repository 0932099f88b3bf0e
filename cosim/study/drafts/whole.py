"""A whole study file for a bundled case or a user's model."""

import os
import re
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from cosim.errors import InputError
from cosim.inputs.weather import read_weather
from cosim.study import load
from cosim.study.buildings.own import read_model
from cosim.study.drafts import energyplus
from cosim.study.drafts.text import key
from cosim.study.files import write_text
from cosim.study.fuels import placeholder_price

_ENDING = """\
# allowance_k = 0.015  # give up this much comfort, on average, where it saves the most
# comfort = "first"  # start early enough to keep the band, even where the model's own control does not

[controllers.native]
kind = "native"  # the model's own control

# [devices.battery]
# kind = "battery"
# capacity_kwh = 28

# [devices.pv]
# kind = "pv"
# peak_kw = 10

# [demand_response]  # and add demand_response = true to controllers.mpc
# requests = [{ start = 2018-01-16T17:00:00, end = 2018-01-16T18:00:00, limit_kwh = 5, reward = 10 }]
"""


def write_study(source: Any, path: Path, weather: str | Path | None) -> None:
    """`source` is a case's name, a model's file, or an `eppy` IDF object, which is saved beside the study."""
    if path.exists():
        raise InputError(f"{path}: exists already. Choose another --out.")
    if weather is not None:
        read_weather(weather)
        weather = _relative(Path(weather), path) if Path(weather).is_file() else weather
    cases, texts = load.bundled_cases(), {}
    if hasattr(source, "idfstr"):
        texts = _from_eppy(source, path, weather)
    elif Path(source).is_file():
        texts[path] = _from_file(Path(source), path, weather)
    elif str(source) in cases:
        text = cases[str(source)]
        texts[path] = re.sub(r"(?m)^weather = .*$", lambda line: key("weather", weather) if weather else line[0], text)
    else:
        raise InputError(f"{source}: is neither a model's file nor a bundled case ({', '.join(cases)}).")
    path.parent.mkdir(parents=True, exist_ok=True)
    for file, text in texts.items():
        write_text(file, text)


def _from_file(model: Path, path: Path, weather: str | Path | None) -> str:
    if model.suffix.lower() == ".fmu":
        from cosim.study.drafts import fmu

        building = fmu.draft(model, _relative(model, path))
        return _study(model.stem, weather, building, list(tomllib.loads(building)["building"].get("meters", ())))
    read = read_model(str(model))
    return _study(
        model.stem, weather, energyplus.draft(read, _relative(model, path), None), read.fuels, read.step_seconds
    )


def _from_eppy(idf: Any, path: Path, weather: str | Path | None) -> dict[Path, str]:
    from cosim.idf.own.read import eppy_path, idf_text, read_eppy

    copy, origin, read = path.with_suffix(".idf"), eppy_path(idf), read_eppy(idf)
    if copy.exists():
        raise InputError(f"{copy}: exists already, and the model would be saved there. Name the study otherwise.")
    building = energyplus.draft(read, copy.name, _relative(origin.parent, path) if read.files else None)
    return {copy: idf_text(idf), path: _study(origin.stem, weather, building, read.fuels, read.step_seconds)}


def _study(name: str, weather: str | Path | None, building: str, fuels: Sequence[str], step_seconds: int = 600) -> str:
    if weather is None:
        raise InputError("A model of your own needs its site's weather. Add --weather FILE.epw.")
    top = [
        "format = 1",
        key("name", re.sub(r"[^A-Za-z0-9_-]+", "-", name).strip("-")[:64] or "study"),
        "start = 2018-01-15  # the year picks prices and weekdays",
        "days = 7",
        key("weather", str(weather)),
        'coupling = "direct"',
    ]
    prices = ["[prices]  # placeholders are used, and flagged, until you give your own", '# file = "prices.csv"']
    prices += [f"# fuels.{fuel} = {placeholder_price(fuel)}  # per kWh" for fuel in fuels if fuel != "electricity"]
    replan_steps = 3600 // step_seconds
    remark = "a plan an hour; set 1 with a battery or demand response" * (replan_steps > 1)
    mpc = ["[controllers.mpc]", 'kind = "mpc"', key("replan_steps", replan_steps, remark), _ENDING]
    return "\n\n".join(["\n".join(top), building.rstrip("\n"), "\n".join(prices), "\n".join(mpc)])


def _relative(file: Path, study: Path) -> str:
    """As the study names it: relative where the two would be moved together, and otherwise in full."""
    file, folder = Path(os.path.abspath(file)), study.parent.resolve()  # noqa: PTH100 A link keeps its own name.
    return (file.relative_to(folder) if file.is_relative_to(folder) else file).as_posix()
