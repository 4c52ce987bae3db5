"""How the hedge and the value at risk would have done on dates that the fit had not seen."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

import pdsim
from pdsim.data.phrases import name_list
from pdsim.reporting import by_delivery
from pdsim.reporting.charts import market_figures
from pdsim.reporting.report.sections import Section
from pdsim.reporting.statement import Statement
from pdsim.risk.backtesting import FITTED_SHARE
from pdsim.risk.risk_backtest import RiskBacktest
from pdsim.ui.fits import job_view
from pdsim.ui.fits.session import workspace
from pdsim.ui.pricing.desk import Desk
from pdsim.ui.shared import page

TITLE = "Backtest: would it have worked?"
_STAND_INS = (
    "Some of the book's months have no past prices of their own, so a quarter or a year stands in. "
    "The test leaves out how they move against it: expect your hedge to do worse."
)
_DAY_HEADINGS = {
    "pnl": "Unhedged P&L",
    "var": "Value at risk",
    "exceedance": "Exceedance",
    "hedged_pnl": "Hedged P&L",
    "hedged_var": "Hedged value at risk",
    "hedged_exceedance": "Hedged exceedance",
}
_ERROR_HEADINGS = {
    "model": "Model's error",
    "no_change": "Error of no change",
    "ratio": "Ratio",
    "forecasts": "Forecasts",
}


def section(desk: Desk, statement: Statement) -> list[Section]:
    """Draw the backtest, or the button that makes it. Returns what a download should hold of it."""
    if (backtest := desk.result.backtest) is None:
        offer(desk)
        return []
    point_value = desk.market.terms.point_value
    if desk.review.has_periods:
        units, is_exact = by_delivery.in_quotes(desk.market, statement.valuation)
        using, caution = list(desk.names[statement.hedge.index]), [_STAND_INS] * (not is_exact)
        hedges = desk.market.contracts.loc[using]
        size: Any = [*map(point_value, hedges["delivery"], hedges["months"])]
    else:
        lots, using, caution = _testable(desk, statement)
        size = point_value(pd.Period(desk.market.date or "2000-01", "M"))
        units = {name: size * count for name, count in lots.items()}
    tested = units, using, statement.choices.level
    test: RiskBacktest = desk.computed(
        partial(backtest.risk, *tested, desk.volatility), backtest.fit.loglik, tested
    )
    errors = desk.computed(lambda: backtest.errors, "errors", backtest.fit.loglik)
    caution += filter(None, [test.warning])
    if not backtest.fit.converged:
        caution.append("The early fit did not converge, so the backtest may be worse than need be.")
    is_named = desk.review.has_periods and desk.names.index.tolist() == desk.names.tolist()
    held = "in these very periods, while all were quoted" if is_named else "at today's ranks"
    verdict = (
        f"The model was fitted only up to {backtest.fit.sample.last}, and then tried on each later "
        f"date, for one row ahead and with futures of the book's delta {held}. "
        f"{test.summary()}"
    )
    forecasts = (
        f"As a forecast {errors.index[-1]} dates ahead, the model missed by "
        f"{errors['ratio'].iloc[-1]:.2f} times as much as the day's own price did. That "
        "price is hard to beat in any market, and a hedge does not need to."
    )
    charts = {"Unhedged P&L against the value at risk": market_figures.losses(test, 240)}
    if using:
        charts["Cumulative P&L of each hedge"] = market_figures.hedged_pnl(test, 240)
    if caution:
        st.warning(page.plain(" ".join(caution)))
    st.markdown(page.plain(verdict))
    for column, (caption, chart) in zip(st.columns(2, gap="medium"), charts.items(), strict=False):
        with column:
            page.chart(chart, caption)
    st.caption(forecasts)
    sheets = {
        "Backtest": test.days.rename(columns=_DAY_HEADINGS),
        "Past hedges": test.hedges / size,
        "Forecast errors": errors.rename(columns=_ERROR_HEADINGS).rename_axis("Dates ahead"),
    }
    return [Section(TITLE, [*caution, verdict, forecasts], [], charts, sheets)]


def offer(desk: Desk) -> None:
    """Draw the button that starts the backtest. One run serves every tab."""
    result = desk.result
    # A start taken from the whole sample would carry later data into the early fit.
    options: dict[str, Any] = result.options | {"start": None}
    if result.fit.model.has_alpha:  # Or early prices above zero would test the other model.
        options["degree"] = result.fit.settings.degree
    work = partial(pdsim.backtest, result.data.panel, **options)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.button(
            "Backtest it",
            icon=":material/history:",
            on_click=job_view.start,
            args=(work, partial(setattr, result, "backtest"), result.size),
            disabled=workspace().job is not None,
        )
        st.caption(
            f"Fits the first {FITTED_SHARE:.0%} of the data, then forecasts, hedges and measures "
            "risk on later dates, knowing nothing of the next. It takes as long as a fit."
        )
    job_view.progress()


def _testable(desk: Desk, statement: Statement) -> tuple[dict[str, float], list[str], list[str]]:
    """The book's delta and its hedges by their columns in the file, and a caution if it needs one.

    A month with no quote has no history, so the nearest quoted contract stands in for it. A book
    that is mostly beyond the curve is first shrunk to fit, along with its hedges. Otherwise they
    would be its stand-in's neighbours, and hedge it all but perfectly.
    """
    delta, using, quoted = statement.valuation.delta, list(statement.hedge.index), desk.maturities
    delta = delta[delta != 0]
    if set(delta.index) <= quoted.keys():
        return delta.rename(desk.names).to_dict(), list(desk.names[using]), []
    expiries = statement.valuation.contracts["expiry"][delta.index]
    years = dict(zip(delta.index, desk.market.curve([*expiries]).index, strict=True)) | quoted
    last = max(quoted.values())
    beyond = delta[[years[code] > last for code in delta.index]].abs().sum()
    shrink = last / max(years.values()) if 2 * beyond >= delta.abs().sum() else 1.0

    def stand_in(code: str, codes: Iterable[str]) -> str:
        return min(codes, key=lambda other: abs(quoted[other] - shrink * years[code]))

    held = {code: stand_in(code, quoted) for code in delta.index}
    lots = delta.groupby(held).sum()
    if not lots.any():
        raise pdsim.InputError(
            "This book cannot be tested: it has no past prices, and its months lie too close "
            "together for different quoted contracts to stand in for them.",
            kind="not-found",
        )
    hedges: dict[str, str] = {}
    for code in using:
        if free := [own for own in quoted if own not in (*lots.index, *hedges.values())]:
            hedges[code] = stand_in(code, free)
    pairs = [f"{new} for {old}" for old, new in (*held.items(), *hedges.items()) if old != new]
    caution = (
        "Some of the book's months have no past prices, so quoted contracts stand in, with their "
        f"expiries in about the same proportions: {name_list(pairs, 4)}."
    ) + " Expect yours, further out, to do worse." * (shrink < 1)
    return lots.rename(desk.names).to_dict(), list(desk.names[[*hedges.values()]]), [caution]
