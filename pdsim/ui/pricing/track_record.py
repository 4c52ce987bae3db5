"""How the hedge and the value at risk would have done on dates that the fit had not seen."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

import pdsim
from pdsim.reporting.charts import market_figures
from pdsim.reporting.report.sections import Section
from pdsim.risk.evidence import Evidence
from pdsim.ui.fits import job_view
from pdsim.ui.fits.session import workspace
from pdsim.ui.pricing.desk import Desk
from pdsim.ui.pricing.position import Book
from pdsim.ui.shared import page

_FITTED_SHARE = 0.6  # Of the rows. The rest are the test.
_DAY_HEADINGS = {
    "result": "Unhedged result",
    "var": "Value at risk",
    "passed": "Loss exceeded it",
    "hedged": "Hedged result",
    "hedged var": "Hedged value at risk",
    "hedged passed": "Hedged loss exceeded it",
}
_ERROR_HEADINGS = {
    "model": "Model's error",
    "no_change": "Error of no change",
    "ratio": "Ratio",
    "forecasts": "Forecasts",
}


def section(desk: Desk, book: Book) -> list[Section]:
    """Draw the record, or the button that makes it. Returns what a download should hold of it."""
    if (backtest := desk.result.backtest) is None:
        offer(desk)
        return []
    tested, caution = _testable(desk, book)
    units = {name: book.size * lots for name, lots in tested.lots.items()}
    evidence: Evidence = desk.computed(
        partial(backtest.evidence, units, tested.using, book.level, desk.volatility),
        backtest.fit.loglik,
        tested,
    )
    errors = desk.computed(lambda: backtest.errors, "errors", backtest.fit.loglik)
    if not backtest.fit.converged:
        caution.append("The early fit did not converge, so the record may be worse than need be.")
    verdict = (
        f"The model was fitted only up to {backtest.fit.sample.last}, and then tried on each later "
        f"date. {evidence.summary()}"
    )
    forecasts = (
        f"As a forecast {errors.index[-1]} dates ahead, the model missed by "
        f"{errors['ratio'].iloc[-1]:.2f} times as much as the day's own price did. That "
        "price is hard to beat in any market, and a hedge does not need to."
    )
    charts = {"Unhedged results against the value at risk": market_figures.losses(evidence, 240)}
    if tested.using:
        charts["Running result of each hedge"] = market_figures.hedge_record(evidence, 240)
    if caution:
        st.warning(page.plain(" ".join(caution)))
    st.markdown(page.plain(verdict))
    for column, (caption, chart) in zip(st.columns(2, gap="medium"), charts.items(), strict=False):
        with column:
            page.chart(chart, caption)
    st.caption(forecasts)
    sheets = {
        "Record": evidence.days.rename(columns=_DAY_HEADINGS),
        "Past hedges": evidence.hedges / book.size,
        "Forecast errors": errors.rename(columns=_ERROR_HEADINGS).rename_axis("Dates ahead"),
    }
    return [Section("Would it have worked?", [*caution, verdict, forecasts], [], charts, sheets)]


def offer(desk: Desk) -> None:
    """Draw the button that starts the backtest. One run serves every tab."""
    result = desk.result
    index = result.data.panel.prices.index
    # A start taken from the whole sample would carry later data into the early fit.
    options: dict[str, Any] = result.options | {"start": None}
    options["split"] = index[int(_FITTED_SHARE * len(index))]
    if not result.fit.model.in_logs:  # Or early prices above zero would test the other model.
        options["degree"] = result.fit.settings.degree
    work = partial(pdsim.backtest, result.data.panel, **options)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.button(
            "Test it on past dates",
            icon=":material/history:",
            on_click=job_view.start,
            args=(work, partial(setattr, result, "backtest"), result.size),
            disabled=workspace().job is not None,
        )
        st.caption(
            f"Fits the first {_FITTED_SHARE:.0%} of the data, then forecasts, hedges and measures "
            "risk on later dates, knowing nothing of the next. It takes as long as a fit."
        )
    job_view.progress()


def _testable(desk: Desk, book: Book) -> tuple[Book, list[str]]:
    """An expiry with no quote has no history, so the nearest quoted contract stands in for it.

    A position beyond the curve is first shrunk to fit, along with its hedges. Otherwise they would
    be its stand-in's neighbours, and hedge it all but perfectly.
    """
    if book.lots.keys() <= desk.maturities.keys():
        return book, []
    last = max(desk.maturities.values())
    shrink = last / (last + desk.beyond_the_curve(book.lots))

    def stand_in(leg: Any, names: Iterable[str]) -> str:
        years = shrink * desk.years(leg)
        return min(names, key=lambda name: abs(desk.maturities[name] - years))

    held = {leg: stand_in(leg, desk.maturities) for leg in book.lots}
    lots: dict[str, float] = {}
    for leg, name in held.items():
        lots[name] = lots.get(name, 0.0) + book.lots[leg]
    if not any(lots.values()):
        raise pdsim.InputError(
            "This position cannot be tested: it has no past prices, and its legs lie too close "
            "together for different quoted contracts to stand in for them."
        )
    hedges: dict[str, str] = {}
    for leg in book.using:
        if free := [name for name in desk.maturities if name not in (*lots, *hedges.values())]:
            hedges[leg] = stand_in(leg, free)
    pairs = [(leg, name) for leg, name in (*held.items(), *hedges.items()) if leg != name]
    text = ", ".join(f"{name} for {leg}" for leg, name in pairs)
    return replace(book, lots=lots, using=list(hedges.values())), [
        "Your position has no past prices, so quoted contracts stand in, with their expiries in "
        f"about the same proportions: {text}."
        + " Expect yours, further out, to do worse."
        * (shrink < 1)
    ]
