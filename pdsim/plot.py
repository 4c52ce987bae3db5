"""The dashboard's charts, as Altair objects.

A notebook shows a chart by itself, and ``chart.save("chart.png")`` writes it as PNG, SVG, PDF or
HTML. ``a | b`` puts two charts side by side, ``a & b`` one above the other, and
``chart.interactive()`` adds zoom. Data are orange and the model is blue. A long series is thinned
to a few thousand points that keep its peaks and troughs. Any doubt about a figure is written under
the chart's title.
"""

import textwrap
import warnings
from collections.abc import Callable, Hashable, Sequence
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import altair as alt
import numpy as np
import pandas as pd

from pdsim.data.inputs.arguments import expect, listed, one_of, whole
from pdsim.data.labels.dates import to_date
from pdsim.data.labels.row_labels import row_name
from pdsim.data.panel import DOUBT, Panel, check_panel
from pdsim.data.phrases import name_list
from pdsim.errors import FitWarning, InputError
from pdsim.estimation import checks, ticks
from pdsim.filters.filter_result import FilterResult
from pdsim.filters.volatility import volatility_curve
from pdsim.forward.misgivings import without_ticks
from pdsim.forward.quoted_curve import Name, Time
from pdsim.instruments.book import Book
from pdsim.io.choices import without_flags
from pdsim.market import Market
from pdsim.reporting import book_words, findings, market_tables, quoted_options
from pdsim.reporting.charts import (
    book_figures,
    figures,
    market_figures,
    marks,
    smile_figures,
    volatility_figures,
)
from pdsim.reporting.report.book_sections import cash_section
from pdsim.reporting.report.sections import unsaid
from pdsim.reporting.statement import Statement
from pdsim.unit_prices import SPOT
from pdsim.work import Choices

__all__ = ["curves", "errors", "factors", "fan", "prices", "risk", "smiles", "volatility"]

_FILTERED, _MARKET = "fit.filter(panel)", "pdsim.Market(fit.filter(panel))"
_LETTER = 5.2  # Pixels: the mean width of a subtitle's letters, by which its lines are broken.
_WARNING_COLOUR = "#C0341D"
_Arguments = ParamSpec("_Arguments")
_Chart = TypeVar("_Chart")


def _quiet(draw: Callable[_Arguments, _Chart]) -> Callable[_Arguments, _Chart]:
    """Doubts go on the chart, where they stay with a saved picture, and so are not raised."""

    @wraps(draw)
    def quietly(*args: _Arguments.args, **options: _Arguments.kwargs) -> _Chart:
        with warnings.catch_warnings(action="ignore", category=FitWarning), marks.unchecked():
            return draw(*args, **options)

    return quietly


@_quiet
def prices(panel: Panel, *, width: int = 560, height: int = 280) -> alt.LayerChart:
    """Draw each contract's prices through time.

    Parameters
    ----------
    panel : Panel
        The prices. Use `Panel.select` to draw only some dates or contracts.
    width, height : int
        The size of the plotting area, in pixels.

    Returns
    -------
    altair.LayerChart
        A line for each column of the panel.

    Examples
    --------
    >>> chart = pdsim.plot.prices(panel.select(contracts=["C1", "C12"]))
    >>> chart.title.text
    'Prices by contract'
    >>> chart.save("prices.json")  # Or .png, .svg, .pdf or .html.
    """
    expect(panel, Panel, "pdsim.read_panel, or the .panel of a simulation or of a filter's result")
    check_panel(panel)
    doubts = [
        f"{without_flags(note).removeprefix(DOUBT)}."
        for note in panel.notes
        if note.startswith(DOUBT)
    ]
    return _sized(figures.prices(panel), width, height, "Prices by contract", doubts=doubts)


@_quiet
def factors(
    filtered: FilterResult,
    *,
    smoothed: bool = False,
    truth: pd.DataFrame | None = None,
    width: int = 560,
    height: int = 160,
) -> alt.VConcatChart:
    """Draw each estimated factor through time, in its 95% band.

    Parameters
    ----------
    filtered : FilterResult
        From ``fit.filter(panel)`` or `run_filter`.
    smoothed : bool
        Whether each date's estimate uses later quotes too. By default it uses none.
    truth : DataFrame, optional
        The true factors to draw beside the estimates, such as `Simulation.states`.
    width, height : int
        The size of each factor's plotting area, in pixels.

    Returns
    -------
    altair.VConcatChart
        A chart for each factor, one above the other.

    Examples
    --------
    >>> len(pdsim.plot.factors(filtered, smoothed=True).vconcat) == len(filtered.states.columns)
    True
    """
    expect(filtered, FilterResult, _FILTERED)
    names = filtered.states.columns
    if truth is not None:
        expect(truth, pd.DataFrame, "the .states of a simulation")
        if missing := [name for name in names if name not in truth]:
            text = f"truth has no column for {name_list(missing)}. It needs {name_list([*names])}."
            raise InputError(text, kind="argument", place="truth")
    parts = [figures.factor(filtered, name, smoothed, truth) for name in names]
    title = f"{'Smoothed' if smoothed else 'Filtered'} factors, with their 95% bands"
    stack = alt.vconcat(*(_sized(part, width, height) for part in parts))
    return stack.properties(title=_title(title, width))


@_quiet
def curves(
    filtered: FilterResult, dates: Any = None, *, width: int = 560, height: int = 280
) -> alt.LayerChart:
    """Draw the fitted futures curve against the quotes, by time to maturity.

    Parameters
    ----------
    filtered : FilterResult
        From ``fit.filter(panel)`` or `run_filter`.
    dates : date, str or list of them, optional
        The rows to draw, such as "2024-03-28"; or their numbers, if the panel has no dates. By
        default they are the first, the middle and the last. A single one also gets its 95% band.
    width, height : int
        The size of the plotting area, in pixels.

    Returns
    -------
    altair.LayerChart
        The quotes as dots, and the model's curve as a line, in one colour for each date.

    Examples
    --------
    >>> pdsim.plot.curves(filtered, "2024-03-28").title.text
    'The curve on 2024-03-28, with its 95% band'
    >>> chart = pdsim.plot.curves(filtered, ["2024-03-28", "2024-09-30"])
    """
    expect(filtered, FilterResult, _FILTERED)
    rows = None if dates is None else _rows(filtered.panel, dates)
    if rows is not None and len(rows) == 1:
        chart, day = figures.curve(filtered, rows[0], ahead=False), row_name(rows[0])
        return _sized(chart, width, height, f"The curve on {day}, with its 95% band")
    chart = figures.curves(filtered.panel, height, rows, filtered.fitted)
    return _sized(chart, width, height, "Quotes (dots) and the fitted curves (lines)")


@_quiet
def errors(
    filtered: FilterResult, by: str = "contract", *, width: int = 560, height: int = 280
) -> alt.LayerChart:
    """Draw the pricing errors, which are the quotes less the fitted prices, in price units.

    Parameters
    ----------
    filtered : FilterResult
        From ``fit.filter(panel)`` or `run_filter`.
    by : {"contract", "date"}
        "contract" gives each one's median, quartiles and extremes. "date" gives the root mean
        square and the mean absolute error of each row.
    width, height : int
        The size of the plotting area, in pixels.

    Returns
    -------
    altair.LayerChart
        A box for each contract, or two lines through time.

    Examples
    --------
    >>> both = pdsim.plot.errors(filtered, width=300) | pdsim.plot.errors(filtered, "date")
    >>> [part.title.text for part in both.hconcat]
    ['Pricing errors by contract: quartiles and extremes', 'Pricing errors by date']
    """
    expect(filtered, FilterResult, _FILTERED)
    if one_of("by", by, ("contract", "date")) == "date":
        return _sized(figures.errors_by_date(filtered), width, height, figures.BY_DATE)
    return _sized(figures.error_boxes(filtered.residuals), width, height, figures.BY_CONTRACT)


@_quiet
def volatility(
    source: FilterResult | Market, by: str = "maturity", *, width: int = 560, height: int = 280
) -> alt.LayerChart:
    """Draw the model's volatility against the data's, or a market's volatility today.

    It is in % a year for Schwartz-Smith, and in price units a year for the polynomial model.

    Parameters
    ----------
    source : FilterResult or Market
        ``fit.filter(panel)`` gives the model against the data, over the whole history. A `Market`
        gives the volatility of an at-the-money option on each contract: current, historical, and
        calibrated if it has quoted options.
    by : {"maturity", "date"}
        "date" is for a `Market`. It gives each past date's forecast for the month ahead, beside the
        volatility that was then realised. Even the history's rises towards each roll, as the
        contract nears its expiry.
    width, height : int
        The size of the plotting area, in pixels.

    Returns
    -------
    altair.LayerChart
        A line for each volatility, on an axis that starts at 0.

    Examples
    --------
    >>> pdsim.plot.volatility(filtered).title.text
    'Volatility, in the model and in the data'
    >>> chart = pdsim.plot.volatility(market) & pdsim.plot.volatility(market, "date")
    """
    is_by_date = one_of("by", by, ("maturity", "date")) == "date"
    if is_by_date:
        expect(source, Market, _MARKET)
    if not isinstance(source, Market):
        expect(source, FilterResult, f"{_FILTERED}, or a Market")
        clean = without_ticks(source, ticks.find_bad_ticks(source.panel))
        check, table = checks.volatility(clean), volatility_curve(clean)
        chart = volatility_figures.against_data(table, source.model.convention, height)
        doubts = [check.finding] * (check.verdict != checks.PASS)
        return _sized(chart, width, height, volatility_figures.AGAINST_DATA, doubts=doubts)
    convention, scale = market_tables.convention_of(source), source.volatility_scale
    table = market_tables.volatility_by_expiry(source)
    doubts, note = [table.attrs["warning"]], f"Before the scale of {scale:.3g}." * (scale != 1)
    if not is_by_date:
        doubts += source.calibration.doubts if source.calibration else ()
        chart = volatility_figures.by_expiry(table, convention, height)
        return _sized(chart, width, height, volatility_figures.BY_EXPIRY, note, doubts)
    if (past := source.volatility_history()).empty:
        text = "The history is too short to forecast volatility from. Give a longer panel."
        raise InputError(text, kind="argument", place="source")
    chart = volatility_figures.through_time(past, convention, height)
    return _sized(chart, width, height, volatility_figures.through_time_title(past), note, doubts)


@_quiet
def fan(
    market: Market,
    contract: Name,
    until: Time = None,
    *,
    measure: str = "risk-neutral",
    width: int = 560,
    height: int = 280,
) -> alt.LayerChart:
    """Draw a contract's past prices, leading into the 50% and 90% ranges of its forecast.

    Parameters
    ----------
    market : Market
        From ``pdsim.Market(fit.filter(panel))``.
    contract : str
        Its code such as "CLZ25", its month such as "Dec-25", its name in the panel, or "spot".
    until : date, str or float, optional
        The end of the forecast, as a date or in years from the last quotes. By default it is the
        contract's expiry, or for the spot that of the longest quote.
    measure : {"risk-neutral", "real"}
        Whether the ranges are centred on today's quotes, or follow the fitted drift.
    width, height : int
        The size of the plotting area, in pixels.

    Returns
    -------
    altair.LayerChart
        The chart of `Market.fan`, after the quotes of this contract and of the front one.

    Examples
    --------
    >>> pdsim.plot.fan(market, "Dec-25").title.text
    'CLZ25, with its 50% and 90% ranges'
    >>> chart = pdsim.plot.fan(market, "spot", until=0.5)
    """
    expect(market, Market, _MARKET)
    table = market.fan(contract, measure=measure)
    if until is not None:
        years = market.fan(contract, until).index[-1]
        table = market.fan(contract, np.linspace(0, years, len(table)), measure=measure)
    is_spot = contract == SPOT and SPOT not in market.quotes
    column = "" if is_spot else market.curve([contract])["contract"].iloc[0]
    name = "The spot price" if is_spot else market.contracts["code"].get(column, str(contract))
    past = market_tables.history(market, column or None, market_figures.years_before(table))
    doubts = [table.attrs["warning"]]
    doubts += [f"{name} has no quote, so its price is the curve's."] * (not (column or is_spot))
    chart = market_figures.forecast(past, table, name, height)
    return _sized(chart, width, height, market_figures.forecast_title(name), doubts=doubts)


@_quiet
def smiles(
    market: Market,
    expiries: str | Sequence[str] | None = None,
    *,
    width: int = 560,
    height: int = 280,
) -> alt.LayerChart:
    """Draw the implied volatility of quoted options by strike, against the calibrated smiles.

    Parameters
    ----------
    market : Market
        From ``market.calibrated(options)``.
    expiries : str or list of str, optional
        The expiries to draw, each by its contract in ``market.calibration.expiries``. A contract
        with several has the date too, as in "CLZ25 2025-06-17". By default they are up to four of
        the better quoted ones.
    width, height : int
        The size of the plotting area, in pixels.

    Returns
    -------
    altair.LayerChart
        A line for each smile, a dot for each quote, and a cross for one that was set aside.

    Examples
    --------
    >>> future = market.forward("CLZ25")
    >>> options = [
    ...     {"contract": "CLZ25", "strike": share * future, "iv": iv}
    ...     for share, iv in [(0.8, 0.31), (0.9, 0.28), (1.0, 0.26), (1.1, 0.255), (1.2, 0.26)]
    ... ]
    >>> pdsim.plot.smiles(market.calibrated(options)).title.text
    'Quotes (dots) and the fitted smiles (lines), by strike'
    """
    expect(market, Market, f"{_MARKET}.calibrated(options)")
    if (found := market.calibration) is None:
        text = "This market has no quoted options, so it has no smiles. Use market.calibrated."
        raise InputError(text, kind="argument", place="market")
    names = quoted_options.named(found).index.tolist()
    if unknown := [name for name in listed(expiries) if name not in names]:
        text = f"No options are quoted for {unknown[0]!r:.40}. Choose from {name_list(names, 12)}."
        raise InputError(text, kind="not-found", place="expiries")
    chart = quoted_options.smiles(market, [*dict.fromkeys(listed(expiries))], height)
    return _sized(chart, width, height, smile_figures.SMILES, doubts=[market.warning])


@_quiet
def risk(
    market: Market,
    book: Book,
    level: float = 0.99,
    horizon: int = 1,
    *,
    rate: float = 0.0,
    width: int = 560,
    height: int = 200,
) -> alt.VConcatChart:
    """Draw a book's delta by contract and the range of each month's cash, under its value at risk.

    Parameters
    ----------
    market : Market
        From ``pdsim.Market(fit.filter(panel))``.
    book : Book
        From `read_book`.
    level : float
        The confidence of the value at risk, as in `Market.risk`.
    horizon : int
        Its horizon, in rows of the panel.
    rate : float
        The continuously compounded interest rate, per year.
    width, height : int
        The size of each of the two plotting areas, in pixels.

    Returns
    -------
    altair.VConcatChart
        The delta in lots, above the mean and the 90% range of the cash on 20,000 scenarios. A book
        of physical lines and hedges shows the cash with the hedges and without them.

    Examples
    --------
    >>> pdsim.plot.risk(market, book, 0.95, rate=0.04).title.text
    'Value at risk, 1 day, 95%: ... (USD)'
    """
    expect(market, Market, _MARKET)
    expect(book, Book, "pdsim.read_book")
    statement = Statement(market, book, Choices(rate, level=level, horizon=horizon))
    if (delta := statement.valuation.delta).empty:
        text = "The book has no live trade, so it has no risk to draw. See market.value(book)."
        raise InputError(text, kind="argument", place="book")
    cash, losses, unit = cash_section(statement), statement.risk, book_words.unit(statement)
    parts = {book_figures.DELTA: book_figures.delta(delta, height)} | cash.charts
    title = f"{book_words.var_label(statement)}: {book_words.money(statement, losses.var)}{unit}"
    note = (
        f"The expected shortfall is {book_words.money(statement, losses.expected_shortfall)}. "
        f"From the quotes of {findings.as_of(market)}."
    )
    doubts = [*statement.valuation.doubts, *book_words.over_hedged(statement.cover)]
    for text in (losses.warning, *cash.warnings):
        doubts += unsaid([text], doubts)
    stack = alt.vconcat(*(_sized(part, width, height, name) for name, part in parts.items()))
    return stack.properties(title=_title(title, width, note, doubts))


def _rows(panel: Panel, dates: Any) -> pd.Index:
    """The labels of those rows, each of which must have quotes."""
    quoted, asked = panel.prices.dropna(how="all").index, listed(dates)
    if panel.dates is not None:
        asked = [to_date("dates", day) for day in asked]
    missing = [row for row in asked if not isinstance(row, Hashable) or row not in quoted]
    if missing or not asked:
        cause = f"The panel has no quotes on {row_name(missing[0]):.40}. " if missing else ""
        ends = " to ".join(map(row_name, quoted[[0, -1]]))
        text = f"{cause}Give one or more of the panel's rows, which run from {ends}."
        raise InputError(text, kind="not-found", place="dates")
    return quoted[quoted.isin(asked)]


def _sized(
    chart: Any,
    width: int,
    height: int,
    title: str = "",
    note: str = "",
    doubts: Sequence[str] = (),
) -> alt.LayerChart:
    """A chart of the dashboard as a plain one, which stands alone or beside any other."""
    size = {"width": whole("width", width, 1), "height": whole("height", height, 1)}
    sized = marks.detached(chart).properties(**size)
    return sized.properties(title=_title(title, width, note, doubts)) if title else sized


def _title(text: str, width: int, note: str = "", doubts: Sequence[str] = ()) -> alt.TitleParams:
    warning = " ".join(filter(None, doubts))
    lines = [
        line
        for part in (note, warning and f"Warning: {warning}")
        for line in textwrap.wrap(part, max(int(width / _LETTER), 20))
    ]
    title = alt.TitleParams(text, anchor="start", frame="group")
    if lines:
        title.subtitle, title.subtitleFontSize = lines, 11
    if warning:
        title.subtitleColor = _WARNING_COLOUR
    return title
