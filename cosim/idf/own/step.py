"""What a rule that carries a model from one version to the next has to work with."""

from collections import defaultdict
from dataclasses import dataclass, field

from cosim.errors import InputError
from cosim.idf.own.objects import ENGINE, Item, Layout, Objects, Version, from_values, layout, some
from cosim.idf.own.parse import UPDATER, label


@dataclass
class Changes:
    """What was done, by kind of object, so that a change to a hundred objects takes one line."""

    _done: dict[str, dict[str, set[Item]]] = field(default_factory=lambda: defaultdict(lambda: defaultdict(set)))

    def add(self, item: Item, what: str) -> None:
        self._done[item.kind][what].add(item)

    def lines(self) -> list[str]:
        lines = []
        for kind, done in self._done.items():
            items = set[Item]().union(*done.values())
            subject = some(items) if len(items) == 1 else f"{kind} ({len(items)} objects)"
            lines.append(f"{subject}: {'; '.join(done)}.")
        return lines


@dataclass(frozen=True)
class Step:
    """A rule takes objects of the `old` version, and may leave fields of either version in them."""

    objects: Objects
    old: Version
    new: Version
    changes: Changes

    def layout(self, kind: str, version: Version) -> Layout:
        found = layout(kind, version)
        assert found is not None, kind
        return found

    def value(self, item: Item, name: str) -> str:
        """A field, or its default in the old version."""
        return item[name] or self.layout(item.kind, self.old).default(name)

    def take(self, item: Item, name: str) -> str:
        value = self.value(item, name)
        item.fields.pop(name, None)
        return value

    def add(self, kind: str, *values: object) -> Item:
        """A new object, in the new version's order of fields."""
        return self.objects.append(from_values(self.layout(kind, self.new), [str(value) for value in values]))

    def rename_kind(self, old: str, new: str) -> None:
        """Also where other objects name the kind."""
        renamed = self.objects.of(old)
        for item in renamed:
            self.changes.add(item, f"now {new}")
        self.objects.remove(renamed)
        for item in renamed:
            item.kind = new
            self.objects.append(item)
        spellings = {old.lower(): new, f"plant component {old.lower()}": f"Plant Component {new}"}
        for item in self.objects if renamed else ():
            for group in (item.fields, *item.rows):
                for name, value in group.items():
                    if name.endswith(("object_type", "component_type")):
                        group[name] = spellings.get(value.lower(), value)

    def refusal(self, item: Item, why: str) -> InputError:
        if self.old > ENGINE:
            advice = (
                f"cosim runs EnergyPlus {label(ENGINE)}: take that out, or give the model as it was for that version."
            )
        else:
            advice = f"Convert the file to {label(ENGINE)} with {UPDATER}."
        return InputError(f"{item} cannot be carried from {label(self.old)} to {label(self.new)}: {why}. {advice}")
