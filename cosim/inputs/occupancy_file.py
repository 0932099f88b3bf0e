"""A user's occupancy file: times with a presence or a head count, or a log of activities."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from cosim.errors import InputError
from cosim.inputs.cells import Cell
from cosim.inputs.clock import Array
from cosim.inputs.numbers import is_missing, read_numbers
from cosim.inputs.occupancy import Recorded
from cosim.inputs.occupancy_layout import Layout, duration_s, layout_of
from cosim.inputs.table import Table, is_number, plain, read_table
from cosim.inputs.text import read_bytes
from cosim.inputs.times import read_times
from cosim.inputs.zones import daylight_saving_sign, parse_zone, standard_offset_hours, to_utc, zone_named_in

_PRESENT = {"true", "yes", "y", "on", "home", "at home", "present", "occupied", "detected"}
_AWAY = {"away", "not home", "out", "absent", "leave house", "leave home", "leaving"}
_ABSENT = _AWAY | {"false", "no", "n", "off", "vacant", "unoccupied", "empty", "clear"}
_UNKNOWN = {"unknown", "unavailable"}
_LONGEST_HELD_S = 2 * 3600
_LONGEST_SILENCE_S = 24 * 3600
_LONGEST_YEARS = 20
_EPOCH = datetime(1970, 1, 1)


@dataclass(frozen=True)
class OccupancyFile:
    """Rows in order of time, in seconds since 1970."""

    table: Table
    layout: Layout
    starts_s: Array
    ends_s: Array
    labels: list[str]
    """Of a log, each row's activity."""
    present: Array
    """Otherwise, each row's share of presence."""
    in_utc: bool
    notes: tuple[str, ...]

    @property
    def activity_hours(self) -> dict[str, float]:
        hours: dict[str, float] = {}
        for label, seconds in zip(self.labels, self.ends_s - self.starts_s, strict=False):
            hours[label] = hours.get(label, 0) + seconds / 3600
        return dict(sorted(hours.items(), key=lambda item: -item[1]))

    @property
    def plainly_away(self) -> tuple[str, ...]:
        return tuple(label for label in self.activity_hours if label in _AWAY)

    def recorded(self, away: Sequence[str | int] = ()) -> Recorded:
        path, first_s = self.table.path, self.starts_s[0] // 60 * 60
        edges = np.unique(np.concatenate([self.starts_s, self.ends_s]))

        def covered(rows: np.typing.ArrayLike) -> Array:
            """For each stretch between edges, the sum of `rows` over those that cover it."""
            begun, ended = (np.searchsorted(edges, each) for each in (self.starts_s, self.ends_s))
            weights = np.asarray(rows, dtype=float)
            return np.cumsum(np.bincount(begun, weights, edges.size) - np.bincount(ended, weights, edges.size))[:-1]

        if self.layout.is_log:
            present = 1.0 - (covered(np.isin(self.labels, self._away(away))) > 0.5)
            unknown = (covered(np.ones(len(self.labels))) < 0.5) & (np.diff(edges) > _LONGEST_SILENCE_S)
        elif away:
            raise InputError(f"{path}: `away` names activities, but this file has presence or counts, and no log.")
        else:
            present, unknown = covered(self.present), covered(np.ones(self.present.size)) < 0.5
        minutes = np.arange(first_s, edges[-1] + 60, 60)
        present_s, known_s = (
            np.diff(np.interp(minutes, edges, np.append(0, np.cumsum(share * np.diff(edges)))))
            for share in (present, ~unknown)
        )
        present_s = np.where(known_s > 0, np.round(60 * present_s / np.maximum(known_s, 1e-9)), np.nan)
        digest = hashlib.sha256(read_bytes(path) + present_s.tobytes() + f"{first_s} {self.in_utc}".encode())
        notes = (
            *self.notes,
            f"Occupancy is from {path.name}, where someone is present {np.nanmean(present_s) / 60:.0%} of the time. "
            "Dates that it lacks replay its days, by weekday.",
        )
        start = _EPOCH + timedelta(seconds=first_s)
        return Recorded(str(path), digest.hexdigest(), notes, start, self.in_utc, present_s)

    def _away(self, given: Sequence[str | int]) -> list[str]:
        away = [_label(str(each)) for each in given] or list(self.plainly_away)
        if not away or not set(away) <= set(self.labels):
            fault = f"has no activity {min(set(away) - set(self.labels))!r}" if away else "is a log of activities"
            raise InputError(
                f"{self.table.path}: {fault}. In `away`, list those that mean that nobody is at home, "
                f"out of: {', '.join(map(repr, list(self.activity_hours)[:40]))}."
            )
        return away


def read_occupancy(
    path: str | Path,
    column: str | None = None,
    timezone: str | None = None,
    date_order: str | None = None,
    away: Sequence[str | int] = (),
) -> Recorded:
    return read_occupancy_file(path, column, timezone, date_order).recorded(away)


def read_occupancy_file(
    path: str | Path, column: str | None = None, timezone: str | None = None, date_order: str | None = None
) -> OccupancyFile:
    table = read_table(path)
    layout = layout_of(table, column)
    starts_s, ends_s, in_utc, notes = _seconds(table, layout, timezone, date_order)
    order = np.argsort(starts_s, kind="stable")
    labels, present = [], np.empty(0)
    if layout.is_log:
        labels = [_label(table.rows[row][layout.value]) for row in order]
    else:
        present = _presence(table, layout.value)[order]
    starts_s = starts_s[order]
    if ends_s is not None:
        ends_s = ends_s[order]
    if not layout.is_log:
        if (clash := np.flatnonzero((np.diff(starts_s) == 0) & (np.abs(np.diff(present)) > 0))).size:
            raise InputError(
                f"{table.place(order[clash[0] + 1])}: repeats a time with another value. Expected one room or home; "
                "if clocks change here, give the timezone."
            )
        starts_s, ends_s, present = _held(table, starts_s, ends_s, present)
    elif ends_s is None:
        ends_s = np.append(starts_s[1:], starts_s[-1])
    if ends_s.max() - starts_s[0] > _LONGEST_YEARS * 366 * 86400:
        raise InputError(f"{path}: spans more than {_LONGEST_YEARS} years. Check its first and last times.")
    if ends_s.max() == starts_s[0]:
        raise InputError(f"{path}: covers no time. Expected rows over at least one whole day.")
    return OccupancyFile(table, layout, starts_s, ends_s, labels, present, in_utc, (*table.notes, *notes))


def _held(table: Table, starts_s: Array, ends_s: Array | None, present: Array) -> tuple[Array, Array, Array]:
    """A value holds until the next. Where rows are regular, a long gap is unknown; elsewhere it means no change."""
    known = ~np.isnan(present)
    if known.sum() < 2 and (ends_s is None or not known.any()):
        raise InputError(f"{table.path}: has fewer than two rows with a value. Expected at least one whole day.")
    gaps = np.diff(np.unique(starts_s))
    usual = float(np.median(gaps)) if gaps.size else 0.0
    if ends_s is None:
        regular = gaps.size > 2 and np.mean(np.abs(gaps - usual) <= 0.1 * usual) > 0.7
        following = np.append(starts_s[1:], starts_s[-1] + usual * regular)
        ends_s = np.where(following - starts_s > 1.5 * usual, starts_s + usual, following) if regular else following
    elif (overlap := np.flatnonzero((ends_s[:-1] > starts_s[1:] + 60) & (np.diff(starts_s) > 0))).size:
        when = _EPOCH + timedelta(seconds=starts_s[overlap[0] + 1])
        raise InputError(f"{table.path}: two rows overlap at {when:%Y-%m-%d %H:%M}. Expected one room or home.")
    starts_s, ends_s, present = starts_s[known], ends_s[known], present[known]
    following = np.append(starts_s[1:], ends_s[-1])
    return starts_s, np.where(following - ends_s <= _LONGEST_HELD_S, following, ends_s), present


def _label(cell: Cell) -> str:
    text = f"{cell:g}" if isinstance(cell, float) else cell
    return plain(text.removesuffix(".0").removesuffix(",0"))


def _presence(table: Table, column: int) -> Array:
    """A count of one or more is presence, and a value under one is a share."""
    cells = table.cells(column)
    if all(is_missing(cell) or is_number(cell) for cell in cells):
        values = read_numbers(table, column, largest=1)
        if (wrong := np.flatnonzero(values < 0)).size:
            place = table.place(int(wrong[0]), column)
            raise InputError(f"{place}: found {values[wrong[0]]:g}. Expected 0 or more, or an empty cell.")
        return np.minimum(values, 1) if "%" not in table.header[column] else np.minimum(values / 100, 1)
    values = np.full(len(cells), np.nan)
    for row, cell in enumerate(cells):
        word = _label(cell)
        if is_missing(cell) or word in _UNKNOWN:
            continue
        if not (word in _PRESENT | _ABSENT or str(cell).removesuffix(".0").isdecimal()):
            raise InputError(
                f"{table.place(row, column)}: found {cell!r}. Expected a count, or a word such as home, away, true or "
                "false. If these are activities, head the column 'activity'."
            )
        values[row] = word in _PRESENT or (word.isdecimal() and int(word) > 0)
    return values


def _seconds(
    table: Table, layout: Layout, timezone: str | None, date_order: str | None
) -> tuple[Array, Array | None, bool, tuple[str, ...]]:
    """The starts, the ends if they are stated, whether both are in UTC, and notes."""
    count = len(table.rows)
    cells = layout.start_cells(table) + layout.end_cells(table)
    times = read_times(cells, lambda row: table.place(row % count), date_order)
    named = zone_named_in(table.header[layout.start])
    home = parse_zone(timezone) if timezone else None
    zone, aware = named or home, [time.tzinfo is not None for time in times.values]
    if zone is None and any(aware) and not all(aware):
        raise InputError(f"{table.place(aware.index(not aware[0]) % count)}: only some times have an offset from UTC.")
    notes = times.notes
    if zone is None and not any(aware) and not layout.is_log and daylight_saving_sign(times.values[:count]) is not None:
        notes += ("Clocks seem to change for summer time. With no timezone given, times are taken as they stand.",)
    instants = to_utc(times.values[:count], zone or UTC) + to_utc(times.values[count:], zone or UTC)
    if None in instants:
        raise InputError(f"{table.place(instants.index(None) % count)}: clocks skip this time in {zone}.")
    seconds = np.array([(instant - _EPOCH).total_seconds() for instant in instants if instant is not None])
    in_utc = home is None and (named is not None or all(aware))
    if home is not None:
        seconds += 3600 * standard_offset_hours(home, times.values[0].year)
    if in_utc:
        notes += ("The occupancy's times are moved to the site's zone. For a home elsewhere, give its timezone.",)
    starts_s, ends_s = seconds[:count], seconds[count:] if len(cells) > count else None
    if layout.duration is not None:
        ends_s = starts_s + duration_s(table, layout.duration)
    if ends_s is not None and (wrong := np.flatnonzero(~(ends_s >= starts_s))).size:
        raise InputError(f"{table.place(int(wrong[0]))}: has no end, or ends before it starts.")
    return starts_s, ends_s, in_utc, notes
