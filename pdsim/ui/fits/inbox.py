"""A user's uploads: what each holds, and which are read together. Nothing here calls Streamlit."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from pdsim.io.roles import MATURITIES, PRICES, are_one_curve, role_of, series_of

MOST_EXAMINED = 4  # Of files that come together. More are a set, and are judged by their names.
_SPARE_BYTES = 25 * 2**20  # Of files that are no longer in use, and can be chosen again.


@dataclass(frozen=True)
class File:
    """`digest` is of the name and the content."""

    name: str
    content: bytes
    role: str
    digest: str


@dataclass
class Files:
    """`kept`: by name, oldest first. `used`: those that are in use. `batches`: uploads so far."""

    kept: dict[str, File] = field(default_factory=dict)
    used: list[str] = field(default_factory=list)
    batches: int = 0

    def holding(self, role: str) -> list[File]:
        """The files in use that have that role."""
        return [self.kept[name] for name in self.used if self.kept[name].role == role]

    def add(self, contents: Mapping[str, bytes]) -> bool:
        """Take in an upload. Returns whether its prices replace the earlier ones.

        They join them only as corrected copies, or as more contracts, periods or days of one set.
        """
        new = [_file(*item, len(contents) <= MOST_EXAMINED) for item in contents.items()]
        names = {file.name for file in new if file.role == PRICES}
        earlier = {file.name for file in self.holding(PRICES)}
        series = {series_of(name) for name in names | earlier}
        joins = (
            not names
            or not earlier
            or names <= earlier
            or (len(series) == 1 and None not in series)
            or are_one_curve(names | earlier)
        )
        superseded = {file.role for file in new} - {PRICES}
        staying = [name for name in self.used if joins and self.kept[name].role not in superseded]
        self.kept |= {file.name: file for file in new}
        self.used, self.batches = list(dict.fromkeys([*staying, *contents])), self.batches + 1
        self._forget_the_oldest()
        return bool(names) and not (joins and earlier)

    def set_maturities(self, name: str | None) -> None:
        """Say which file holds the maturities, if any does."""
        for file in (*self.holding(PRICES), *self.holding(MATURITIES)):
            self.kept[file.name] = replace(file, role=MATURITIES if file.name == name else PRICES)

    def _forget_the_oldest(self) -> None:
        spare = [file for name, file in self.kept.items() if name not in self.used]
        size = sum(len(file.content) for file in spare)
        for file in spare:
            if size > _SPARE_BYTES:
                size -= len(self.kept.pop(file.name).content)


def by_name(files: list[File]) -> dict[str, bytes]:
    """As `read_panel` takes them."""
    return {file.name: file.content for file in files}


def digest(*parts: object) -> str:
    """A short key for anything that `repr` tells apart."""
    return hashlib.sha256(repr(parts).encode(errors="replace")).hexdigest()[:16]


def _file(name: str, content: bytes, look_inside: bool) -> File:
    key = digest(name, hashlib.sha256(content).hexdigest())
    return File(name, content, role_of(name, content, look_inside), key)
