"""A user's own controllers and devices in a run."""

import hashlib
import inspect
import uuid
from collections.abc import Iterable, Mapping
from copy import deepcopy
from pathlib import Path
from typing import Any

from cosim.errors import CosimError, InputError
from cosim.inputs.code import load_module, load_object, where
from cosim.master.protocols import Controller, Decision, Observation

_THIS_PROCESS = uuid.uuid4().bytes


def digest(references: Iterable[str]) -> str:
    """Of the modules that hold these objects, so that a result is not taken for that of edited code."""
    total = hashlib.sha256()
    for reference in references:
        load_object(reference)
        file = getattr(load_module(reference), "__file__", None)
        total.update(Path(file).read_bytes() if file and Path(file).is_file() else _THIS_PROCESS)
    return total.hexdigest()


def check(name: str, reference: str, options: Mapping[str, Any]) -> None:
    """All that can be told without making the controller, which may be slow."""
    found = load_object(reference)
    if not _makes_one(found):
        if options:
            raise InputError(f"controllers.{name}: has options, but {reference} is no class or function to take them.")
        _must_decide(name, reference, found)
        return
    try:
        signature = inspect.signature(found)
    except (TypeError, ValueError):  # Compiled code may declare none.
        return
    try:
        signature.bind(**options)
    except TypeError as error:
        raise InputError(
            f"controllers.{name}: {reference} could not be made: TypeError: {error}. Its options are "
            f"{', '.join(signature.parameters) or 'none'}."
        ) from None


def controller(name: str, reference: str, options: Mapping[str, Any]) -> Controller:
    check(name, reference, options)
    found = load_object(reference)
    if _makes_one(found):
        try:
            found = found(**deepcopy(options))
        except Exception as error:
            raise InputError(f"controllers.{name}: {reference} could not be made: {where(error)}") from error
        _must_decide(name, reference, found)
    return _Watched(name, found)


def _makes_one(found: object) -> bool:
    return callable(found) and (isinstance(found, type) or not hasattr(found, "decide"))


def _must_decide(name: str, reference: str, found: object) -> None:
    if not callable(getattr(found, "decide", None)):
        raise InputError(f"controllers.{name}: {reference} gives no controller, because it has no method `decide`.")


class _Watched:
    def __init__(self, name: str, controller: Controller) -> None:
        self._name, self._controller = name, controller

    def decide(self, observation: Observation) -> Decision:
        try:
            decision = self._controller.decide(observation)
        except Exception as error:
            raise CosimError(f"The controller {self._name} failed at {observation.time}: {where(error)}") from error
        if not isinstance(decision, Decision):
            raise InputError(
                f"At {observation.time} the controller {self._name} returned a {type(decision).__name__}. "
                "It must return cosim.Decision({command: value, ...})."
            )
        return decision
