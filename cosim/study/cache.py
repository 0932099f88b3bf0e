"""Identified models and tuned baselines, kept under a hash of what made them."""

import hashlib
import os
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import TypeVar

import numpy as np
from platformdirs import user_cache_path
from pydantic import BaseModel

from cosim.study.files import write_text
from cosim.wheel import installed_version

Stored = TypeVar("Stored", bound=BaseModel)


def fingerprint(*causes: object) -> str:
    """Of the causes, and of the code that turns them into a result."""
    digest = hashlib.sha256(_code().encode())
    for cause in causes:
        digest.update(cause.tobytes() if isinstance(cause, np.ndarray) else repr(cause).encode())
    return digest.hexdigest()[:32]


def cached(key: str, kind: type[Stored], make: Callable[[], Stored]) -> Stored:
    """A cache that is damaged or cannot be written costs time and nothing else."""
    if (result := recall(key, kind)) is None:
        remember(key, result := make())
    return result


def recall(key: str, kind: type[Stored]) -> Stored | None:
    with suppress(OSError, ValueError):
        return kind.model_validate_json(_path(key).read_bytes())
    return None


def remember(key: str, result: BaseModel) -> None:
    with suppress(OSError):
        _path(key).parent.mkdir(parents=True, exist_ok=True)
        write_text(_path(key), result.model_dump_json())


def cache_folder() -> Path:
    return Path(os.environ.get("COSIM_CACHE") or user_cache_path("cosim"))


def _path(key: str) -> Path:
    return cache_folder() / f"{key}.json"


@cache
def _code() -> str:
    package = Path(__file__).parent.parent
    digest = hashlib.sha256(installed_version().encode())
    for path in sorted(package.rglob("*.py"), key=Path.as_posix):
        if path.relative_to(package).parts[0] not in ("cli", "report"):
            digest.update(path.read_text(encoding="utf-8").encode())
    return digest.hexdigest()
