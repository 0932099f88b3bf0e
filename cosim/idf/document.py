"""What every model that we generate begins with."""

from typing import Any

import idfkit

from cosim.idf.run_period import run_period
from cosim.idf.surfaces import Document
from cosim.inputs.clock import Clock
from cosim.inputs.weather import Weather


def new_document(name: str, terrain: str, weather: Weather, clock: Clock, zone_step_seconds: int) -> Document:
    doc: Any = idfkit.new_document((25, 2, 0))
    for kind in ("Building", "SimulationControl", "GlobalGeometryRules"):
        for preset in list(doc[kind]):
            doc.removeidfobject(preset)
    # Surfaces start at 23 °C, and thick slabs take days to forget it.
    doc.add("Building", name, terrain=terrain, minimum_number_of_warmup_days=4)
    doc.add("SimulationControl", run_simulation_for_sizing_periods="No")
    doc.add("Timestep", number_of_timesteps_per_hour=3600 // zone_step_seconds)
    doc.add("ZoneAirHeatBalanceAlgorithm", algorithm="AnalyticalSolution")  # Stable at any step length.
    doc.add(
        "GlobalGeometryRules",
        starting_vertex_position="UpperLeftCorner",
        vertex_entry_direction="Counterclockwise",
        coordinate_system="World",
    )
    doc.add(
        "Site:Location",
        "site",
        latitude=weather.latitude,
        longitude=weather.longitude,
        time_zone=weather.utc_offset_hours,
        elevation=weather.elevation_m,
    )
    doc.add(
        "RunPeriod",
        "run",
        use_weather_file_holidays_and_special_days="No",
        use_weather_file_daylight_saving_period="No",
        **run_period(clock),
    )
    document: Document = doc
    return document


def add_meter(doc: Document, name: str, key: str, variable: str) -> None:
    details = [{"key_name": key, "output_variable_or_meter_name": variable}]
    doc.add("Meter:Custom", name, resource_type="Generic", variable_details=details)
