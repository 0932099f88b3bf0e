"""A program in the EnergyPlus Runtime Language, added to a model together with its sensors and actuators."""

from cosim.idf.own.control import ALWAYS, Governor
from cosim.idf.own.levels import writers
from cosim.idf.own.model import NO_COOLING_C, NO_HEATING_C
from cosim.idf.own.objects import Objects


class Program:
    def __init__(self, objects: Objects) -> None:
        self.objects = objects
        self.lines: list[str] = []
        self._sensors: dict[tuple[str, str], str] = {}
        self._count = 0

    def name(self, stem: str) -> str:
        self._count += 1
        return f"cosim_{stem}_{self._count}"

    def sensor(self, key: str, variable: str = "Schedule Value") -> str:
        if (key.lower(), variable) not in self._sensors:
            added = self.objects.add("EnergyManagementSystem:Sensor", self.name("sensor"), key, variable)
            self._sensors[key.lower(), variable] = added.name
        return self._sensors[key.lower(), variable]

    def actuator(self, key: str, component: str, control: str = "Schedule Value") -> str:
        return self.objects.add("EnergyManagementSystem:Actuator", self.name("actuator"), key, component, control).name

    def output(self, stem: str) -> str:
        """A variable that can be read under its own name, with the key "EMS"."""
        name = self.name(stem)
        self.objects.add("EnergyManagementSystem:GlobalVariable", name)
        self.objects.add("EnergyManagementSystem:OutputVariable", name, name, "Averaged", "ZoneTimestep")
        return name

    def read_schedule(self, variable: str, schedule: str) -> None:
        """A sensor does not yet show what the model's own programs wrote at the same calling point."""
        self.lines.append(f"SET {variable} = {self.sensor(schedule)}")
        for writer in writers(self.objects, schedule)[-1:]:
            self.override(variable, writer.name)

    def override(self, variable: str, actuator: str) -> None:
        self.lines += [f"IF {actuator} <> Null", f"SET {variable} = {actuator}", "ENDIF"]

    def read_setpoints(self, governor: Governor) -> None:
        """Set `cosim_heat` and `cosim_cool` to the governor's own set-points, and `cosim_mode` to its control type."""
        self.lines += [f"SET cosim_heat = 0 - {-NO_HEATING_C}", f"SET cosim_cool = {NO_COOLING_C}"]
        if selector := governor.item["control_type_schedule_name"]:
            self.read_schedule("cosim_mode", selector)
        for mode in governor.modes:
            self.lines += [f"IF cosim_mode == {mode.number}"] * (mode.number != ALWAYS)
            for variable, fields in (("cosim_heat", mode.heating), ("cosim_cool", mode.cooling)):
                if fields:
                    self.read_schedule(variable, mode.holder[fields[0]])
            self.lines += ["ENDIF"] * (mode.number != ALWAYS)

    def call_at(self, *points: str) -> None:
        """Managers run in the order of the file, so these run after the model's own."""
        name = self.objects.add("EnergyManagementSystem:Program", self.name("program"), *self.lines).name
        for point in points:
            self.objects.add("EnergyManagementSystem:ProgramCallingManager", self.name("manager"), point, name)
        self.lines = []
