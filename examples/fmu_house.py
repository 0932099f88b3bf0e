"""A one-room house with a heat pump, in kelvin and watts, as an FMU to try cosim on.

python fmu_house.py
cosim init House.fmu --weather usa_va_sterling --out study.toml
cosim run study.toml
"""

from xml.etree.ElementTree import Element, SubElement

from pythonfmu import Fmi2Causality, Fmi2Slave, FmuBuilder, Real

VARIABLES = {
    "TOut": ("input", 273.15, "K", "Outdoor air temperature"),
    "TSetHea": ("input", 293.15, "K", "Heating set-point"),
    "TRoo": ("output", 293.15, "K", "Room air temperature"),
    "QHea": ("output", 0.0, "W", "Heat delivered to the room"),
    "PEle": ("output", 0.0, "W", "Electric power of the heat pump"),
}


class House(Fmi2Slave):
    def __init__(self, **kwargs):
        super().__init__(**kwargs)
        self.wall, self.integral = 291.15, 0.0
        for name, (causality, start, _, description) in VARIABLES.items():
            setattr(self, name, start)
            self.register_variable(Real(name, causality=Fmi2Causality[causality], description=description))

    def do_step(self, current_time, step_size):
        proportional = 6000 * (self.TSetHea - self.TRoo)
        self.integral = min(max(self.integral + proportional * step_size / 900, 0), max(9000 - proportional, 0))
        self.QHea = min(max(proportional + self.integral, 0), 9000)
        self.PEle = self.QHea / (0.4 * 313.15 / max(313.15 - self.TOut, 10))
        to_wall = 900 * (self.TRoo - self.wall)
        self.TRoo += step_size * (self.QHea - to_wall - 50 * (self.TRoo - self.TOut)) / 2e6
        self.wall += step_size * (to_wall - 80 * (self.wall - self.TOut)) / 25e6
        return True

    def to_xml(self, model_options=None):
        """pythonfmu declares no units by itself."""
        root = super().to_xml(model_options or {})
        root.insert(1, units := Element("UnitDefinitions"))
        for unit in ("K", "W"):
            SubElement(units, "Unit", name=unit)
        for variable in root.iter("ScalarVariable"):
            variable[0].set("unit", VARIABLES[variable.get("name")][2])
        return root


if __name__ == "__main__":
    print(FmuBuilder.build_FMU(__file__, needsExecutionTool=False))
