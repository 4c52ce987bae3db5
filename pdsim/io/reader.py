"""`read_panel`: the one reader behind the library, the command line and the Fit page."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from pdsim.data.inputs.arguments import expect, listed, whole
from pdsim.data.markets import find_calendar, month_cycle
from pdsim.data.origin import origin_of_reading
from pdsim.data.panel import Panel, with_origin
from pdsim.data.steps import parse_step
from pdsim.errors import InputError
from pdsim.io.assembly import assemble
from pdsim.io.choices import CHOICES, COLUMNS, Options
from pdsim.io.doubts import checked_for_faults
from pdsim.io.maturities.by_contract import ByContract, pivot
from pdsim.io.maturities.by_period import as_asked, by_period, find_periods, with_hint
from pdsim.io.maturities.second_table import SWAPPED, about_maturities, read_second, swapped_files
from pdsim.io.maturities.selection import in_curve_order, select
from pdsim.io.maturities.sources import Sources, with_times
from pdsim.io.maturities.stamps import stamp_in
from pdsim.io.quotes.layouts import ONE_DATE
from pdsim.io.quotes.long_table import Request
from pdsim.io.quotes.many import read_all
from pdsim.io.tables import sheets
from pdsim.io.tables.files import File, Source, gather, one_file

_MOST_ROLL_DAYS = 60


def read_panel(
    prices: Source,
    maturities: Source | None = None,
    *,
    tenors: str | Sequence[str | float] | None = None,
    expiries: Source | None = None,
    calendar: str | None = None,
    months: str | None = None,
    roll_days: int | str | None = None,
    dt: float | str | None = None,
    sheet: str | None = None,
    maturities_sheet: str | None = None,
    log_prices: bool | None = None,
    layout: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    maturity_unit: str | None = None,
    duplicates: str | None = None,
    zeros: str | None = None,
    row_order: str | None = None,
    names: str | None = None,
    doubts: str | None = None,
    periods: str | None = None,
    load: str | None = None,
    encoding: str | None = None,
    columns: str | Sequence[str] = (),
    date_column: str | int | None = None,
    contract_column: str | int | None = None,
    price_column: str | int | None = None,
    expiry_column: str | int | None = None,
    maturity_column: str | int | None = None,
) -> Panel:
    """Read futures prices from CSV, text, Excel or Parquet files, or from a DataFrame.

    prices: a path, bytes, an open file or a DataFrame; a folder, zip or gzip; or several of these,
        as a list or as a dict by name.
    Maturities come from one of: a second file of `maturities` (or a `maturities_sheet`), `tenors`
    such as "1m,5m,1y", a file of `expiries`, or a `calendar` such as "CL". Failing those, they come
    from the file itself, or from the calendar of the market that its names settle.
    Months, quarters, seasons and years of power or gas need none of those. `periods="all"` keeps
    them all, and "months" the months; by default they are kept unless the file can be read as
    contracts that deliver on one day. `load` is "base" or "peak", where the data hold both.
    `dt` is the years between rows. A column is named by its header, or by its number from 1. The
    other options settle what a file leaves open; each is named by the error that calls for it.
    `Panel.describe()` reports what was decided.
    """
    arguments = {name: value for name, value in locals().items() if name != "prices"}
    for name in ("sheet", "maturities_sheet", "encoding"):
        if arguments[name] is not None:
            expect(arguments[name], str, f"a name for {name}")
    patterns = (
        [name.strip() for name in columns.split(",")]
        if isinstance(columns, str)
        else listed(columns)
    )
    options = Options(
        **{name: arguments[name] for name in (*CHOICES, "encoding")},
        **{name: _text(arguments[name]) for name in COLUMNS},
        months=month_cycle(months) if months else None,
        roll_days=None if roll_days is None else _weekdays(roll_days),
        columns=tuple(str(name) for name in patterns if name),
    )
    second = maturities if maturities is not None else expiries
    given = [maturities, expiries, tenors, calendar, maturities_sheet if second is None else None]
    if sum(source is not None for source in [*given, expiry_column or maturity_column or None]) > 1:
        raise InputError(
            "Give only one of maturities, tenors, expiries, calendar, and a column of expiries or "
            "maturities.",
            kind="argument",
        )
    reading = _Reading(
        options,
        Sources(tenors=tenors, calendar=None if calendar is None else find_calendar(calendar)),
        parse_step(dt) if isinstance(dt, str) else dt,
        log_prices,
        sheet,
        maturities_sheet,
        of_expiries=expiries is not None,
    )
    notes: list[str] = []
    files = gather(prices, notes)
    with about_maturities():
        other = None if second is None else one_file(second)
    try:
        panel = reading.read_either_way(files, other, notes)
    except InputError as error:
        if other and len(files) == 1 and error.kind != SWAPPED and reading.works(other, files[0]):
            raise swapped_files() from None
        raise
    arguments["columns"] = list(options.columns) or None
    if periods == "all" and panel.delivery_months is None:
        arguments["periods"] = None  # It made no difference.
    return with_origin(panel, origin_of_reading(prices, arguments))


@dataclass(frozen=True)
class _Reading:
    """The checked arguments of `read_panel`, less the files."""

    options: Options
    sources: Sources
    dt: float | None
    log_prices: bool | None
    sheet: str | None
    maturities_sheet: str | None
    of_expiries: bool

    def read_either_way(self, files: list[File], second: File | None, notes: list[str]) -> Panel:
        """Return the reading in which each contract delivers on one day; or else one of periods.

        The second starts again from the bytes, as it takes other sheets and other columns.
        """
        asked = self.options.periods
        if asked != "all" and not self.options.load:
            try:
                return self.read(files, second, [*notes], None)
            except InputError as error:
                if error.kind == "unreadable":  # A damaged workbook can take a minute to fail.
                    raise
        return self.read(files, second, notes, asked or "all")

    def read(
        self, files: list[File], second: File | None, notes: list[str], periods: str | None
    ) -> Panel:
        """The three stages. The maturities come first, as they say which columns are contracts."""
        sources, dt, log_prices = self.sources, self.dt, self.log_prices
        options, earlier = replace(self.options, periods=periods), [*notes]
        own_sheet = self.maturities_sheet if second is None else None
        by_column = options.expiry_column or options.maturity_column
        needed = second is None and not sources.given and not by_column
        found = sheets.open_prices(files, self.sheet, own_sheet, options, needed, notes)
        later: list[str] = []
        with about_maturities():
            grid = found.maturities
            if second is not None:
                grid = sheets.open_maturities(second, self.maturities_sheet, options.encoding)
            if grid is not None:
                held = read_second(grid, self.of_expiries, options, later)
                sources = Sources(held) if isinstance(held, ByContract) else Sources(expiries=held)
        if stamp := sources.table and stamp_in(sources.table.heads):
            options = replace(
                options, zeros=options.zeros or "prices", doubts=options.doubts or "note"
            )
            options = replace(options, maturity_unit=options.maturity_unit or "years", periods=None)
            log_prices, dt = bool(log_prices), dt or stamp.dt
        keep = set(sources.table.names) if sources.table and sources.table.named else set()
        by_place = sources.table is not None or sources.tenors is not None
        request = Request(options, keep=keep, by_column=by_place, several=found.several)
        quotes = read_all(found.prices, request, notes)
        names = None if stamp else find_periods(quotes, sources, options)
        if names is not None and options.periods:
            table = by_period(quotes, names, sources, options, notes)
        elif quotes.stated:  # The contracts were renamed for periods, which they do not have.
            return self.read(files, second, earlier, None)
        else:
            quotes, labels = select(quotes, options, keep, notes)
            labels = in_curve_order(labels) if found.several else labels
            table = pivot(quotes, labels, options, notes)
            if len(table.frame) < 2 and table.times is None and not sources.given:
                raise InputError(ONE_DATE, kind="too-short")
            notes += later
            table = with_times(table, sources, options, remarks := list[str]())
            notes += remarks if names is None else with_hint(remarks)
        table = as_asked(table, self.options, notes)
        panel = assemble(table, dt, log_prices, options, notes)
        # The stamp vouches for the layout only: rows in cents may have been added since.
        return checked_for_faults(panel, self.options.doubts)

    def works(self, prices: File, second: File) -> bool:
        """Whether these two files give a panel."""
        try:
            self.read([prices], second, [], None)
        except InputError:
            return False
        return True


def _weekdays(count: int | str) -> int:
    return whole("roll_days", int(count) if str(count).isdecimal() else count, 0, _MOST_ROLL_DAYS)


def _text(column: str | int | None) -> str | None:
    return None if column is None else str(column)
