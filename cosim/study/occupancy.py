"""A house's occupancy in a study."""

from typing import Literal

from cosim.inputs.occupancy import Always, Occupancy
from cosim.models.base import Parameters
from cosim.study.buildings.base import Call


class OccupancySettings(Parameters):
    kind: Literal["always"] = "always"

    def read(self, call: Call) -> Occupancy:
        return Always()
