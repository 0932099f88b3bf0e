"""What both solar collectors have in common."""

from pydantic import Field

from cosim.master.protocols import Values
from cosim.models.device import Site
from cosim.models.heat.attached import Attached


class Collector(Attached):
    area_m2: float = Field(2.0, gt=0, le=1e5)
    """Of its aperture."""
    tilt_deg: float = Field(45.0, ge=0, le=90)
    """From the horizontal."""
    azimuth_deg: float = Field(180.0, ge=0, le=360)
    """180 is south."""

    def series(self, name: str, site: Site) -> Values:
        return {f"{name}_sun_w_m2": site.weather.plane_irradiance(site.clock, self.tilt_deg, self.azimuth_deg)}
