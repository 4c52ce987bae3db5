"""The report: one HTML file with no scripts and no network, laid out for A4."""

import warnings
from collections.abc import Mapping, Sequence
from functools import cache
from importlib.resources import files
from typing import Any

import jinja2
import pandas as pd

from pdsim.data.panel import Panel
from pdsim.data.phrases import decimals
from pdsim.errors import IncompleteWarning
from pdsim.estimation.fit_result import Fit
from pdsim.forward.volatility.multiplier import CURRENT
from pdsim.instruments.book import Book
from pdsim.io.chain_reader import ChainSource
from pdsim.io.choices import without_flags
from pdsim.reporting import by_delivery, findings
from pdsim.reporting.charts import (
    figures,
    market_figures,
    marks,
    period_figures,
    volatility_figures,
)
from pdsim.reporting.report import plain_tables
from pdsim.reporting.report.book_sections import parts_for
from pdsim.reporting.report.script import script
from pdsim.reporting.report.sections import Section
from pdsim.reporting.report.svg import to_svg
from pdsim.reporting.review import Review, other_data, review
from pdsim.reporting.wording import as_text
from pdsim.saving import FilePath, check_path, save
from pdsim.version import __version__

_FULL, _HALF = 680, 334  # Pixels: the width of A4 within its margins, and half of that.
_HISTORY = 1.0  # Years before the fan.
_MOST_CONTRACTS = 18  # In the table of ranges, so that it stays on one page with its chart.


def write_report(
    fit: Fit,
    panel: Panel,
    path: FilePath,
    *,
    volatility: str = CURRENT,
    book: Book | None = None,
    rate: float = 0.0,
    terms: Mapping[str, Any] | None = None,
    options: ChainSource | None = None,
) -> None:
    """Write a report on a fit, as one HTML file that needs no network and prints on A4.

    It has the findings, the checks, a forecast, the data and how they were read, the parameters,
    and the code that reproduces it. Its charts hold a thinned copy of the prices.

    Parameters
    ----------
    fit : Fit
        From `fit` or `load_fit`. It may have been made on other data, and the file then says so.
    panel : Panel
        The prices that were fitted, or newer ones.
    path : str or Path
        The file to write, such as "report.html". If that fails, any old one stays as it was.
    volatility : {"current", "history"}
        That of every range and option price, as in `Market`.
    book : Book, optional
        From `read_book`. The file then begins with its value, cash, risk, stress and hedge. The
        value at risk is for one row, at 95%.
    rate : float
        The continuously compounded interest rate, per year, for the book and the options.
    terms : dict, optional
        The arguments of `Market.with_terms`, such as ``{"market": "CL"}`` or ``{"lot": 1000}``, if
        the prices do not show their market.
    options : path, bytes, DataFrame or list of dict, optional
        Quoted options, as `Market.calibrated` takes them. Every price and range then agrees with
        those, in place of the `volatility`.

    Warns
    -----
    UserWarning
        If the charts cannot be drawn. The report is then written without them.

    See Also
    --------
    write_workbook : The same figures with every digit, for Excel.

    Examples
    --------
    >>> from pathlib import Path
    >>> pdsim.write_report(fit, panel, "report.html")
    >>> "Checks and caveats" in Path("report.html").read_text("utf-8")
    True
    """
    reviewed = review(fit, panel, volatility=volatility)
    save_report(*parts_for(reviewed, book, rate, terms, options), path)


def save_report(reviewed: Review, sections: Sequence[Section], path: FilePath) -> None:
    """Write the report with those sections at its top."""
    html, missing = _report(reviewed, sections)
    save({check_path(path): html})
    if missing:
        warnings.warn(f"{path} lacks {missing}", IncompleteWarning, stacklevel=3)


def report_html(reviewed: Review, sections: Sequence[Section] = ()) -> str:
    """The whole file. If it lacks any charts, it says so at the top."""
    return _report(reviewed, sections)[0]


@marks.unchecked()
def _report(reviewed: Review, sections: Sequence[Section]) -> tuple[str, str]:
    """The file, and what it lacks. Jinja escapes all text, and Vega that in the pictures."""
    fit, panel, name = reviewed.fit, reviewed.panel, reviewed.usual_contract
    code, convention = reviewed.code(name), fit.model.convention
    fan = market_figures.forecast(
        reviewed.history(name, _HISTORY), reviewed.market.fan(name), code, 240
    )
    charts = {
        "forecast": (fan, _FULL),
        "prices": (figures.prices(panel, 230), _FULL),
    }
    agreement = curve_warning = ""
    if reviewed.has_periods:
        months, contracts = reviewed.market.monthly_curve(), reviewed.market.contracts
        charts["months"] = period_figures.monthly_curve(months, contracts, 220), _FULL
        agreement, curve_warning = by_delivery.agreement(contracts), months.attrs["warning"]
    else:
        charts["curve"] = market_figures.last_curve(reviewed, 200), _HALF
    if len(reviewed.volatility):
        width = _FULL if reviewed.has_periods else _HALF  # No curve then stands beside it.
        charts["volatility"] = (
            volatility_figures.against_data(reviewed.volatility, convention, 200),
            width,
        )
    by_expiry, past = reviewed.volatility_by_expiry, reviewed.market.volatility_history()
    if not findings.is_constant(by_expiry):
        charts["by expiry"] = volatility_figures.by_expiry(by_expiry, convention, 200), _HALF
    if len(past):
        charts["level"] = volatility_figures.through_time(past, convention, 200), _HALF
    if fit.settings.seasonality:
        charts["season"] = market_figures.season(reviewed, 180), _HALF
    for section in sections:
        charts |= {
            text: (chart.properties(height=220), _FULL) for text, chart in section.charts.items()
        }
    parameters, minor = plain_tables.parameters(fit), plain_tables.is_minor(fit)
    places = decimals(reviewed.market.quotes)
    pictures, failure = to_svg(list(charts.values()))
    missing = failure and (
        f"{len(charts) - len(pictures)} of its {len(charts)} charts, as their renderer "
        f"(vl-convert) {failure}. All text and figures are there. Make it again to get the charts."
    )
    html = _template().render(
        heading=sections[0].title if sections else "Futures curve report",
        title=panel.origin.title,
        size=findings.size(panel),
        model=fit.title,
        as_of=findings.as_of(reviewed.market),
        notices=other_data(reviewed),
        findings=reviewed.findings,
        failed=[findings.CHECK_TITLES[check] for check in reviewed.failed],
        quote_warning=reviewed.market.quote_warning,
        warning=reviewed.checks.at["volatility", "finding"] * ("volatility" in reviewed.failed),
        volatility_warning=reviewed.market.volatility_warning,
        agreement=agreement,
        curve_warning=curve_warning,
        season_by=reviewed.season_by,
        by_expiry_title=volatility_figures.BY_EXPIRY,
        level_title=volatility_figures.through_time_title(past),
        checks=plain_tables.checks(reviewed),
        caveats=findings.caveats(reviewed.market, by_expiry),
        fan_title=market_figures.forecast_title(code),
        volatility_title=volatility_figures.AGAINST_DATA,
        outlook=as_text(_outlook(reviewed), places, [plain_tables.NEGATIVE]),
        reading=[without_flags(line) for line in panel.describe().splitlines()],
        bad_ticks=as_text(fit.bad_ticks.set_index("date").rename(columns=str.capitalize), places),
        ticks_set_aside=fit.n_set_aside,
        choices=fit.choices,
        figures=plain_tables.market_figures(reviewed),
        parameters=as_text(parameters[~minor], 4),
        minor=as_text(parameters[minor], 4)["Estimate"],
        sections=sections,
        remarks=fit.remarks,
        loglik=f"{reviewed.filtered.loglik:,.2f}",
        script=script(reviewed),
        version=__version__,
        pictures=dict(zip(charts, pictures, strict=False)),
        charts=list(charts),
        missing=missing,
    )
    return html, missing


def _outlook(reviewed: Review) -> pd.DataFrame:
    """Periods are all given, as one's neighbours are of other lengths and cannot stand for it."""
    table = plain_tables.outlook(reviewed)
    every = 1 if reviewed.has_periods else -(-len(table) // _MOST_CONTRACTS)
    return table.iloc[sorted({*range(0, len(table), every), len(table) - 1})]


@cache
def _template() -> jinja2.Template:
    return jinja2.Template(
        files(__package__).joinpath("template.html").read_text("utf-8"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
