"""Which columns are the zones' temperatures, their heat and the weather: as named, or as the headings say."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from cosim.errors import InputError
from cosim.inputs.table import matching, plain
from cosim.inputs.traces.headings import HEADINGS, heading_match
from cosim.inputs.traces.options import TraceOptions, listed
from cosim.inputs.traces.source import Column, Source

_MEANINGS = {
    "temperature": "the indoor temperature",
    "outdoor": "the outdoor temperature",
    "heat": "the heat given to the zone",
    "cool": "the heat taken from the zone",
    "gains": "the internal gains",
    "sun": "the sun",
}
_SHOWN = 14
ONLY_ZONE = "zone"


@dataclass(frozen=True)
class Pick:
    source: Source
    column: Column

    @property
    def place(self) -> str:
        return f"{self.source.path}, under {self.column.heading!r}"


Picks = dict[str, list[Pick]]
"""The columns to be joined, by zone or by the sun's side. The name is empty if there is none."""


def assign(sources: Sequence[Source], options: TraceOptions) -> dict[str, Picks]:
    """The columns of each role. Those of `temperature`, `heat`, `cool` and `gains` are by the zones' names."""
    given = {role: listed(getattr(options, "cooling" if role == "cool" else role)) for role in HEADINGS}
    roles = {role: _named(sources, role, texts) for role, texts in given.items() if texts}
    taken = {pick.column for picks in roles.values() for joined in picks.values() for pick in joined}
    free = [Pick(source, column) for source in sources for column in source.columns if column not in taken]
    for role in (role for role, texts in given.items() if not texts):
        # Who names the heat has said all of it.
        roles[role] = {} if role in ("heat", "cool") and (given["heat"] or given["cool"]) else _recognised(free, role)
    for role in ("temperature", "heat", "outdoor"):
        if not (roles[role] or (role == "heat" and roles["cool"])):
            raise InputError(
                f"{_files(sources)}: no heading names {_MEANINGS[role]}. Give its column with --{role}, by heading "
                f"or by number. {_choice(sources)}"
            )
    if len(roles["outdoor"]) > 1:
        raise InputError(f"--outdoor names {len(roles['outdoor'])} columns. Give one, or join them with + for a mean.")
    roles["temperature"] = {name or ONLY_ZONE: picks for name, picks in roles["temperature"].items()}
    for role in ("heat", "cool", "gains"):
        roles[role] = _by_zone(roles[role], list(roles["temperature"]), role, bool(given[role]))
    zones = list(roles["temperature"])
    if wanted := listed(options.zone):
        known = {zone.casefold(): zone for zone in zones}
        if unknown := [name for name in wanted if name.casefold() not in known]:
            raise InputError(f"--zone is {unknown[0]!r}. The trace has {', '.join(zones)}.")
        roles["temperature"] = {known[name.casefold()]: roles["temperature"][known[name.casefold()]] for name in wanted}
    return roles


def file_of(paths: Sequence[Path], text: str) -> tuple[int | None, str]:
    """The file that `FILE:COLUMN` names, by its name, its stem or its number from 1, and the rest of the text."""
    prefix, colon, rest = text.partition(":")
    for index, path in enumerate(paths):
        if colon and prefix.strip().casefold() in (str(index + 1), path.name.casefold(), path.stem.casefold()):
            return index, rest.strip()
    return None, text


def _recognised(free: Sequence[Pick], role: str) -> Picks:
    ranked: dict[str, list[tuple[int, Pick]]] = {}
    for pick in free:
        if found := heading_match(role, pick.column.variable):
            name = found[1]["side"] or found[1]["part"] or "" if role == "sun" else pick.column.zone
            ranked.setdefault(name, []).append((found[0], pick))
    picks = {}
    for name, found_here in ranked.items():
        picks[name] = [pick for rank, pick in found_here if rank == min(rank for rank, _ in found_here)]
        if len(picks[name]) > 1:
            raise InputError(
                f"{' and '.join(pick.place for pick in picks[name][:2])}: either may be {_MEANINGS[role]}. Choose "
                f"with {_option(role)}."
            )
    return picks


def _named(sources: Sequence[Source], role: str, texts: Sequence[str]) -> Picks:
    if role in ("sun", "gains") and [text.lower() for text in texts] == ["none"]:
        return {}
    picks: Picks = {}
    for text in texts:
        whole = any(text == column.heading for source in sources for column in source.columns)
        name, _, rest = ("", "", text) if whole or "=" not in text else text.partition("=")
        parts = [_find(sources, part.strip(), _option(role)) for part in ([rest] if whole else rest.split("+"))]
        for found in parts:
            for pick in found:
                if name and len(found) > 1 and pick.column.zone.casefold() != name.strip().casefold():
                    raise InputError(f"{_option(role)} {text}: fits {len(found)} columns. Give a whole heading.")
                zone = pick.column.zone if role != "sun" and (len(parts) == 1 or len(found) > 1) else ""
                several = role in ("temperature", "sun") and len(texts) > 1
                label = name.strip() or zone or (parts[0][0].column.variable if several else "")
                picks.setdefault(label, []).append(pick)
    return picks


def _find(sources: Sequence[Source], text: str, option: str) -> list[Pick]:
    """One column, or the same variable of several zones."""
    index, wanted = file_of([source.path for source in sources], text)
    within = sources if index is None else sources[index : index + 1]
    picks = [Pick(source, column) for source in within for column in source.columns]
    headings = [pick.column.heading for pick in picks]
    if wanted.isdecimal() and wanted not in headings:
        found = picks[int(wanted) - 1 : int(wanted)] if 0 < int(wanted) <= len(within[0].columns) else []
    else:
        variables = [pick for pick in picks if plain(pick.column.variable) == plain(wanted) != "" and pick.column.zone]
        found = variables or [picks[i] for i in matching(wanted, headings)]
    zones = {pick.column.zone for pick in found}
    if len(found) == 1 or (len(zones) == len(found) > 1 and len({pick.column.variable for pick in found}) == 1):
        return found
    if not found:
        raise InputError(f"{_files(within)}: {option} is {text!r}, and there is no such column. {_choice(within)}")
    raise InputError(
        f"{option} {text!r} may be {' or '.join(pick.place for pick in found[:3])}. Give the whole heading, or "
        "FILE:COLUMN."
    )


def _by_zone(picks: Picks, zones: Sequence[str], role: str, named: bool) -> Picks:
    result: Picks = {}
    for name, joined in picks.items():
        # EnergyPlus reports ideal loads under their own name, which holds the zone's by custom.
        holding = [zone for zone in zones if f" {plain(zone)} " in f" {plain(name)} "]
        found = [zone for zone in zones if zone.casefold() == name.casefold()] or sorted(holding, key=len)[-1:]
        if not found and len(zones) == 1 and (not name or len(picks) == 1):
            found = list(zones)
        if not found and (not name or (named and len(picks) == 1) or not joined[0].column.zone):
            raise InputError(
                f"{joined[0].place}: it is not clear to which zone this belongs. Write {_option(role)} ZONE=COLUMN, "
                f"with a zone of: {', '.join(zones[:_SHOWN])}."
            )
        if found and (named or found[0] not in result or found[0].casefold() == name.casefold()):
            result[found[0]] = result.get(found[0], []) * named + joined
    return result


def _option(role: str) -> str:
    return "--cooling" if role == "cool" else f"--{role}"


def _files(sources: Sequence[Source]) -> str:
    return ", ".join(str(source.path) for source in sources)


def _choice(sources: Sequence[Source]) -> str:
    def of(source: Source) -> str:
        headings = [column.heading for column in source.columns]
        if all(heading.startswith("column ") for heading in headings):
            return f"{source.path.name} has {len(headings)} columns and no header."
        shown = ", ".join(f"{number} {heading}" for number, heading in enumerate(headings[:_SHOWN], 1))
        return f"{source.path.name} has {shown}{'...' if len(headings) > _SHOWN else '.'}"

    hint = [f"A column of another file than the first is written as {sources[-1].path.stem}:3."] * (len(sources) > 1)
    return " ".join([*map(of, sources), *hint])
