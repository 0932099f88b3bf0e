"""A house's occupancy in a study."""

from typing import Literal, Self

from pydantic import Field, StrictInt, model_validator

from cosim.inputs.occupancy import Always, Household, Occupancy
from cosim.inputs.occupancy_file import read_occupancy
from cosim.models.base import Parameters
from cosim.study.buildings.base import Call


class OccupancySettings(Parameters):
    kind: Literal["always", "household", "file"] = "always"
    """Someone is always at home; or a made-up working household comes and goes; or `file` says when."""
    seed: int = Field(0, ge=0)
    """Which household is drawn."""
    file: str | None = None
    """Times with a presence or a head count, or a log of activities. Dates that it lacks replay its days by weekday."""
    column: str | None = None
    """The file's column of presence, counts or activities, where its headings do not show it."""
    away: tuple[str | StrictInt, ...] = ()
    """In a log, the activities that mean that nobody is at home."""
    timezone: str | None = None
    """Where the file was recorded. Its standard time is played as the site's."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """Of the file's dates, where they do not show it."""

    @model_validator(mode="after")
    def _file_goes_with_its_kind(self) -> Self:
        if self.kind == "file" and not self.file:
            raise ValueError('kind is "file", but no file is given')
        given = [key for key in ("file", "column", "away", "timezone", "date_order") if getattr(self, key)]
        if given and self.kind != "file":
            raise ValueError(f'{given[0]} needs kind = "file", but kind is "{self.kind}"')
        return self

    def read(self, call: Call) -> Occupancy:
        if self.file:
            recorded: Occupancy = call(
                read_occupancy, self.file, self.column, self.timezone, self.date_order, self.away
            )
            return recorded
        return Household(self.seed) if self.kind == "household" else Always()
