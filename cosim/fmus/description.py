"""What an FMU says of itself in `modelDescription.xml`. Reading it runs none of the FMU's code."""

import difflib
import io
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import Any
from zipfile import ZipFile

from cosim.errors import InputError
from cosim.fmus.archive import Archive
from cosim.fmus.units import Unit

_FLOATS = ("Real", "Float64", "Float32")
_NOT_NUMBERS = ("String", "Binary", "Clock")


@dataclass(frozen=True)
class Variable:
    """A scalar, or one element of an FMI 3 array, named from 1 as in `T[2]` and `A[1,3]`."""

    name: str
    reference: int
    type: str
    causality: str
    takes_start: bool
    description: str
    unit: str | None
    relative: bool
    """Whether it is a difference, to which a unit's offset does not apply."""
    lower: float
    upper: float
    starts: tuple[float, ...]
    """Of the whole array."""
    index: int = 0

    @property
    def start(self) -> float:
        return self.starts[self.index]

    @property
    def is_float(self) -> bool:
        return self.type in _FLOATS

    @property
    def is_number(self) -> bool:
        return self.type not in _NOT_NUMBERS


@dataclass(frozen=True)
class Description:
    source: str
    version: int
    model_name: str
    text: str
    tool: str
    token: str
    identifier: str
    step_seconds: float | None
    """The step that it suggests, or needs."""
    any_step: bool
    log_categories: tuple[str, ...]
    platforms: tuple[str, ...]
    variables: Mapping[str, Variable]
    base_units: Mapping[str, Unit]

    def variable(self, name: str, key: str) -> Variable:
        """`key` is where the study names it."""
        if name not in self.variables:
            by_lower = {other.lower(): other for other in self.variables}
            close = [by_lower[each] for each in difflib.get_close_matches(name.lower(), by_lower)]
            close = [other for other in self.variables if other.startswith(f"{name}[")][:3] or close
            hint = f"Did you mean {' or '.join(close)}?" if close else "`cosim inspect` lists its inputs and outputs."
            raise InputError(f"{self.source}: has no variable {name!r}, which {key} names. {hint}")
        return self.variables[name]

    def check_platform(self) -> None:
        import fmpy

        wanted = fmpy.platform if self.version == 2 else fmpy.platform_tuple
        if wanted not in self.platforms:
            raise InputError(
                f"{self.source}: has no binary for this computer (binaries/{wanted}/{self.identifier}"
                f"{fmpy.sharedLibraryExtension}). It has {', '.join(self.platforms) or 'none at all'}. "
                "Export it for this platform or, if it carries its sources, build them with `fmpy compile`."
            )


def describe(archive: Archive) -> Description:
    """Refuses all but FMI 2 and 3 for co-simulation."""
    return _describe(archive, archive.source)


@lru_cache(maxsize=4)
def _describe(archive: Archive, source: str) -> Description:
    xml = archive.description_xml()
    try:
        model, relative = _parse(xml, source)
        if (slave := model.coSimulation) is None:
            found = "model exchange" if model.modelExchange else "scheduled execution"
            raise InputError(
                f"{source}: is for {found} only, so it has no solver of its own. Export it for co-simulation."
            )
        step = getattr(slave, "fixedInternalStepSize", None) or getattr(model.defaultExperiment, "stepSize", None)
        binaries = (name.split("/") for name in archive.names if name.startswith("binaries/"))
        return Description(
            source=source,
            version=int(model.fmiVersion[0]),
            model_name=model.modelName or "",
            text=model.description or "",
            tool=model.generationTool or "",
            token=model.guid or "",
            identifier=slave.modelIdentifier,
            step_seconds=float(step or 0) or None,
            any_step=bool(slave.canHandleVariableCommunicationStepSize),
            log_categories=tuple(category.name for category in model.logCategories),
            platforms=tuple(sorted({p[1] for p in binaries if p[-1].rpartition(".")[0] == slave.modelIdentifier})),
            variables={each.name: each for given in model.modelVariables for each in _elements(given, relative)},
            base_units={unit.name: _unit(unit.baseUnit) for unit in model.unitDefinitions if unit.baseUnit},
        )
    except InputError:
        raise
    except Exception as error:  # FMPy raises plain exceptions.
        raise InputError(f"{source}: its modelDescription.xml cannot be read: {error}") from None


def _parse(xml: bytes, source: str) -> tuple[Any, dict[str, bool]]:
    """FMPy's reading, and each variable's own `relativeQuantity`, which FMPy drops."""
    import fmpy
    from lxml import etree

    root = etree.fromstring(xml, etree.XMLParser(resolve_entities=False, remove_comments=True))
    if (version := root.get("fmiVersion", "of no version")) != "2.0" and not version.startswith("3."):
        raise InputError(f"{source}: is FMI {version}. Export it as FMI 2.0 or 3.0, for co-simulation.")
    relative = {
        element.get("name") or element.getparent().get("name"): element.get("relativeQuantity") in ("true", "1")
        for element in root.iterfind("ModelVariables//*[@relativeQuantity]")
    }
    with ZipFile(packed := io.BytesIO(), "w") as file:
        file.writestr("modelDescription.xml", etree.tostring(root))
    return fmpy.read_model_description(packed, validate=False), relative


def _elements(given: Any, relative: Mapping[str, bool]) -> Iterator[Variable]:
    def declared(attribute: str) -> Any:
        return getattr(given, attribute, None) or getattr(given.declaredType, attribute, None)

    places = list(product(*(range(1, size + 1) for size in given.shape or ())))
    words = [] if given.type in _NOT_NUMBERS else str(given.start or "").lower().split()
    starts = tuple(float({"true": "1", "false": "0"}.get(word, word)) for word in words) or (0.0,)
    starts = starts if len(starts) == len(places) else starts[:1] * len(places)
    for index, place in enumerate(places):
        yield Variable(
            name=f"{given.name}[{','.join(map(str, place))}]" if place else given.name,
            reference=given.valueReference,
            type=given.type,
            causality=given.causality,
            takes_start=given.causality != "structuralParameter"
            and given.variability != "constant"
            and (given.causality == "input" or given.initial in ("exact", "approx")),
            description=" ".join((given.description or "").split()),
            unit=declared("unit"),
            relative=relative.get(
                getattr(given.alias, "name", given.name), declared("relativeQuantity") in (True, "true", "1")
            ),
            lower=float(declared("min") or -math.inf),
            upper=float(declared("max") or math.inf),
            starts=starts,
            index=index,
        )


def _unit(base: Any) -> Unit:
    foreign = any(int(getattr(base, name)) for name in ("A", "mol", "cd", "rad"))
    dimension = None if foreign else (int(base.kg), int(base.m), int(base.s), int(base.K))
    return Unit(dimension, float(base.factor), float(base.offset))
