"""Someone else's FMU as bytes, which can travel to a worker and be unpacked there."""

import hashlib
import io
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath
from zipfile import BadZipFile, ZipFile

from cosim.errors import InputError
from cosim.inputs.text import read_bytes

MOST_UNPACKED_BYTES = 2 * 2**30
MOST_FILES = 50_000

_DESCRIPTION = "modelDescription.xml"
_MOST_DESCRIPTION_BYTES = 256 * 2**20


@dataclass(frozen=True)
class Archive:
    """Two archives are equal, and have the same `repr`, when their bytes are the same."""

    digest: str
    source: str = field(compare=False, repr=False)
    content: bytes = field(compare=False, repr=False)

    @classmethod
    def of(cls, source: str, content: bytes) -> "Archive":
        """`source` is what messages call it."""
        archive = cls(hashlib.sha256(content).hexdigest(), source, content)
        archive._check()
        return archive

    @property
    def names(self) -> list[str]:
        with self._open() as file:
            return file.namelist()

    def description_xml(self) -> bytes:
        with self._open() as file:
            return file.read(_DESCRIPTION)

    def unpack(self, folder: Path) -> None:
        """Links become plain files, and `zipfile` reads no member past its declared size."""
        with self._open() as file:
            for member in file.infolist():
                path = Path(file.extract(member, folder))
                if member.external_attr >> 16 & 0o100:  # Some FMUs start a program that they carry.
                    path.chmod(0o700)

    @contextmanager
    def _open(self) -> Iterator[ZipFile]:
        try:
            with ZipFile(io.BytesIO(self.content)) as file:
                for member in file.infolist():  # Some Windows tools write backslashes.
                    member.filename = member.filename.replace("\\", "/").removeprefix("./") or "./"
                file.NameToInfo = {member.filename: member for member in file.infolist()}
                yield file
        except (BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError) as error:
            if self.content.startswith(b"version https://git-lfs"):
                raise InputError(f"{self.source}: is a Git LFS pointer, not the FMU. Run `git lfs pull`.") from None
            raise InputError(
                f"{self.source}: is not an FMU, which is a zip archive, or is damaged ({error}). Export it again."
            ) from None

    def _check(self) -> None:
        with self._open() as file:
            sizes = {member.filename: member.file_size for member in file.infolist()}
            count, total = len(file.infolist()), sum(member.file_size for member in file.infolist())
        for name in sizes:
            if PureWindowsPath(name).anchor or ".." in name.split("/"):
                raise InputError(f"{self.source}: holds {name!r}, which lies outside its own folder.")
        if total > MOST_UNPACKED_BYTES or count > MOST_FILES:
            raise InputError(
                f"{self.source}: unpacks to {total / 2**30:.1f} GiB in {count:,} files. "
                f"The limits are {MOST_UNPACKED_BYTES / 2**30:g} GiB and {MOST_FILES:,} files."
            )
        if _DESCRIPTION not in sizes:
            inner = next((name for name in sizes if name.endswith((_DESCRIPTION, ".fmu"))), None)
            hint = f" It holds {inner}: an FMU is that model's own files, zipped with no folder above." if inner else ""
            raise InputError(f"{self.source}: is not an FMU, because it has no {_DESCRIPTION} at its top.{hint}")
        if sizes[_DESCRIPTION] > _MOST_DESCRIPTION_BYTES:
            raise InputError(f"{self.source}: its {_DESCRIPTION} is over {_MOST_DESCRIPTION_BYTES // 2**20} MiB.")


def read_archive(path: str | Path) -> Archive:
    return Archive.of(str(path), read_bytes(Path(path)))
