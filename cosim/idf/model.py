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


@dataclass(frozen=True)
class Reading:
    """Adds `gain * value` to `output[index]`. With no key, `name` is a meter; otherwise a variable."""

    name: str
    key: str | None = None
    index: int = 0
    gain: float = 1.0


@dataclass(frozen=True)
class InputPort:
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
    idf: str
    epw: str
    start: str
    step_seconds: int
    steps: int
    zones: tuple[str, ...]
    inputs: tuple[InputPort, ...]
    outputs: tuple[OutputPort, ...]

    def save(self, folder: Path) -> None:
        ports = asdict(self)
        (folder / "model.idf").write_text(ports.pop("idf"), encoding="utf-8")
        (folder / "weather.epw").write_text(ports.pop("epw"), encoding="utf-8")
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
        )
