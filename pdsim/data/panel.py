"""The validated table of futures quotes that every filter and fit reads."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pdsim.arrays import Array, Mask
from pdsim.data.inputs.alignment import by_cell, by_name, by_row, has_name
from pdsim.data.inputs.arguments import expect, listed, numbers, one_of
from pdsim.data.inputs.containers import as_floats, as_table, unwrap
from pdsim.data.inputs.edits import Watch
from pdsim.data.labels.dates import to_date
from pdsim.data.labels.row_labels import cell_name, check_direction, panel_rows, row_name
from pdsim.data.markets import Listing
from pdsim.data.origin import Origin
from pdsim.data.steps import COUNTDOWN, GIVEN, find_steps, step_text
from pdsim.display import Card, Shown
from pdsim.errors import InputError, offer

MAX_MATURITY = 100.0
MOST_DELIVERY_MONTHS = 12  # No exchange lists more than a year as one contract.
BASE, PEAK = LOADS = ("base", "peak")
DOUBT = "Doubt: "  # Each note begins with its topic.


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Panel(Shown):
    """Futures prices and their times to maturity, one row a date and one column a contract.

    For prices in a file, use `read_panel`. Labelled maturities and steps are matched to the prices
    by name and date. An edit to `prices` or `maturities` is checked, and takes effect, when the
    panel is next used.

    Parameters
    ----------
    prices : DataFrame, dict or array_like of shape (dates, contracts)
        Prices, never logs, with the oldest row first. NaN or a mask is a gap. Any dates are the
        row labels, or a column.
    maturities : DataFrame or array_like of shape (dates, contracts) or (contracts,)
        Each quote's years to expiry; or each contract's, if they are constant tenors.
    dt : float or array_like of shape (dates,), optional
        The years from the row before. By default the steps follow the dates, or else the countdown
        of the maturities.
    notes : list of str, optional
        What a reader decided on the way here, one line each.
    delivery_months : dict or array_like of shape (contracts,), optional
        For contracts that deliver over a period, how many months each one does, such as 1, 3 and
        12. The rows need dates. Delivery begins on the first of the month nearest to the expiry.
    load : {"base", "peak"}, default "base"
        Peak contracts deliver only from 8 to 20 o'clock on weekdays.

    Attributes
    ----------
    prices, maturities : DataFrame of shape (dates, contracts)
        The quotes, and their years to expiry.
    steps : array of shape (dates,)
        The years from the row before.
    notes, delivery_months, load
        As they were given. `delivery_months` is None if each contract delivers on one day.

    Examples
    --------
    >>> quotes = {"near": [70.4, 72.7, None], "far": [69.1, 70.8, 70.5]}
    >>> small = pdsim.Panel(quotes, maturities=[1 / 12, 1], dt=1 / 52)
    >>> small.describe().splitlines()[0]
    'Size: 3 rows (no dates), 2 contracts, 5 quotes'
    """

    prices: pd.DataFrame
    maturities: pd.DataFrame
    steps: Array
    notes: tuple[str, ...]
    _step_source: str
    _watches: tuple[Watch, Watch]
    delivery_months: tuple[int, ...] | None = None
    load: str = BASE

    def __init__(
        self,
        prices: ArrayLike | pd.DataFrame,
        maturities: ArrayLike | pd.DataFrame,
        dt: ArrayLike | None = None,
        *,
        notes: Sequence[str] = (),
        delivery_months: ArrayLike | Mapping[str, int] | None = None,
        load: str = BASE,
    ) -> None:
        table = as_table("prices", prices)
        index, columns = panel_rows(table.index), _contract_labels(table.columns)
        values = as_floats("price", table.set_axis(index).set_axis(columns, axis=1))
        times = _maturity_table(maturities, table)
        years = as_floats("maturity", times.set_axis(index).set_axis(columns, axis=1))
        _check_quotes(values, years, index, columns)
        years[years < 0] = np.nan  # Only unquoted cells are left: expired contracts.
        doubt = check_direction(table.index, years)
        months = _delivery_months(delivery_months, index, columns)
        vars(self).update(delivery_months=months, load=one_of("load", load, LOADS))
        steps, source = find_steps(index, years, by_row("dt", dt, table.index))
        if doubt:
            warnings.warn(doubt, stacklevel=2)
        vars(self).update(notes=(*notes, doubt) if doubt else tuple(notes), _step_source=source)
        self._store(values, years, steps, index, columns)

    def _store(
        self, prices: Array, years: Array, steps: Array, index: pd.Index, columns: pd.Index
    ) -> None:
        for name, values in (("prices", prices), ("maturities", years)):
            # Filled in place: a frame that the user holds must stay the panel's own.
            frame = vars(self).setdefault(name, pd.DataFrame.__new__(pd.DataFrame))
            pd.DataFrame.__init__(frame, np.array(values, order="C"), index, columns, copy=False)
        steps.flags.writeable = False
        vars(self).update(steps=steps, _watches=(Watch(self.prices), Watch(self.maturities)))

    def _like(self, notes: tuple[str, ...], *parts: Any) -> "Panel":
        """A panel of the arguments of `_store`, which are taken from this one and need no check."""
        panel = object.__new__(type(self))
        vars(panel).update(notes=notes, _step_source=self._step_source, _calendar=calendar_of(self))
        panel._store(*parts)
        if self.delivery_months is not None:
            places = self.prices.columns.get_indexer(panel.prices.columns)
            months = tuple(self.delivery_months[place] for place in places)
            vars(panel).update(delivery_months=months, load=self.load)
        return panel

    def _take_in_edits(self) -> None:
        old_prices, old_years = (watch.before for watch in self._watches)
        source = self._step_source
        dt: Any = None
        if self.prices.index.equals(old_prices.index) and (
            source != COUNTDOWN or np.array_equal(self.maturities, old_years)
        ):
            dt = self.steps
        elif source == GIVEN:
            dt = pd.Series(self.steps, old_prices.index) if np.ptp(self.steps) else self.dt
        months = self.delivery_months and pd.Series(self.delivery_months, old_prices.columns)
        try:
            new = Panel(self.prices, self.maturities, dt, delivery_months=months)
        except InputError as error:
            raise error.reworded(
                f"This panel was edited, and cannot be used as it stands. {error.cause}",
                [*error.offers, offer("Or build a new Panel from the tables that you want.")],
            ) from None
        vars(self).update(_step_source=new._step_source if dt is None else source)
        vars(self).update(delivery_months=new.delivery_months)
        vars(self).pop("_origin", None)  # Its files no longer give it.
        self._store(new.prices.to_numpy(), new.maturities.to_numpy(), new.steps, *new.prices.axes)

    def __getstate__(self) -> dict[str, Any]:
        check_panel(self)
        return {name: value for name, value in vars(self).items() if name != "_watches"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        prices, years = vars(self).pop("prices"), vars(self).pop("maturities")
        self._store(prices.to_numpy(), years.to_numpy(), self.steps, *prices.axes)

    @property
    def dt(self) -> float:
        """The usual step between rows, in years."""
        return float(np.median(self.steps))

    @property
    def dates(self) -> pd.DatetimeIndex | None:
        """The dates of the rows, or None if they have none."""
        index = self.prices.index
        return index if isinstance(index, pd.DatetimeIndex) else None

    @property
    def origin(self) -> Origin:
        """The data's `title`, and the `code` that reads them again, if they came from files."""
        check_panel(self)
        return vars(self).get("_origin", Origin())

    def select(
        self, start: Any = None, end: Any = None, contracts: Sequence[str] | None = None
    ) -> "Panel":
        """Return the panel of some dates and contracts.

        Parameters
        ----------
        start, end : date, str or int, optional
            The first and the last row to keep, by their labels. An end of "2024-03" is 31 March.
        contracts : list of str, optional
            The columns to keep. They stay in the panel's order.

        Returns
        -------
        Panel
            A copy, which edits to this panel do not reach.

        Examples
        --------
        >>> panel.select("2024-02", "2024-03", contracts=["C1", "C6"]).prices.shape
        (42, 2)
        """
        check_panel(self)
        index, columns = self.prices.axes
        if self.dates is not None:
            start = None if start is None else to_date("The first date", start)
            end = None if end is None else to_date("The last date", end, last=True)
        try:
            rows = np.arange(len(index))[index.slice_indexer(start, end)]
        except (KeyError, TypeError, ValueError):
            kind = "row number" if self.dates is None else "date like 2024-03-31"
            raise InputError(
                f"One of {start!r:.40} and {end!r:.40} is not a {kind}.", kind="argument"
            ) from None
        names = listed(columns if contracts is None else contracts)
        if unknown := [name for name in names if name not in columns]:
            raise InputError(
                f"There is no contract {unknown[0]!r}. Choose from {list(columns)}.",
                kind="not-found",
                place="contracts",
            )
        kept = np.flatnonzero(columns.isin(names))
        prices = self.prices.to_numpy()[np.ix_(rows, kept)]
        if np.isnan(prices).all():
            raise InputError(
                "The chosen dates and contracts hold no quote. The rows run from "
                f"{row_name(index[0])} to {row_name(index[-1])}.",
                kind="no-quotes",
            )
        years = self.maturities.to_numpy()[np.ix_(rows, kept)]
        part = self._like(self.notes, prices, years, self.steps[rows], index[rows], columns[kept])
        chosen: dict[str, Any] = {}
        if len(rows) < len(index):
            ends = index[rows[[0, -1]]]
            chosen["start"], chosen["end"] = ends if self.dates is None else map(row_name, ends)
        if len(kept) < len(columns):
            chosen["contracts"] = list(columns[kept])
        origin = self.origin
        return with_origin(part, origin.then("select", **chosen) if chosen else origin)

    def without(self, cells: Mask | pd.DataFrame, note: str = "") -> "Panel":
        """Return the panel with gaps in place of some quotes.

        Parameters
        ----------
        cells : DataFrame or array of bool, of shape (dates, contracts)
            True where a quote is to be left out. It goes by position.
        note : str, optional
            Why, for `describe` and the report.

        Returns
        -------
        Panel
            A copy; or this very panel, if no cell is True.

        Examples
        --------
        >>> highest = panel.prices == panel.prices.max(axis=None)
        >>> int(panel.without(highest, "A typo").prices.isna().sum().sum())
        1
        """
        if not np.asarray(cells).any():
            return self
        check_panel(self)
        try:
            cells = np.broadcast_to(cells, self.prices.shape)
        except ValueError:
            raise InputError(
                f"cells has shape {np.shape(cells)}, but the prices have {self.prices.shape}. Give "
                "True or False for each price.",
                kind="mismatch",
                place="cells",
            ) from None
        prices, years = np.where(cells, np.nan, self.prices.to_numpy()), self.maturities.to_numpy()
        notes = (*self.notes, note) if note else self.notes
        return self._like(notes, prices, years, self.steps, *self.prices.axes)

    def describe(self) -> str:
        """Say what the panel holds, and how it was read.

        Returns
        -------
        str
            A line each for the size, the step between rows, and every one of the `notes`. Show it
            with `print`. A flag in a note, such as --roll-days, is an argument of `read_panel`.
        """
        index, (n_dates, n_contracts) = self.prices.index, self.prices.shape
        span = (
            "no dates" if self.dates is None else f"{row_name(index[0])} to {row_name(index[-1])}"
        )
        usually = "" if np.ptp(self.steps) < 1e-12 else "usually "
        return "\n".join(
            [
                f"Size: {n_dates:,} rows ({span}), {n_contracts} contracts, "
                f"{self.prices.count().sum():,} quotes",
                f"Step: {usually}{step_text(self.dt)} of a year, from {self._step_source}",
                *self.notes,
            ]
        )

    def _card(self) -> Card:
        size, *lines = self.describe().splitlines()
        doubts = [line.removeprefix(DOUBT) + "." for line in lines if line.startswith(DOUBT)]
        figures = {"dt": lines[0].removeprefix("Step: ")}
        if notes := [line for line in lines[1:] if not line.startswith(DOUBT)]:
            figures["notes"] = "; ".join(notes)
        return Card(f"of {size.removeprefix('Size: ')}", figures, self.prices, " ".join(doubts))


def check_panel(panel: Panel) -> Watch:
    """Refuse what is no panel, and take in any edits. Call it wherever a user's panel comes in.

    The result lives until the next edit, so it can key a cache.
    """
    expect(panel, Panel, "Panel or read_panel")
    prices, maturities = panel._watches
    if prices.edited() or maturities.edited():
        panel._take_in_edits()
    return panel._watches[0]


def like(panel: Panel, prices: ArrayLike, steps: Array | None = None) -> Panel:
    """Return a panel of the same rows and contracts, with other `prices` and any other `steps`."""
    table = pd.DataFrame(np.asarray(prices), *panel.prices.axes)
    if steps is None and panel.dates is None:
        steps = panel.steps
    months, load = panel.delivery_months, panel.load
    other = Panel(table, panel.maturities, steps, delivery_months=months, load=load)
    return with_calendar(other, calendar_of(panel))


def with_origin(panel: Panel, origin: Origin) -> Panel:
    """The same panel, which must be new, marked with where it came from."""
    vars(panel)["_origin"] = origin
    return panel


def with_calendar(panel: Panel, calendar: Listing | None) -> Panel:
    """Return the same panel, which must be new, marked with the market that it was read as."""
    vars(panel)["_calendar"] = calendar
    return panel


def calendar_of(panel: Panel) -> Listing | None:
    """Return the market or the plain rule that the reader was given or found, if any."""
    return vars(panel).get("_calendar")


def with_notes(panel: Panel, notes: Sequence[str]) -> Panel:
    """The same panel, which must be new, with those `notes` after its own."""
    vars(panel)["notes"] = (*panel.notes, *notes)
    return panel


def _contract_labels(columns: pd.Index) -> pd.Index:
    unnamed = isinstance(columns, pd.RangeIndex)
    names = pd.Index([f"C{c + 1}" if unnamed else str(c) for c in columns], name="contract")
    if names.has_duplicates:
        twice = names[names.duplicated()][0]
        raise InputError(
            f"Two contracts are named {twice}. Rename one.", kind="duplicates", place=twice
        )
    return names


def _delivery_months(given: Any, index: pd.Index, columns: pd.Index) -> tuple[int, ...] | None:
    """A period of no length is no period, so a panel that has only those is a plain one."""
    if given is None:
        return None
    months = numbers("delivery_months", by_name("delivery_months", given, columns, "contract"))
    if months.shape in ((), (len(columns),)) and not months.any():
        return None
    is_whole = np.isin(months, np.arange(1, MOST_DELIVERY_MONTHS + 1)).all()
    if months.shape not in ((), (len(columns),)) or not is_whole:
        raise InputError(
            f"delivery_months must be a whole number from 1 to {MOST_DELIVERY_MONTHS} for each of "
            f"the {len(columns)} contracts, like 3 for a quarter.",
            kind="argument",
            place="delivery_months",
        )
    if not isinstance(index, pd.DatetimeIndex):
        raise InputError(
            "Delivery periods are months of the calendar, but the rows have no dates. Give dates.",
            kind="argument",
            place="delivery_months",
        )
    return tuple(np.broadcast_to(months, len(columns)).astype(int).tolist())


def _maturity_table(maturities: Any, prices: pd.DataFrame) -> pd.DataFrame:
    """A maturity for each price, in the same order."""
    (index, columns), data = prices.axes, unwrap("maturities", maturities)
    shape = data.shape if hasattr(data, "shape") else np.asarray(data, dtype=object).shape
    if len(columns) == len(shape) == 1 and shape != (1,) and not has_name(data, columns[0]):
        data = by_row("maturities", data, index)  # A lone contract's maturity on each date.
    else:
        if isinstance(data, pd.Series) and columns.isin(data.index).all():
            data = data.loc[columns]  # Even 0, 1, 2 name the contracts here.
        data = by_cell("maturities", data, index, columns)
        if len(shape) == 1:
            data = np.tile(np.asarray(data, dtype=object), (len(index), 1))
    times = as_table("maturities", data)
    if times.shape != prices.shape:
        raise InputError(
            f"The prices have {prices.shape[0]} rows and {prices.shape[1]} contracts, but the "
            f"maturities {times.shape[0]} and {times.shape[1]}. Give a maturity for each price.",
            kind="mismatch",
            place="maturities",
        )
    return times


def _check_quotes(prices: Array, years: Array, index: pd.Index, columns: pd.Index) -> None:
    quoted = ~np.isnan(prices)
    if not quoted.any():
        raise InputError("Every price is missing. Give at least one quote.", kind="no-quotes")
    for bad, fault, remedy in (
        (np.isnan(years), "missing", "Give it, or leave the price empty too."),
        (years < 0, "negative", "Correct it, or leave the price empty after expiry."),
        (years > MAX_MATURITY, f"over {MAX_MATURITY:g} years", "Give maturities in years."),
    ):
        if (bad := bad & quoted).any():
            place = cell_name(bad, index, columns)
            raise InputError(
                f"The maturity of {place} is {fault}. {remedy}", kind="bad-cell", place=place
            )
