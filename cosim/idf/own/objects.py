"""A model as a list of objects with named fields.

Values stay the text that the user wrote, in the user's order, so what is not changed on purpose is not changed at
all. idfkit supplies the schemas. Its documents are not used, since they hold one version and one object a name.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import idfkit

from cosim.errors import InputError

Version = tuple[int, int]
ENGINE: Version = (25, 2)
VERSIONS: dict[Version, tuple[int, int, int]] = {version[:2]: version for version in idfkit.ENERGYPLUS_VERSIONS}


@dataclass(frozen=True)
class Layout:
    """A kind of object in one version: its fields in order, then the group of fields that may repeat."""

    kind: str
    topic: str
    fields: tuple[str, ...]
    repeated: tuple[str, ...]
    wrapper: str
    specs: dict[str, Any]

    def choices(self, name: str) -> list[str]:
        """Empty unless the field takes nothing but these words."""
        return [word for word in self.specs.get(name, {}).get("enum", []) if isinstance(word, str) and word]

    def default(self, name: str) -> str:
        return str(self.specs.get(name, {}).get("default", ""))


@cache
def _kinds(version: Version) -> dict[str, str]:
    return {kind.lower(): kind for kind in idfkit.get_schema(VERSIONS[version]).object_types}


@cache
def layout(kind: str, version: Version = ENGINE) -> Layout | None:
    if (known := _kinds(version).get(kind.lower())) is None:
        return None
    schema = idfkit.get_schema(VERSIONS[version])
    outer = schema.get_object_schema(known) or {}
    order, specs = outer["legacy_idd"], dict((schema.get_inner_schema(known) or {}).get("properties", {}))
    wrapper = order.get("extension", "")
    specs = specs.pop(wrapper, {}).get("items", {}).get("properties", {}) | specs
    fields, repeated = tuple(order["fields"]), tuple(order.get("extensibles", ()))
    return Layout(known, outer.get("group", ""), fields, repeated, wrapper, specs)


@dataclass(eq=False)
class Item:
    """One object. `rows` are its repeated groups, and a blank field is the same as an absent one."""

    kind: str
    fields: dict[str, str]
    rows: list[dict[str, str]] = field(default_factory=list)

    def __getitem__(self, name: str) -> str:
        return self.fields.get(name, "")

    def __str__(self) -> str:
        return f'{self.kind} "{self.name}"' if self.name else self.kind

    @property
    def name(self) -> str:
        return self["name"]

    @property
    def layout(self) -> Layout:
        found = layout(self.kind)
        assert found is not None, self.kind
        return found

    def word(self, name: str) -> str:
        """A field or its default, in lower case."""
        return (self[name] or self.layout.default(name)).lower()

    def number(self, name: str) -> float:
        """A field or its default, and 0 where it is blank or left to EnergyPlus."""
        return self.to_number(self.word(name), name)

    def to_number(self, text: str, name: str) -> float:
        try:
            return 0.0 if text.lower() in ("", "autosize", "autocalculate") else float(text.lower().replace("d", "e"))
        except ValueError:
            raise InputError(f"{self}: {spoken(name)} is {text!r}. Expected a number.") from None

    def column(self, name: str) -> list[str]:
        return [row[name] for row in self.rows if row.get(name)]

    def copy(self, **changes: str) -> "Item":
        return Item(self.kind, self.fields | changes, [dict(row) for row in self.rows])

    def text(self) -> str:
        order = self.layout
        assert {name for name, value in self.fields.items() if value} <= set(order.fields), self
        values = [self[name] for name in order.fields]
        values += [row.get(name, "") for row in self.rows for name in order.repeated]
        # ExpandObjects wants a template's blank fields too.
        while len(values) > 1 and not values[-1] and not self.kind.startswith("HVACTemplate:"):
            values.pop()
        return ",\n ".join([self.kind, *values]) + ";\n"


class Objects:
    """Names are matched whatever their case, as EnergyPlus does."""

    def __init__(self, items: Iterable[Item] = ()) -> None:
        self._items: list[Item] = []
        self._by_kind: dict[str, list[Item]] = {}
        for item in items:
            self.append(item)

    def __iter__(self) -> Iterator[Item]:
        return iter(list(self._items))

    def of(self, *kinds: str) -> list[Item]:
        return [item for kind in kinds for item in self._by_kind.get(kind.lower(), ())]

    def starting(self, *prefixes: str) -> list[Item]:
        wanted = tuple(prefix.lower() for prefix in prefixes)
        return self.of(*(kind for kind in self._by_kind if kind.startswith(wanted)))

    def find(self, name: str, *kinds: str) -> Item | None:
        name = name.lower()
        return next((item for item in self.of(*kinds) if item.name.lower() == name), None)

    def named_by(self, user: Item, name: str, *kinds: str) -> Item:
        """The object that `user` refers to."""
        if (found := self.find(name, *kinds)) is None:
            raise InputError(f"{user} names {name!r}, but the model has no {' or '.join(kinds)} of that name.")
        return found

    def append(self, item: Item) -> Item:
        self._items.append(item)
        self._by_kind.setdefault(item.kind.lower(), []).append(item)
        return item

    def add(self, kind: str, *values: object) -> Item:
        """A new object, from its values in the order of an IDF file."""
        order = layout(kind)
        assert order is not None, kind
        return self.append(from_values(order, [str(value) for value in values]))

    def remove(self, items: Iterable[Item]) -> None:
        gone = set(items)
        if gone:
            kept = [item for item in self._items if item not in gone]
            self._items, self._by_kind = [], {}
            for item in kept:
                self.append(item)

    def text(self) -> str:
        return "".join(item.text() for item in self._items)


def from_values(order: Layout, values: list[str]) -> Item:
    rest, width = values[len(order.fields) :], len(order.repeated) or 1
    rows = [dict(zip(order.repeated, rest[i : i + width], strict=False)) for i in range(0, len(rest), width)]
    return Item(order.kind, dict(zip(order.fields, values, strict=False)), rows)


def spoken(name: str) -> str:
    return name.replace("_", " ")


def some(names: Iterable[object], most: int = 3) -> str:
    """The first few of a list, for a message."""
    unique = [str(name) for name in dict.fromkeys(names)]
    return ", ".join(unique[:most]) + (f" and {len(unique) - most} more" if len(unique) > most else "")
