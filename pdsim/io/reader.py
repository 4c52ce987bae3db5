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

    Try it with the file alone. Layouts, date orders, decimal marks and the maturities of known
    markets are found from the file, and `Panel.describe` says what was decided. Where a file leaves
    something open, the error names the argument that settles it.

    Parameters
    ----------
    prices : path, bytes, open file or DataFrame
        A table of prices, with a column for each contract or a row for each quote. It may also be
        a folder, a zip or gzip, or several of these as a list or as a dict by name.
    maturities : path, bytes, open file or DataFrame, optional
        A second table like the prices, of each quote's time to expiry. Give at most one of this,
        `tenors`, `expiries`, `calendar` and a column of expiries or maturities. With none, they
        come from the file itself, or from the calendar of the market that its names settle.
    tenors : str or list, optional
        A constant maturity for each column, such as "1m,5m,1y", or numbers in years.
    expiries : path, bytes, open file or DataFrame, optional
        A table of each contract's last trading day.
    calendar : str, optional
        A market's code, such as "CL", whose exchange's rule gives the expiries.
    months : str, optional
        The listed months that ranks count, such as "HKNUZ" or "all". By default the market's.
    roll_days : int, optional
        How many weekdays early the ranks roll, which is 1 if they do on the day of expiry.
    dt : float or str, optional
        The years between rows, such as "5/265". By default it follows the dates.
    sheet, maturities_sheet : str, optional
        A workbook's sheet of prices, or several as in "CL*"; and that of maturities or expiries.
    log_prices : bool, optional
        Whether the file holds the logs of prices.
    layout : {"wide", "long", "blocks"}, optional
        A column for each contract, a row for each quote, or blocks with their own dates.
    date_order : {"dmy", "mdy", "ymd"}, optional
        The order of day, month and year in 01/02/2024.
    decimal : {"point", "comma"}, optional
        The decimal mark in 1.234 or 1,234.
    maturity_unit : str, optional
        That of maturities which are given as numbers, such as "years", "months" or "days".
    duplicates : {"first", "last"}, optional
        Which row to keep where a date stands twice.
    zeros : {"prices", "gaps"}, optional
        Whether prices such as 0 or -999 are real, or stand for gaps.
    row_order : {"oldest-first", "newest-first"}, optional
        The order of rows that have no dates.
    names : {"ranks", "months"}, optional
        Whether names such as Z25 are nearby ranks or delivery months.
    doubts : {"stop", "note"}, optional
        Whether a doubtful result, such as two equal columns, is an error (the default) or a note.
    periods : {"all", "months"}, optional
        Whether to keep the quarters, seasons and years of power or gas beside the months. By
        default they are kept, unless the file can be read as contracts that deliver on one day.
    load : {"base", "peak"}, optional
        Which load of power to read, where the data hold both.
    encoding : str, optional
        That of a text file which is not Unicode, such as "cp1251".
    columns : str or list of str, optional
        The contracts to keep, such as "CL1,CL2" or "CL*".
    date_column, contract_column, price_column, expiry_column, maturity_column : str or int
        The column that holds each, by its header or its number from 1. By default it is found.

    Returns
    -------
    Panel
        The prices and their maturities in years, ready for `fit`.

    Raises
    ------
    InputError
        If the file cannot be read, or could be read in two ways. Its `option` names the argument
        that answers it, and its `answers` the likely values.

    Examples
    --------
    >>> from pathlib import Path
    >>> text = "date,CLM24,CLZ24\\n2024-03-27,80.8,77.1\\n2024-03-28,82.4,78.2\\n"
    >>> _ = Path("oil.csv").write_text(text)
    >>> pdsim.read_panel("oil.csv").maturities.iloc[-1].round(2).to_dict()
    {'CLM24': 0.15, 'CLZ24': 0.65}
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
