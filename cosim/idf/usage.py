"""How each kind of floor is used: its plan, its internal gains and its comfort band.

The bands and the peak gains are from Bianchini et al., "An integrated model predictive control approach for
optimal HVAC and energy storage operation in large-scale buildings" (Table 1, sections 5.1 and 5.2). The
plans, the daily profiles and the split of the 120 occupants are ours. Every day of the week is alike.
"""

from dataclasses import dataclass

LIGHTING_W_M2 = 4.0
EQUIPMENT_W_M2 = 3.25
PERSON_W = 120.0
PERSON_SENSIBLE = 0.6

# (lower, upper) in °C
HEATING_BAND_IN_USE = (20.0, 24.0)
HEATING_BAND_IDLE = (15.0, 24.0)
COOLING_BAND_IN_USE = (22.0, 24.0)
COOLING_BAND_IDLE = (22.0, 28.0)

Profile = tuple[float, ...]


def _day(*spans: tuple[int, float]) -> Profile:
    """24 hourly values from (until hour, value) pairs."""
    return tuple(next(value for until, value in spans if hour < until) for hour in range(24))


@dataclass(frozen=True)
class Usage:
    name: str
    people_per_floor: float
    # The strips of the plan from south to north, as (share of the depth, share of the zones).
    strips: tuple[tuple[float, float], ...]
    in_use: Profile
    people: Profile
    lighting: Profile
    equipment: Profile


COMMERCIAL = Usage(
    name="commercial",
    people_per_floor=15,
    strips=((0.6, 0.5), (0.4, 0.5)),
    in_use=_day((8, 0), (18, 1), (24, 0)),
    people=_day((8, 0), (10, 0.5), (13, 1), (15, 0.6), (18, 1), (24, 0)),
    lighting=_day((8, 0.1), (18, 1), (24, 0.1)),
    equipment=_day((8, 0.3), (18, 1), (24, 0.3)),
)
OFFICE = Usage(
    name="office",
    people_per_floor=27,
    strips=((0.4, 5 / 12), (0.2, 2 / 12), (0.4, 5 / 12)),
    in_use=_day((8, 0), (18, 1), (24, 0)),
    people=_day((8, 0), (9, 0.6), (13, 1), (14, 0.4), (17, 1), (18, 0.6), (24, 0)),
    lighting=_day((8, 0.05), (18, 0.9), (24, 0.05)),
    equipment=_day((8, 0.2), (13, 1), (14, 0.7), (18, 1), (24, 0.2)),
)
RESIDENTIAL = Usage(
    name="residential",
    people_per_floor=13,
    strips=((0.35, 7 / 18), (0.3, 4 / 18), (0.35, 7 / 18)),
    in_use=_day((1, 1), (7, 0), (9, 1), (19, 0), (24, 1)),
    people=_day((8, 1), (9, 0.7), (17, 0.2), (19, 0.5), (24, 1)),
    lighting=_day((1, 0.3), (7, 0.05), (9, 0.6), (17, 0.05), (19, 0.4), (23, 1), (24, 0.6)),
    equipment=_day((7, 0.25), (9, 0.8), (18, 0.3), (19, 0.5), (22, 1), (24, 0.6)),
)
USAGES = (COMMERCIAL, OFFICE, RESIDENTIAL)
