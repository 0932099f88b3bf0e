"""A section that the page gets when a study has the parts that it is about."""

from collections.abc import Sequence
from dataclasses import dataclass

from markupsafe import Markup

from cosim.report.tables import Table


@dataclass(frozen=True)
class Block:
    """Shown in this order, with whatever is empty left out. A `figure` comes from `html.embed`."""

    heading: str = ""
    text: str = ""
    table: Table | None = None
    figure: Markup | None = None
    caption: str = ""


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]
