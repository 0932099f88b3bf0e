"""FMUs of our own making, which cosim knows no more about than anyone else's."""

import re
import shutil
import subprocess
import sys
from pathlib import Path
from zipfile import ZipFile

import fmpy
import psutil
import pytest

import cosim

# Name: reference, type, causality, attributes.
VARIABLES = {
    "TOut": (0, "Real", "input", 'unit="K" start="273.15"'),
    "oveTSetHea_u": (1, "Real", "input", 'declaredType="Temperature" start="0" min="278.15" max="308.15"'),
    "oveTSetHea_activate": (2, "Boolean", "input", 'start="false"'),
    "QIn": (3, "Real", "input", 'unit="W" start="0" min="-5000" max="8000"'),
    "TRoo": (4, "Real", "output", 'declaredType="Temperature"'),
    "QHea": (5, "Real", "output", 'unit="W"'),
    "PEle": (6, "Real", "output", 'unit="W"'),
    "EGas": (7, "Real", "output", 'unit="J"'),
    "wall.UA": (8, "Real", "parameter", 'unit="W/K" start="100" min="0"'),
    "fault": (9, "Integer", "parameter", 'start="0"'),
    "clock": (10, "Real", "output", 'unit="s"'),
    "steps": (11, "Integer", "output", ""),
    "PSet": (12, "Real", "input", 'unit="W" start="0"'),
    "SoC": (13, "Real", "output", 'unit="1"'),
    "HGlo": (14, "Real", "input", 'unit="W/m2" start="0"'),
    "PPv": (15, "Real", "output", 'unit="W"'),
    "valve": (17, "Real", "input", 'unit="1" start="0"'),
}
ONLY_3 = """<Float32 name="scale" valueReference="16" causality="input" start="1"/>
<Float64 name="u" valueReference="18" causality="input" start="1 2 3"><Dimension start="3"/></Float64>
<Float64 name="y" valueReference="21" causality="output"><Dimension start="3"/></Float64>"""


def description(version, variables, units=""):
    def line(name, reference, kind, causality, attributes):
        variability = "fixed" if causality == "parameter" else "discrete"
        head = f'name="{name}" valueReference="{reference}" causality="{causality}" variability="{variability}"'
        if version == 2:
            return f"<ScalarVariable {head}><{kind} {attributes}/></ScalarVariable>"
        return f"<{kind.replace('Real', 'Float64').replace('Integer', 'Int32')} {head} {attributes}/>"

    kelvin = '<SimpleType name="Temperature"><Real unit="K"/></SimpleType>'
    outputs = "".join(f'<Unknown index="{at}"/>' for at, v in enumerate(variables.values(), 1) if v[2] == "output")
    return f"""<fmiModelDescription fmiVersion="{version}.0" modelName="model"
{"guid" if version == 2 else "instantiationToken"}="1">
<CoSimulation modelIdentifier="model" canHandleVariableCommunicationStepSize="true"/>
<UnitDefinitions><Unit name="K"><BaseUnit K="1"/></Unit>{units}</UnitDefinitions>
<TypeDefinitions>{kelvin if version == 2 else '<Float64Type name="Temperature" unit="K"/>'}</TypeDefinitions>
<ModelVariables>{"".join(line(name, *rest) for name, rest in variables.items())}{ONLY_3 * (version == 3)}
</ModelVariables><ModelStructure>{f"<Outputs>{outputs}</Outputs>" * (version == 2)}</ModelStructure>
</fmiModelDescription>"""


@pytest.fixture(scope="session")
def binary(tmp_path_factory):
    if sys.platform == "win32" or not shutil.which("cc"):
        pytest.skip("building the test FMU needs a POSIX C compiler")
    folder, source = tmp_path_factory.mktemp("binary"), Path(__file__).with_name("model.c")
    headers = "".join(Path(fmpy.__file__).parent.joinpath("c-code", f"fmi{v}Functions.h").read_text() for v in (2, 3))
    # Importers want every function of the standard, so those that the model lacks do nothing.
    names = set(re.findall(r"TYPE +(fmi[23]\w+);", headers))
    (folder / "rest.c").write_text("".join(f"__attribute__((weak)) int {name}() {{ return 0; }}\n" for name in names))
    subprocess.run(["cc", "-w", "-shared", "-fPIC", source, "rest.c", "-lm", "-o", "model"], cwd=folder, check=True)
    return (folder / "model").read_bytes()


@pytest.fixture
def make_fmu(binary, tmp_path):
    """`keep` picks variables, `changes` adds or replaces some, and `edit` rewrites the XML."""

    def make(version=2, keep=VARIABLES, changes=None, units="", edit=lambda xml: xml, platform=None, name="model"):
        variables = {key: VARIABLES[key] for key in keep} | (changes or {})
        platform = platform or (fmpy.platform if version == 2 else fmpy.platform_tuple)
        with ZipFile(path := tmp_path / f"{name}.fmu", "w") as file:
            file.writestr("modelDescription.xml", edit(description(version, variables, units)))
            file.writestr(f"binaries/{platform}/model{fmpy.sharedLibraryExtension}", binary)
        return path

    return make


@pytest.fixture
def house_study(make_fmu, tmp_path):
    """The model as a building, with changes by dotted key."""

    def make(changes=None, file=None):
        (tmp_path / "study.toml").write_text(f"""
            start = 2018-01-15
            days = 1
            lead_in_days = 1
            identification = {{ fit_days = 4, validation_days = 1 }}
            controllers.native.kind = "native"
            [building]
            kind = "fmu"
            file = "{(file or make_fmu()).name}"
            communication_step_s = 300
            inputs.TOut = "outdoor_c"
            meters = {{ electricity = "PEle", natural_gas = "EGas" }}
            [building.zones.room]
            temperature = "TRoo"
            heat = "QHea"
            heating_setpoint = "oveTSetHea_u"
            heating_activate = "oveTSetHea_activate"
        """)
        return cosim.load_study(tmp_path / "study.toml", changes)

    return make


@pytest.fixture(autouse=True)
def _no_process_is_left():
    before = set(psutil.Process().children(recursive=True))
    yield
    assert set(psutil.Process().children(recursive=True)) <= before
