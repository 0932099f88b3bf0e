"""The varied keys and their values: read from the command line, checked, and labelled."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cosim.errors import InputError
from cosim.study.load import parse_value

MOST_POINTS = 100_000


@dataclass(frozen=True)
class Axis:
    key: str
    values: tuple[Any, ...]

    @property
    def labels(self) -> list[str]:
        return [_label(value) for value in self.values]


def parse_vary(options: Iterable[str]) -> dict[str, list[Any]]:
    """From texts of the form `KEY=V1,V2`. A comma inside brackets or quotation marks separates nothing."""
    vary: dict[str, list[Any]] = {}
    for option in options:
        key, equals, text = option.partition("=")
        items = _split(text)
        if not (key.strip() and equals and items and all(items)):
            raise InputError(
                f"--vary {option}: takes KEY=V1,V2,... with no value empty and every bracket and quotation mark "
                "closed, such as days=1,3 or 'forecast.errors=[],[gains]'."
            )
        values = [parse_value(item) for item in items]
        key = _full_key(key.strip(), values)
        if key in vary:
            raise InputError(f"--vary {key}: is given twice. List all of its values in one --vary.")
        vary[key] = values
    return vary


def make_axes(vary: Mapping[str, Sequence[Any]], seeds: int | None) -> tuple[Axis, ...]:
    given = dict(vary)
    if seeds is not None:
        if "seed" in vary:
            raise InputError("--seeds varies seed, and so does --vary. Give one of them.")
        if seeds < 1:
            raise InputError(f"--seeds is {seeds}. Expected 1 or more.")
        given["seed"] = range(min(seeds, MOST_POINTS + 1))
    if not given:
        raise InputError("There is nothing to sweep. Give --vary KEY=V1,V2,... or --seeds N.")
    for key, values in given.items():
        if isinstance(values, str | bytes | Mapping) or not hasattr(values, "__len__") or not len(values):
            raise InputError(f"The values of {key} are {values!r}. Expected a list of one or more.")
    if math.prod(map(len, given.values())) > MOST_POINTS:
        raise InputError(f"The grid has more than {MOST_POINTS:,} points. Vary fewer values, or split the sweep.")
    axes = tuple(Axis(_full_key(key, values), tuple(map(_plain, values))) for key, values in given.items())
    if len({axis.key for axis in axes}) < len(axes):
        raise InputError("prices and prices.file are the same key. Vary one of them.")
    for axis in axes:
        names = [float(value) for value in axis.values] if is_numeric(axis) else axis.labels
        name, count = Counter(names).most_common(1)[0]
        if count > 1:
            raise InputError(f"The values of {axis.key} have {name} more than once.")
    return axes


def is_numeric(axis: Axis) -> bool:
    return all(type(value) is float or (type(value) is int and abs(value) < 2**53) for value in axis.values)


def _full_key(key: str, values: Sequence[Any]) -> str:
    """`prices` with files stands for `prices.file`, as `--prices` does."""
    return "prices.file" if key == "prices" and all(isinstance(value, str | Path) for value in values) else key


def _plain(value: Any) -> Any:
    """NumPy's scalars and arrays as Python's, so that `np.linspace` can give the values."""
    return value.tolist() if hasattr(value, "tolist") else value


def _label(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_label, value))}]"
    if isinstance(value, Mapping):
        return f"{{{', '.join(f'{key} = {_label(inner)}' for key, inner in value.items())}}}"
    return str(value).lower() if isinstance(value, bool) else str(value)


def _split(text: str) -> list[str]:
    """Empty if a bracket or a quotation mark is left open."""
    items, depth, quote = [""], 0, ""
    for character in text:
        if quote:
            quote = "" if character == quote else quote
        elif character in "\"'" and items[-1].rstrip()[-1:] in "[{,=":  # Elsewhere it is an apostrophe.
            quote = character
        elif character == "," and not depth:
            items.append("")
            continue
        else:
            depth += (character in "[{") - (character in "]}")
        items[-1] += character
    return [] if depth or quote else [item.strip() for item in items]
