"""Sizes past which cosim refuses, before memory grows. Single keys have their bounds in the study's schema."""

from cosim.errors import InputError

MOST_ZONES = 5_000
MOST_PLANNED_ZONE_STEPS = 500_000
MOST_ZONE_STEPS = 100_000_000
MOST_TEXT_BYTES = 256 * 2**20
MOST_BINARY_BYTES = 2 * 2**30


def check_size(zones: int, steps: int, horizon: int) -> None:
    if zones > MOST_ZONES:
        raise InputError(f"The building has {zones:,} zones, and the limit is {MOST_ZONES:,}.")
    if zones * horizon > MOST_PLANNED_ZONE_STEPS:
        raise InputError(
            f"A horizon of {horizon} steps over {zones:,} zones passes the limit of {MOST_PLANNED_ZONE_STEPS:,} for "
            f"their product. Use {MOST_PLANNED_ZONE_STEPS // zones} steps at most."
        )
    if zones * steps > MOST_ZONE_STEPS:
        raise InputError(
            f"A run of {steps:,} steps over {zones:,} zones passes the limit of {MOST_ZONE_STEPS:,} for their "
            "product. Split it into runs of fewer days."
        )
