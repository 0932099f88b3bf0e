"""Lines of TOML that stay what they are, whatever the names in a user's file hold."""

import textwrap
from typing import Any

import tomli_w


def comment(text: str) -> str:
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return textwrap.fill(printable, 118, initial_indent="# ", subsequent_indent="#   ", break_on_hyphens=False)


def key(name: str, value: Any, remark: str = "") -> str:
    return tomli_w.dumps({name: value}).rstrip("\n") + (f"  # {remark}" if remark else "")
