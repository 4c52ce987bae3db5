"""All of a fit's tables, as one Excel workbook."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from pdsim.data.panel import Panel
from pdsim.estimation.fit_result import Fit
from pdsim.forward.volatility.multiplier import CURRENT
from pdsim.instruments.book import Book
from pdsim.io.chain_reader import ChainSource
from pdsim.io.excel import to_xlsx
from pdsim.reporting import by_delivery, findings
from pdsim.reporting.report import plain_tables
from pdsim.reporting.report.book_sections import parts_for
from pdsim.reporting.report.script import script
from pdsim.reporting.report.sections import Section, sheets_of
from pdsim.reporting.review import Review, other_data, review
from pdsim.saving import FilePath, check_path, save, writing
from pdsim.version import __version__

_MOST_INNOVATIONS = 20
# By sheet: the headings that programs know from release 0.2.0, and the column that each one copies.
_OLDER_HEADINGS = {
    "Diagnostics": {
        "Spread (ideally 1)": plain_tables.TEST_HEADINGS["sd"],
        "Carry-over (0)": plain_tables.TEST_HEADINGS["autocorrelation"],
        "Chance of that carry-over": plain_tables.TEST_HEADINGS["ljung_box_p"],
        "Chance of that shape": plain_tables.TEST_HEADINGS["jarque_bera_p"],
    },
    "Surprises": {"surprise": "standardised_innovation"},
}


def write_workbook(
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
    """Write a fit's tables as an Excel workbook, with every digit and no formulas.

    The sheets are Summary, Checks, Forecast, Volatility (by maturity), Volatility by expiry,
    Volatility through time, Parameters, Errors, Diagnostics, Surprises (the largest standardised
    innovations), Bad ticks, Factors, Prices, Maturities and Model curve. One with no rows is left
    out. A book's sheets come first, and delivery periods add Monthly curve and Quoted periods.

    Parameters
    ----------
    fit : Fit
        From `fit` or `load_fit`. It may have been made on other data, and the file then says so.
    panel : Panel
        The prices that were fitted, or newer ones.
    path : str or Path
        The file to write, such as "tables.xlsx". If that fails, any old one stays as it was.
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

    Examples
    --------
    >>> import pandas as pd
    >>> pdsim.write_workbook(fit, panel, "tables.xlsx")
    >>> list(pd.read_excel("tables.xlsx", "Parameters", engine="calamine").columns[:4])
    ['Parameter', 'Meaning', 'Estimate', 'St. error']
    """
    reviewed = review(fit, panel, volatility=volatility)
    save_workbook(*parts_for(reviewed, book, rate, terms, options), path)


def save_workbook(reviewed: Review, sections: Sequence[Section], path: FilePath) -> None:
    """Write the workbook with those sections' sheets at its front."""
    with writing(check_path(path)):  # It is put together in temporary files.
        content = workbook_bytes(reviewed, sections)
    save({path: content})


def workbook_bytes(reviewed: Review, sections: Sequence[Section] = ()) -> bytes:
    """A sheet for each table that has rows."""
    fit, panel, filtered = reviewed.fit, reviewed.panel, reviewed.filtered
    robust = plain_tables.parameters(fit, robust=True)["St. error"]
    sheets = sheets_of(sections, "Book summary") if sections else {}
    sheets |= {
        "Summary": _summary(reviewed),
        "Checks": plain_tables.checks(reviewed),
        **_period_sheets(reviewed),
        "Forecast": plain_tables.outlook(reviewed),
        "Volatility": reviewed.volatility.rename(columns=str.capitalize).rename_axis("Years left"),
        "Volatility by expiry": plain_tables.volatilities(reviewed.volatility_by_expiry),
        "Volatility through time": plain_tables.volatilities(reviewed.market.volatility_history()),
        "Parameters": plain_tables.parameters(fit).assign(**{"Robust st. error": robust}),
        "Errors": plain_tables.errors(filtered),
        "Diagnostics": plain_tables.diagnostics(filtered),
        "Surprises": filtered.largest_innovations(_MOST_INNOVATIONS),  # Programs know this name.
        "Bad ticks": fit.bad_ticks.set_index("date"),
        "Factors": filtered.states,
        "Prices": panel.prices,
        "Maturities": panel.maturities,
        "Model curve": filtered.fitted,
    }
    for name, older in _OLDER_HEADINGS.items():
        sheets[name] = sheets[name].assign(**{old: sheets[name][new] for old, new in older.items()})
    return to_xlsx({name: table for name, table in sheets.items() if len(table)}, _OLDER_HEADINGS)


def _period_sheets(reviewed: Review) -> dict[str, pd.DataFrame]:
    if not reviewed.has_periods:
        return {}
    return {
        by_delivery.MONTHLY_CURVE: by_delivery.months_table(reviewed.market.monthly_curve()),
        "Quoted periods": by_delivery.quotes_table(reviewed.market.contracts),
    }


def _summary(reviewed: Review) -> pd.DataFrame:
    fit = reviewed.fit
    parts = {
        "Data": [reviewed.panel.origin.title, *other_data(reviewed)],
        "Warning": list(filter(None, [reviewed.market.warning, reviewed.shape_warning])),
        "Model": [fit.title, *fit.choices],
        "Findings": reviewed.findings,
        **plain_tables.market_figures(reviewed).apply(list, axis=1, result_type="reduce"),
        "Log-likelihood": [reviewed.filtered.loglik],
        "Caveats": [
            *findings.caveats(reviewed.market, reviewed.volatility_by_expiry),
            *fit.remarks,
        ],
        "Reading": reviewed.panel.describe().splitlines(),
        "Code": script(reviewed).splitlines(),
        "Version": [f"pdsim {__version__}"],
    }
    labels = [name * (n == 0) for name, lines in parts.items() for n in range(len(lines))]
    cells = [line for lines in parts.values() for line in lines]
    return pd.DataFrame({"": cells}, pd.Index(labels, name="Summary"))
