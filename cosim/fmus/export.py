"""An EnergyPlus model packed as an FMI 2.0 co-simulation FMU."""

import hashlib
import shutil
import sys
import tempfile
from pathlib import Path

from pythonfmu import FmuBuilder

from cosim.idf.model import EnergyPlusModel

_SCRIPT = """\
from cosim.fmus import slave

slave.keep_alive(globals())


class {name}(slave.EnergyPlusSlave):
    pass
"""


def export_fmu(model: EnergyPlusModel, path: Path) -> None:
    # The host imports the slave by module name, so two models under one name would run the same code.
    name = f"cosim_{hashlib.sha256(repr(model).encode()).hexdigest()[:16]}"
    with tempfile.TemporaryDirectory(prefix="cosim-") as scratch:
        folder = Path(scratch)
        model.save(folder)
        resources = list(folder.iterdir())
        script = folder / f"{name}.py"
        script.write_text(_SCRIPT.format(name=name), encoding="utf-8")
        try:
            built = FmuBuilder.build_FMU(
                script,
                dest=folder / "model.fmu",
                project_files=resources,
                needsExecutionTool=False,  # PyFMI refuses an FMU that says it needs one.
                canHandleVariableCommunicationStepSize=False,
            )
        finally:
            # The builder imports the script, and leaves both it and its folder registered.
            sys.modules.pop(name, None)
            if scratch in sys.path:
                sys.path.remove(scratch)
        shutil.move(built, path)
