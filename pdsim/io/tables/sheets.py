"""Which files and sheets hold the prices, and which the maturities."""

import fnmatch
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from pdsim.data.labels import spelling
from pdsim.data.labels.titles import contract_in, date_in, sheets_of_periods
from pdsim.errors import InputError, Offer, offer
from pdsim.io.choices import NoQuotes, Options, some
from pdsim.io.tables import frames, text, workbooks
from pdsim.io.tables.files import File
from pdsim.io.tables.grid import Grid, check_size, check_total

_MATURITIES, _PRICES = r"matur|ttm|expir(?!ed)", r"price|settle"


@dataclass(frozen=True)
class Sheets:
    """The grids of `prices`, opened one by one as they are read, and one of `maturities`."""

    prices: Iterable[Grid]
    several: bool
    maturities: Grid | None = None


def open_prices(
    files: list[File],
    sheet: str | None,
    maturities_sheet: str | None,
    options: Options,
    needs_maturities: bool,
    notes: list[str],
) -> Sheets:
    """`needs_maturities`: no option gives them, so a file or sheet named for them may."""
    encoding = options.encoding
    apart = [file for file in files if holds_maturities(file.name.rpartition("/")[2])]
    apart = apart if len(apart) < len(files) else []
    files = [file for file in files if all(file is not other for other in apart)]
    second = None
    if needs_maturities and len(apart) > 1:
        raise InputError(
            f"Several files are named for maturities: {some([file.name for file in apart])}. "
            "Give only the one that belongs to the prices.",
            kind="ambiguous",
            place="maturities",
        )
    if needs_maturities and apart:
        second, maturities_sheet = open_maturities(apart[0], maturities_sheet, encoding), None
    elif apart:
        notes.append(f"Left out: {some([file.name for file in apart])} (named for maturities)")
    if len(files) > 1:
        contents = [file.content for file in files if isinstance(file.content, bytes)]
        check_total(sum(text.count_cells(data) for data in contents if not _is_packed(data)))
        return Sheets(_one_by_one(files, sheet, options, notes), True, second)
    grids = _open(files[0], _pattern(sheet, maturities_sheet), encoding)
    used = _price_sheets(grids, sheet, maturities_sheet, options)
    prices = [whole(grids[name]) for name in used]
    rest = {name: grid for name, grid in grids.items() if name not in used}
    if maturities_sheet or (needs_maturities and not second and any(map(holds_maturities, rest))):
        name = _maturity_sheet(grids if maturities_sheet else rest, maturities_sheet)
        second = whole(grids[name])
        rest.pop(name, None)
    _note_unused(rest, notes)
    return Sheets(prices, len(prices) > 1, second)


def open_maturities(file: File, sheet: str | None, encoding: str | None) -> Grid:
    """The table in a second file."""
    grids = _open(file, _pattern(sheet), encoding)
    return whole(grids[_maturity_sheet(grids, sheet)])


def open_tables(
    file: File, sheet: str | None, encoding: str | None, separator: text.Separator
) -> list[Grid]:
    """Return the named sheet, or else every table in the file. Pass the one in use to `whole`."""
    grids = _open(file, _pattern(sheet), encoding, separator)
    if not grids:
        raise InputError("The workbook has no sheets. Choose another file.", kind="unreadable")
    return [grids[name] for name in (_named_sheets(grids, sheet) if sheet else grids)]


@contextmanager
def located(place: str) -> Iterator[None]:
    """Begin each error with the file or sheet that it is about, if `place` is not empty."""
    try:
        yield
    except InputError as error:
        if place:
            raise error.within(f"{place:.150}") from None
        raise


def _one_by_one(
    files: list[File], sheet: str | None, options: Options, notes: list[str]
) -> Iterator[Grid]:
    encoding = options.encoding
    for number, file in enumerate(files, 1):
        name = file.name or f"file {number}"
        with located(name):
            try:
                grids = _open(replace(file, name=name), _pattern(sheet), encoding)
            except NoQuotes:
                yield Grid([], [], "empty", file=name)
                continue
            used = _price_sheets(grids, None if "" in grids else sheet, None, options)
            chosen = [whole(grids.pop(name)) for name in used]
        _note_unused(grids, notes)
        yield from chosen


def _open(
    file: File, wanted: str, encoding: str | None, separator: text.Separator | None = None
) -> dict[str, Grid]:
    """A grid for each sheet of a workbook, or one under the name "" for any other file."""
    if not isinstance(file.content, bytes):
        grids = {"": frames.read_frame(file.content)}
    elif file.content.startswith(b"PAR1"):
        grids = {"": frames.read_parquet(file.content)}
    elif workbooks.is_workbook(file.content):
        grids = workbooks.read_workbook(file.content, wanted)
    else:
        grids = {"": text.read_text(file.content, encoding, separator)}
    return {name: replace(grid, file=file.name) for name, grid in grids.items()}


def _is_packed(data: bytes) -> bool:
    return data.startswith(b"PAR1") or workbooks.is_workbook(data)


def whole(grid: Grid) -> Grid:
    """Limits count only for a sheet that is used."""
    if grid.too_big:
        raise InputError(grid.too_big, kind="too-large", place=grid.title)
    check_size(*grid.shape)
    return grid


def _note_unused(grids: dict[str, Grid], notes: list[str]) -> None:
    if grids and (note := f"Left out: the other sheets, {some(list(grids), 30)}") not in notes:
        notes.append(note)


def holds_maturities(name: str) -> bool:
    named = re.search(_MATURITIES, name, re.I) and not re.search(_PRICES, name, re.I)
    return bool(named) and contract_in(name) is None


def _pattern(sheet: str | None, maturities_sheet: str | None = None) -> str:
    """A regular expression for the sheets asked for, and those that may hold their maturities."""
    if not sheet:
        return ""  # Any may hold the table, so all are opened.
    asked = filter(None, (sheet, maturities_sheet))
    names = [name.strip() for given in asked for name in (given, *given.split(","))]
    exact, wild = [rf"{re.escape(name)}\Z" for name in names], map(fnmatch.translate, names)
    return f"^(?:{'|'.join([*exact, *wild])})|{_MATURITIES}"


def _named_sheets(grids: dict[str, Grid], wanted: str) -> list[str]:
    """The sheet of that name, in any case; or else those of a list such as "CL*,Spot"."""
    if "" in grids:
        raise InputError(
            f"This file has no sheet {wanted!r:.40}. Leave the sheet option out.",
            kind="not-found",
            place=wanted,
        )
    for name in sorted(grids, key=lambda name: name != wanted):
        if name.strip().casefold() == wanted.strip().casefold():
            return [name]
    found = []
    for pattern in wanted.split(","):
        hits = [n for n in grids if fnmatch.fnmatchcase(n.strip().lower(), pattern.strip().lower())]
        if not hits:
            raise InputError(
                f"There is no sheet {pattern!r:.40}. Choose from {some(list(grids), 30)}.",
                kind="not-found",
                place=pattern,
            )
        found += hits
    return list(dict.fromkeys(found))


def _price_sheets(
    grids: dict[str, Grid], wanted: str | None, other: str | None, options: Options
) -> list[str]:
    """The sheets `wanted`; or one for each contract, length or day; or the only one like prices."""
    if wanted is not None:
        return _named_sheets(grids, wanted)
    names = [name for name in grids if name != other and not holds_maturities(name)]
    if options.periods and len(series := sheets_of_periods(names)) > 1:
        others = (name for name in names if name not in series)
        if not any(re.search(_PRICES, name, re.I) for name in others):
            return series
    for named in (contract_in, date_in):
        if len(series := [name for name in names if named(name)]) > max(1, len(names) / 2):
            return series
    several = "Choose one with the sheet option (--sheet), or, if they belong together, all ('*')."
    return [_only_table(grids, names or list(grids), _PRICES, offer(several, "sheet"))]


def _maturity_sheet(grids: dict[str, Grid], wanted: str | None) -> str:
    if wanted is not None:
        return _named_sheets(grids, wanted)[0]
    names = [name for name in grids if holds_maturities(name)] or list(grids)
    remedy = offer("Choose one (--maturities-sheet).", "maturities_sheet")
    return _only_table(grids, names, "$^", remedy)


def _only_table(grids: dict[str, Grid], names: list[str], hint: str, remedy: Offer) -> str:
    if not names:
        raise InputError("The workbook has no sheets. Choose another file.", kind="unreadable")
    if len(names) == 1:
        return names[0]
    sizes = {
        name: sum(
            not isinstance(cell, str) or spelling.is_value(cell)
            for row in grids[name].corner(200, 50)
            for cell in row
        )
        for name in names
    }
    # A sheet of contents or notes has a few numbers too, but not a quarter as many as a table.
    tables = [n for n in names if grids[n].too_big or 4 * sizes[n] > max(sizes.values())]
    hinted = [name for name in tables if re.search(hint, name, re.I)]
    if len(hinted) != 1 and len(tables) > 1:
        raise InputError(
            f"Several sheets hold tables: {some(tables, 30)}.",
            kind="ambiguous",
            offers=[remedy],
            answers=tables,
        )
    return (hinted or tables or names)[0]
