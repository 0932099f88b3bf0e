"""Writes study-file.md from the schema: python docs/reference.py"""

import inspect
import json
from collections.abc import Iterator
from datetime import date, datetime
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel, NaiveDatetime
from pydantic.fields import FieldInfo

from cosim.models.base import Daily
from cosim.models.registry import DEVICES
from cosim.study.controller_keys import OwnControllerSettings
from cosim.study.fmu_device import FmuDevice
from cosim.study.schema import Study

PAGE = Path(__file__).with_name("study-file.md")

_OPENING = """\
# The study file

<!-- Written by reference.py from the schema's docstrings. Edit those. -->

A study is a TOML file. `cosim init CASE` writes one to edit, and `--set dotted.key=value` changes any key for one run.
Paths are relative to the file, and times are the site's standard time. Units are in the keys' names. A *daily* value is
a number, or numbers by time of day such as `{ "07:00" = 20, "22:00" = 18 }`, each of which holds until the next.
A device's `kind` may also be `"module:Class"` or `"file.py:Class"`: [your own](architecture.md#adding-a-device).
"""
_FREE_KINDS = {FmuDevice: ('`"fmu"`',), OwnControllerSettings: ('`"module:name"`', '`"file.py:name"`')}
_WORDS = {bool: "true or false", int: "integer", float: "number", str: "text", date: "date", datetime: "time"}
_WORDS[NaiveDatetime] = "time"
_BOUNDS = {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}


def page() -> str:
    written: dict[type[BaseModel], str] = {}
    return "\n".join([_OPENING, *_section("Top level", "", Study, 2, written)])


def _section(title: str, path: str, model: type[BaseModel], level: int, written: dict[Any, str]) -> Iterator[str]:
    yield f"{'#' * level} {title}\n"
    if model in written:
        yield f"The keys are those of {written[model]}.\n"
        return
    written[model] = title
    if about := _about(model):
        yield f"{about}\n"
    fields = {
        key: field
        for key, field in model.model_fields.items()
        if not (key == "kind" and (_kinds(model) or model in _FREE_KINDS))
    }
    rows = {
        key: field
        for key, field in fields.items()
        if field.description or not (_models(field.annotation) or key == "devices")
    }
    if rows:
        yield "| key | takes | default | meaning |\n| --- | --- | --- | --- |"
        for key, field in rows.items():
            yield f"| `{key}` | {_takes(field.annotation, field.metadata)} | {_default(field)} | {_meaning(field)} |"
        yield ""
    for key, field in fields.items():
        members = (
            [*map(DEVICES.get, sorted(DEVICES)), FmuDevice]
            if model is Study and key == "devices"
            else _models(field.annotation)
        )
        inner = f"{path}.{key}".lstrip(".") + ".NAME" * (get_origin(field.annotation) is dict)
        heading = f"`[[{inner}]]`" if get_origin(field.annotation) is tuple else f"`[{inner}]`"
        below = level + bool(path)
        if len(members) > 1:
            yield f"{'#' * below} {heading}\n"
            for member in members:
                kinds = _kinds(member) or _FREE_KINDS[member]
                yield from _section(f"`{key}` of kind {' or '.join(kinds)}", inner, member, below + 1, written)
        elif members:
            yield from _section(heading, inner, members[0], below, written)


def _kinds(model: type[BaseModel]) -> tuple[str, ...]:
    """Those that pick this model among others. A `kind` with a meaning of its own is an ordinary key."""
    field = model.model_fields.get("kind")
    return () if field is None or field.description else tuple(f'`"{kind}"`' for kind in get_args(field.annotation))


def _models(annotation: Any) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return list(dict.fromkeys(model for inner in get_args(annotation) for model in _models(inner)))


def _about(model: type[BaseModel]) -> str:
    return inspect.cleandoc(model.__dict__.get("__doc__") or "")


def _meaning(field: FieldInfo) -> str:
    return " ".join((field.description or "").split()).replace("|", "\\|")


def _takes(annotation: Any, metadata: list[Any]) -> str:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if annotation == Daily or (arguments and annotation == get_args(Daily)[0]):
        return "daily"
    if origin is Annotated:
        return _takes(arguments[0], [*metadata, *(m for each in arguments[1:] for m in getattr(each, "metadata", ()))])
    if origin is Literal:
        return ", ".join(f"`{json.dumps(value)}`" for value in arguments)
    if origin in (Union, UnionType):
        return " or ".join(dict.fromkeys(_takes(each, metadata) for each in arguments if each is not NoneType))
    if origin is tuple:
        return f"list of {_takes(arguments[0], [])}"
    if origin is dict or _models(annotation):
        return "table"
    bounds = [
        f"{sign} {getattr(m, name):g}"
        for m in metadata
        for name, sign in _BOUNDS.items()
        if hasattr(m, name) and annotation is not date
    ]
    return " ".join([_WORDS.get(annotation, "value"), ", ".join(bounds)]).strip()


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    if value is None or isinstance(value, BaseModel) or value in ((), {}, ""):
        return ""
    return f"`{_toml(value)}`"


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{json.dumps(key)} = {_toml(inner)}" for key, inner in value.items()) + " }"
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(_toml, value))}]"
    return f"{value:g}" if isinstance(value, float) else json.dumps(value, default=str)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
