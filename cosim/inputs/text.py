"""A user's file as bytes, and as text whatever encoding it was saved in."""

import codecs
import os
import re
from pathlib import Path

from cosim.errors import InputError
from cosim.limits import MOST_BINARY_BYTES, MOST_TEXT_BYTES

_BINARY_STARTS = (b"PK\x03\x04", b"\x89HDF", b"CDF")
# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            head = file.read(8)
            most = MOST_BINARY_BYTES if head.startswith(_BINARY_STARTS) else MOST_TEXT_BYTES
            size = os.fstat(file.fileno()).st_size
            # A pipe or a device has no size, so its reading is bounded too.
            content = head if size > most else head + file.read(size or most)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from error
    if max(size, len(content)) > most:
        raise InputError(f"{path}: is over the limit of {most // 2**20:,} MiB. Cut it down to what the study needs.")
    if not content.strip():
        raise InputError(f"{path}: the file is empty.")
    return content


def decode(content: bytes) -> tuple[str, str]:
    """The text, with every line ending in a line feed, and the name of its encoding.

    What is not Unicode is taken as Windows-1252. Digits and separators are the same in every such code page,
    so a wrong guess can garble a heading but not a value.
    """
    encoding = _encoding(content)
    text = content.decode(encoding, errors="replace").replace("\ufeff", "")
    return re.sub(r"\r+\n|\r", "\n", text).rstrip("\x1a\x00"), encoding


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:400]
    if head.count(0) > len(head) // 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"
