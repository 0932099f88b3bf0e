"""A user's IDF or epJSON, read into a `UserModel`. Nothing is simulated, and the file is never changed."""

import hashlib
from pathlib import Path
from typing import Any

from cosim.errors import InputError
from cosim.idf.own.energy import FUELS, end_use_meters, find_energy
from cosim.idf.own.model import Location, UserModel
from cosim.idf.own.objects import Objects, some
from cosim.idf.own.outside import expand_templates, gather_files, hold_external_inputs, refuse_other_programs
from cosim.idf.own.parse import label, parse
from cosim.idf.own.period import remove_reports
from cosim.idf.own.upgrade import upgrade
from cosim.idf.own.zones import find_zones
from cosim.inputs.text import decode, read_bytes

_STEPS_PER_HOUR = (1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30, 60)


def read_model(source: str | Path) -> UserModel:
    """Side files are looked for from the model's folder."""
    path = Path(source)
    return read_text(decode(read_bytes(path))[0], path)


def read_eppy(idf: Any) -> UserModel:
    """An `eppy` IDF object as it stands in memory."""
    return read_text(idf_text(idf), eppy_path(idf))


def idf_text(idf: Any) -> str:
    return str(idf.idfstr())


def eppy_path(idf: Any) -> Path:
    """The file that an `eppy` object was opened from or, if there is none, a name in the working folder."""
    name = getattr(idf, "idfabsname", None) or getattr(idf, "idfname", None)
    return Path(name) if isinstance(name, str | Path) else Path("model.idf")


def read_text(text: str, path: Path) -> UserModel:
    """`path` need not exist. It names the model, and side files are looked for from its folder."""
    try:
        return _read(text, path)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _read(text: str, path: Path) -> UserModel:
    objects, version, changes = parse(text)
    refuse_other_programs(objects)
    reports = remove_reports(objects)
    changes += upgrade(objects, version)
    objects, expanded = expand_templates(objects)
    reports += remove_reports(objects)
    held, external = hold_external_inputs(objects)
    files, gathered = gather_files(objects, path.parent)
    changes += [*expanded, *held, *gathered, "The run period is the study's, and design days serve only for sizing."]
    if reports:
        changes.append(
            f"Left out {len(reports)} objects that only ask for reports: {some(item.kind for item in reports)}."
        )
    changes += _override_timestep(objects)
    zones, notes = find_zones(objects)
    energy = find_energy(objects)
    idf, zone_step = objects.text(), _zone_step_seconds(objects)
    digest = hashlib.sha256(idf.encode())
    for _, content in files:
        digest.update(hashlib.sha256(content).digest())
    return UserModel(
        name=path.stem,
        digest=digest.hexdigest(),
        version=label(version),
        changes=tuple(changes),
        notes=(*external, *notes, *energy.notes),
        zones=zones,
        fuels=tuple(FUELS[resource] for resource in energy.resources),
        meters={FUELS[resource]: end_use_meters(resource) for resource in energy.resources},
        ideal_loads=any(energy.ideal.values()),
        step_seconds=next(step for step in (600, 900, 720, 1200, 1800, 3600) if step % zone_step == 0),
        zone_step_seconds=zone_step,
        location=_location(objects),
        idf=idf,
        files=files,
    )


def _override_timestep(objects: Objects) -> list[str]:
    for item in objects.of("PerformancePrecisionTradeoffs"):
        if item.word("override_mode").startswith("mode"):
            objects.remove(objects.of("Timestep"))
            objects.add("Timestep", 1)
            return [f"Timestep is 1, to which {item}'s {item['override_mode']} makes EnergyPlus set it."]
    return []


def _zone_step_seconds(objects: Objects) -> int:
    found = objects.of("Timestep")
    # With no Timestep object EnergyPlus takes 4, though a blank one means 6.
    count = found[0].number("number_of_timesteps_per_hour") if found else 4
    if count not in _STEPS_PER_HOUR:
        raise InputError(
            f"Timestep is {count:g}. Expected one of {', '.join(map(str, _STEPS_PER_HOUR))} steps an hour."
        )
    return round(3600 / count)


def _location(objects: Objects) -> Location | None:
    for site in objects.of("Site:Location"):
        return Location(site.name, *(site.number(name) for name in ("latitude", "longitude", "time_zone", "elevation")))
    return None
