"""An EnergyPlus model packed as an FMI 2.0 co-simulation FMU."""

import hashlib
import sys
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

from pythonfmu import FmuBuilder

from cosim.idf.model import EnergyPlusModel
from cosim.scratch import Scratch

_SCRIPT = """\
from cosim.fmus import slave

slave.keep_alive(globals())


class {name}(slave.EnergyPlusSlave):
    pass
"""


def export_fmu(model: EnergyPlusModel, path: Path) -> None:
    # The host imports the slave by module name, so two models under one name would run the same code.
    name = f"cosim_{hashlib.sha256(repr(model).encode()).hexdigest()[:16]}"
    with Scratch() as scratch:
        folder = scratch.folder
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
            if str(folder) in sys.path:
                sys.path.remove(str(folder))
        _repack(built, path)


def _repack(built: Path, path: Path) -> None:
    """Compress, and leave out the builder's partial copy of pythonfmu.

    In a Python host that copy would shadow the installed package, and later exports would have no binaries.
    """
    with ZipFile(built) as source, ZipFile(path, "w", ZIP_DEFLATED, compresslevel=1) as target:
        for name in source.namelist():
            if not name.startswith("resources/pythonfmu/"):
                target.writestr(name, source.read(name))
