"""An EnergyPlus model that is ready to be stepped: its files, and where commands and readings attach."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path


@dataclass(frozen=True)
class Actuator:
    """Receives `gain * command[index] + offset`."""

    component: str
    control: str
    key: str
    index: int = 0
    gain: float = 1.0
    offset: float = 0.0

    @classmethod
    def of_schedule(cls, name: str, gain: float = 1.0, offset: float = 0.0, index: int = 0) -> "Actuator":
        return cls("Schedule:Constant", "Schedule Value", name, index, gain, offset)


@dataclass(frozen=True)
class Reading:
    """Adds `gain * value` to `output[index]`. With no key, `name` is a meter; otherwise a variable.

    Over the zone steps of one step a meter is summed, and a variable gives its last value or else its `mean`.
    An `optional` meter that the model lacks reads 0.
    """

    name: str
    key: str | None = None
    index: int = 0
    gain: float = 1.0
    mean: bool = False
    optional: bool = False


@dataclass(frozen=True)
class InputPort:
    """If `default` is NaN, then NaN is a valid command, and hands its actuators back to the model."""

    name: str
    unit: str
    lower: float
    upper: float
    default: float
    actuators: tuple[Actuator, ...]
    per_zone: bool = False


@dataclass(frozen=True)
class OutputPort:
    name: str
    unit: str
    readings: tuple[Reading, ...]
    per_zone: bool = False


@dataclass(frozen=True)
class EnergyPlusModel:
    """A command is held for `zone_steps` of EnergyPlus's own steps.

    `files` lie beside the IDF. Energy on one of the `idle_meters` is an error, since no output would count it.
    """

    idf: str
    epw: str
    start: str
    step_seconds: int
    steps: int
    zones: tuple[str, ...]
    inputs: tuple[InputPort, ...]
    outputs: tuple[OutputPort, ...]
    zone_steps: int = 1
    files: tuple[tuple[str, bytes], ...] = ()
    idle_meters: tuple[str, ...] = ()

    def save(self, folder: Path) -> None:
        ports = asdict(self)
        (folder / "model.idf").write_text(ports.pop("idf"), encoding="utf-8")
        (folder / "weather.epw").write_text(ports.pop("epw"), encoding="utf-8")
        for name, content in self.files:
            (folder / name).write_bytes(content)
        ports["files"] = [name for name, _ in self.files]
        (folder / "ports.json").write_text(json.dumps(ports), encoding="utf-8")

    @classmethod
    def load(cls, folder: Path) -> "EnergyPlusModel":
        ports = json.loads((folder / "ports.json").read_text(encoding="utf-8"))
        return cls(
            idf=(folder / "model.idf").read_text(encoding="utf-8"),
            epw=(folder / "weather.epw").read_text(encoding="utf-8"),
            start=ports["start"],
            step_seconds=ports["step_seconds"],
            steps=ports["steps"],
            zones=tuple(ports["zones"]),
            inputs=tuple(
                InputPort(**port | {"actuators": tuple(Actuator(**a) for a in port["actuators"])})
                for port in ports["inputs"]
            ),
            outputs=tuple(
                OutputPort(**port | {"readings": tuple(Reading(**r) for r in port["readings"])})
                for port in ports["outputs"]
            ),
            zone_steps=ports.get("zone_steps", 1),
            files=tuple((name, (folder / name).read_bytes()) for name in ports.get("files", ())),
            idle_meters=tuple(ports.get("idle_meters", ())),
        )
