"""What a variable's name, description and unit suggest that it is."""

import re
from dataclasses import dataclass

from cosim.fmus import units
from cosim.fmus.description import Description, Variable
from cosim.fmus.ports import Ports
from cosim.fmus.units import Dimension, Unit

# For a variable with no unit: words of its name, and the unit to suggest.
_USUAL = (
    ("t temp temperature tem setpoint tout tamb tset troom tzone", "K"),
    ("ghi dni dhi irradiance", "W/m2"),
    ("e energy", "J"),
    ("p q power", "W"),
)
_KELVIN, _CELSIUS = (230, 350), (5, 45)


@dataclass(frozen=True)
class Clue:
    variable: Variable
    name_words: tuple[str, ...]
    text_words: tuple[str, ...]
    unit: Unit | None
    assumed: str = ""
    """The name of `unit`, where the FMU does not declare it."""
    evidence: str = ""
    """For `assumed`. Without any, it is a mere suggestion."""

    @property
    def name(self) -> str:
        return self.variable.name

    @property
    def dimension(self) -> Dimension | None:
        return self.unit.dimension if self.unit else None

    @property
    def factor(self) -> float:
        return self.unit.factor if self.unit else 1.0

    @property
    def is_flow(self) -> bool:
        return self.dimension in (units.POWER, units.ENERGY)

    def is_a(self, dimension: Dimension) -> bool:
        return self.dimension == dimension

    def named(self, words: str) -> bool:
        return not set(words.split()).isdisjoint(self.name_words)

    def says(self, words: str) -> bool:
        """In its name or its description, where single letters mean nothing."""
        return self.named(words) or any(len(word) > 2 and word in self.text_words for word in words.split())


def clues(model: Description) -> list[Clue]:
    ports = Ports(model, "building", {})
    return [_clue(each, ports.declaration(each)[0]) for each in model.variables.values() if each.is_number]


def written_unit(variable: Variable) -> str:
    """The unit in its description, as in "Outdoor air [degC]" or "power in W"."""
    found = re.findall(r"[\[(]([^\])]+)[\])]|(?:\bin|,) ([^\s,;]+?)\.?(?:[,;]|$)", variable.description)
    return next((text for pair in found for text in pair if text and units.named(text)), "")


def _clue(variable: Variable, unit: Unit | None) -> Clue:
    words = _words(variable.name), _words(variable.description)
    if unit or variable.unit:
        return Clue(variable, *words, unit)
    ending = re.search(r"(?i)_(w_m2|kwh|kw|degc|[cfkwj])$", variable.name)
    # A last letter may as well be a zone's or a wall's.
    usual = next((name for names, name in _USUAL if not set(names.split()).isdisjoint(words[0])), "")
    stated = {
        "its description": written_unit(variable),
        "its name": ending[1].replace("_", "/") if ending and (len(ending[1]) > 1 or usual) else "",
        "its start value": "K" * (_KELVIN[0] < variable.start < _KELVIN[1]) * (usual == "K")
        or "degC" * (_CELSIUS[0] < variable.start < _CELSIUS[1]) * (usual == "K"),
        "": usual,
    }
    evidence, name = next(((source, name) for source, name in stated.items() if name), ("", ""))
    return Clue(variable, *words, units.named(name), name, evidence)


def _words(text: str) -> tuple[str, ...]:
    return tuple(word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", text))
