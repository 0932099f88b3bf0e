"""A user's own Python object, named as `module:name` or `file.py:name`."""

import hashlib
import sys
import traceback
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from cosim.errors import InputError
from cosim.inputs.text import read_bytes


def load_object(reference: str) -> Any:
    module, name = load_module(reference), reference.rpartition(":")[2]
    if not hasattr(module, name):
        raise InputError(f"{reference}: the module has nothing named {name!r}.")
    return getattr(module, name)


def load_module(reference: str) -> ModuleType:
    home = reference.rpartition(":")[0]
    try:
        return _run_file(Path(home)) if home.endswith(".py") else import_module(home)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{reference}: cannot be imported: {where(error)}") from error


def where(error: BaseException) -> str:
    """The error, and the innermost line that raised it outside Python's import machinery."""
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if "importlib" not in frame.filename]
    place = f" ({frames[-1].filename}, line {frames[-1].lineno})" if frames and frames[-1].filename != __file__ else ""
    return f"{type(error).__name__}: {error}{place}"


def _run_file(path: Path) -> ModuleType:
    """Under a name taken from its content, so that an edited file is run again and an unchanged one is not."""
    source = read_bytes(path)
    name = f"cosim_user_{hashlib.sha256(bytes(path) + source).hexdigest()[:16]}"
    if name not in sys.modules:
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        sys.path.append(str(path.parent))  # For the modules beside it.
        try:
            exec(compile(source, path, "exec"), module.__dict__)
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]
