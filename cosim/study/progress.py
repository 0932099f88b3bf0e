"""How a run tells of its progress."""

from collections.abc import Callable

Progress = Callable[[str, int], Callable[[], object]]
"""Called with a task's title and its number of units. It returns what to call as each unit is done."""


def silent(title: str, total: int) -> Callable[[], object]:
    return lambda: None
