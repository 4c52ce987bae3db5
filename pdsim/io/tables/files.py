"""From what the user gives to a list of files in memory. Archives never touch the disk."""

import glob
import gzip
import io
import os
import re
import tarfile
import zipfile
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from lzma import LZMAError
from pathlib import Path
from typing import IO, Any, TypeAlias

import pandas as pd

from pdsim.errors import InputError
from pdsim.io.choices import some
from pdsim.io.tables import frames, workbooks
from pdsim.io.tables.grid import MAX_BYTES, MAX_FILES, MAX_UNPACKED, over_a_limit, too_many_bytes

OneSource: TypeAlias = str | os.PathLike[str] | bytes | IO[Any] | pd.DataFrame
Source: TypeAlias = OneSource | Sequence[OneSource] | Mapping[str, OneSource]

_HIDDEN = re.compile(r"(^|/)(\.[^./]|~\$|__MACOSX|__pycache__|Thumbs\.db|desktop\.ini)")
_NO_TABLE = re.compile(
    r"(^|/)(readme|licen[cs]e|copying)[^/]*$"
    r"|\.(md|rst|pdf|docx?|html?|json|xml|ya?ml|toml|log|png|jpe?g|svg|py|ipynb|r|rmd|m|sh)$",
    re.I,
)
_MOST_NESTING = 3  # A zip of daily zips of gzips; anything deeper is an archive that holds itself.
_DAMAGE = (
    zipfile.BadZipFile,
    tarfile.TarError,
    zlib.error,
    LZMAError,
    OSError,
    EOFError,
    RuntimeError,
    OverflowError,
    ValueError,
)


@dataclass(frozen=True)
class File:
    """`name` has the folders below the one that was given, and may be empty."""

    name: str
    content: bytes | pd.DataFrame


def gather(source: Source, notes: list[str]) -> list[File]:
    """Every file that may hold a table, with folders listed and archives unpacked."""
    pile = _Pile(bytes_left=MAX_UNPACKED)
    pile.add(source)
    if pile.skipped:
        notes.append(f"Left out: {some(pile.skipped, 10)} (not tables, by their names)")
    if not pile.files:
        raise InputError(
            "There is no file to read. Give a table of prices, or a folder of them.",
            kind="unreadable",
        )
    return pile.files


def one_file(source: Source) -> File:
    """The only file of a source that must be one table."""
    first, *others = gather(source, [])
    if others:
        raise InputError(
            f"There are {len(others) + 1} files. Give one table of them all.", kind="argument"
        )
    return first


def paths_in(source: str | os.PathLike[str]) -> list[Path]:
    """The file itself; those that a wildcard matches; or a folder's, else its subfolders'."""
    path = Path(source)
    if path.is_dir():
        own = [entry for entry in _at_most(path.iterdir()) if entry.is_file()]
        if all(_HIDDEN.search(entry.name) or _NO_TABLE.search(entry.name) for entry in own):
            own = [entry for entry in _at_most(path.rglob("*")) if entry.is_file()]
        return sorted(own, key=_in_counting_order)
    # The Windows shell passes wildcards on as they are.
    matches = [] if path.exists() else _at_most(map(Path, glob.iglob(str(path))))  # noqa: PTH207
    return sorted(matches, key=_in_counting_order) or [path]


@dataclass
class _Pile:
    """The files so far, and what is left of the limits that they share."""

    files: list[File] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    bytes_left: int = field(kw_only=True)
    count: int = 0

    def add(self, source: Any, name: str = "") -> None:
        if (frame := frames.as_frame(source)) is not None:
            self.files.append(File(name, frame))
        elif isinstance(source, str | os.PathLike):
            self._add_path(Path(source), name)
        elif isinstance(source, bytes | bytearray):
            self._add_stream(name, io.BytesIO(source))
        elif hasattr(source, "read"):
            own = getattr(source, "name", "")
            self._add_stream(name or (Path(own).name if isinstance(own, str) else ""), source)
        elif isinstance(source, Mapping):
            for key, item in source.items():
                self.add(item, str(key))
        elif isinstance(source, list | tuple | Iterator):
            for item in source:
                self.add(item)
        else:
            raise InputError(
                "Give a path, bytes, an open file or a DataFrame, or a list of them. For arrays, "
                "use Panel.",
                kind="argument",
            )

    def _add_path(self, given: Path, name: str) -> None:
        try:
            folder, paths = given.is_dir(), paths_in(given)
            for path in paths:
                own = path.relative_to(given).as_posix() if folder else name or path.name
                if not folder or self._wanted(own):
                    with path.open("rb") as stream:
                        self._add_stream(own, stream)
            if folder and all(path.parent == given for path in paths):
                below = [f"{entry.name}/" for entry in given.iterdir() if entry.is_dir()]
                self.skipped += [name for name in sorted(below) if not _HIDDEN.search(name)]
        except InputError:
            raise
        except (OSError, ValueError) as error:
            place, cause = getattr(error, "filename", given), getattr(error, "strerror", error)
            raise InputError(
                f"Cannot open {place!s:.200}: {cause}. Check the path.",
                kind="unreadable",
                place=str(place),
            ) from None

    def _wanted(self, name: str) -> bool:
        if _HIDDEN.search(name):
            return False
        if no_table := _NO_TABLE.search(name):
            self.skipped.append(name)
        return not no_table

    def _add_stream(self, name: str, stream: IO[Any] | gzip.GzipFile, depth: int = 0) -> None:
        data = stream.read(MAX_BYTES + 1)
        data = data.encode(errors="replace") if isinstance(data, str) else data
        is_tar = data[257:262] == b"ustar"
        if is_tar and depth:  # One gzip that holds many files.
            data += stream.read(max(self.bytes_left - len(data), 0) + 1)
        elif len(data) > MAX_BYTES:
            raise _too_large(name)
        self.count += 1
        if self.count > MAX_FILES:
            raise _too_many_files()
        is_zip = data.startswith(b"PK") and data[2:4] in (b"\x03\x04", b"\x05\x06")
        if data.startswith(b"\x1f\x8b") or is_tar or (is_zip and not workbooks.is_workbook(data)):
            self._unpack(name, data, depth + 1)
            return
        self.bytes_left -= len(data)
        if self.bytes_left < 0:
            raise too_many_bytes()
        self.files.append(File(name, data))

    def _unpack(self, name: str, data: bytes, depth: int) -> None:
        if depth > _MOST_NESTING:
            raise InputError(
                f"{name} lies in archives within archives. Unpack them first.",
                kind="unreadable",
                place=name,
            )
        if len(data) > self.bytes_left:
            raise too_many_bytes()
        self.bytes_left -= len(data) * (depth > 1 and data[257:262] != b"ustar")
        try:
            for inner, stream in self._members(name, data):
                with stream:
                    self._add_stream(inner, stream, depth)
        except InputError:
            raise
        except _DAMAGE:
            raise InputError(
                f"{name or 'The file'} cannot be unpacked: it is damaged, or has a password. "
                "Download or save it again.",
                kind="unreadable",
                place=name,
            ) from None

    def _members(self, name: str, data: bytes) -> Iterator[tuple[str, IO[Any] | gzip.GzipFile]]:
        if data.startswith(b"\x1f\x8b"):
            yield re.sub(r"(?i)\.gz(ip)?$", "", name), gzip.GzipFile(fileobj=io.BytesIO(data))
        elif data.startswith(b"PK"):
            archive = zipfile.ZipFile(io.BytesIO(data))
            parts = _at_most(part for part in archive.infolist() if not part.is_dir())
            parts = [part for part in parts if self._wanted(part.filename)]
            if sum(part.file_size for part in parts) > self.bytes_left:
                raise too_many_bytes()
            for part in sorted(parts, key=lambda part: _in_counting_order(part.filename)):
                # bzip2 and LZMA ignore the size asked for, so a few bytes could fill the memory.
                if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise InputError(
                        f"{name} is packed in an unusual way. Unpack it first.",
                        kind="unreadable",
                        place=name,
                    )
                yield part.filename, archive.open(part)
        else:
            with tarfile.open(fileobj=io.BytesIO(data), mode="r:") as tar:
                for member in sorted(_at_most(iter(tar)), key=lambda m: _in_counting_order(m.name)):
                    if member.isfile() and self._wanted(member.name):
                        yield member.name, tar.extractfile(member) or io.BytesIO()


def _at_most(entries: Iterator[Any]) -> list[Any]:
    found = []
    for entry in entries:
        found.append(entry)
        if len(found) > MAX_FILES:
            raise _too_many_files()
    return found


def _in_counting_order(name: object) -> list[str]:
    """CL2 before CL10."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", str(name))]


def _too_large(name: str) -> InputError:
    return over_a_limit(f"{name or 'The file'} passes the limit of {MAX_BYTES >> 20} MB.")


def _too_many_files() -> InputError:
    return over_a_limit(f"There are more files than the limit of {MAX_FILES:,}.")
