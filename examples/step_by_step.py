"""Step a three-zone building for a day under a proportional controller of your own."""

import cosim

study = cosim.load_study("large-heating", {"days": 1, "building.floors": 3, "building.zones_per_floor": 1})

bill = 0.0
with cosim.simulation(study) as simulation:
    while not simulation.done:
        seen = simulation.observe()
        wanted_c = seen.outlook.series["comfort_min"][:, :12].max(axis=1)  # Two hours of preheating.
        row = simulation.step({"air_flow": wanted_c + 0.5 - seen["zone_temperature"], "hot_water_setpoint_c": 38})
        bill += row["price"] * row["grid_import"]

print(f"The day's bill is {bill:.2f} EUR")
