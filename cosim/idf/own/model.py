"""What cosim knows of a user's EnergyPlus model once it has been read."""

from dataclasses import dataclass, field

NO_HEATING_C = -60.0
NO_COOLING_C = 200.0


@dataclass(frozen=True)
class ConditionedZone:
    """`floor_area_m2` is that of one instance, and `multiplier` includes the zone's group.

    `thermostat` is empty where equipment alone controls the zone. `commanded_through` names, for people, the
    objects whose set-points a command replaces, and `temperature` is "air", "operative" or "radiant".
    """

    name: str
    multiplier: int
    floor_area_m2: float
    heated: bool
    cooled: bool
    thermostat: str
    commanded_through: tuple[str, ...]
    temperature: str


@dataclass(frozen=True)
class Location:
    name: str
    latitude: float
    longitude: float
    utc_offset_hours: float
    elevation_m: float


@dataclass(frozen=True)
class UserModel:
    """A model with all that it needs inside: `idf` is its text for EnergyPlus 25.2, and `files` its side files.

    `fuels` always begins with "electricity". `meters` gives, by fuel, the end-use meters that are summed where
    the model has them.
    """

    name: str
    digest: str
    version: str
    changes: tuple[str, ...]
    notes: tuple[str, ...]
    zones: tuple[ConditionedZone, ...]
    fuels: tuple[str, ...]
    meters: dict[str, tuple[str, ...]] = field(compare=False)
    ideal_loads: bool
    step_seconds: int
    zone_step_seconds: int
    location: Location | None
    idf: str = field(compare=False, repr=False)
    files: tuple[tuple[str, bytes], ...] = field(compare=False, repr=False)

    @property
    def floor_area_m2(self) -> float:
        """Conditioned, with multipliers."""
        return sum(zone.floor_area_m2 * zone.multiplier for zone in self.zones)
