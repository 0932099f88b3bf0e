"""The keys that shape a plain rectangular building."""

from typing import Annotated, Literal

from pydantic import Field

from cosim.idf.shell import Mass, Shell
from cosim.models.base import Parameters

Side = Literal["north", "east", "south", "west"]


class ShellKeys(Parameters):
    length_m: float = Field(10.0, ge=2, le=200)
    """From west to east."""
    depth_m: float = Field(8.0, ge=2, le=200)
    """From south to north."""
    storey_m: float = Field(2.8, ge=2, le=10)
    """The height of each floor."""
    floors: int = Field(1, ge=1, le=20)
    """Of equal size."""
    rooms: int = Field(1, ge=1, le=10)
    """On each floor, in a row from west to east, with open doors. Each is a zone."""
    mass: Mass = "heavy"
    """Of masonry and concrete, or "light" for sandwich panels."""
    wall_insulation_mm: float = Field(120.0, ge=5, le=500)
    """Of polystyrene, or of basalt wool in a light building."""
    roof_insulation_mm: float = Field(160.0, ge=5, le=500)
    """Likewise."""
    floor_insulation_mm: float = Field(100.0, ge=5, le=500)
    """Likewise, on ground at 14 °C."""
    glazing: dict[Side, Annotated[float, Field(ge=0, le=0.9, strict=True)]] = Field(
        default={"north": 0.08, "east": 0.12, "south": 0.25, "west": 0.12}
    )
    """The share of each side's wall that is window."""
    window_u_w_m2k: float = Field(1.4, ge=0.5, le=5.8)
    """The heat that a window loses, for each m² and kelvin."""
    window_solar_gain: float = Field(0.5, ge=0.05, le=0.85)
    """The share of the sun's heat that a window lets in."""
    air_changes_per_hour: float = Field(0.4, ge=0, le=10)
    """Of outdoor air, after any heat recovery."""

    @property
    def shell(self) -> Shell:
        return Shell(**self.model_dump(include=set(ShellKeys.model_fields)))
