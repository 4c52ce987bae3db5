"""The tabs behind the overview. Each is computed only while it is open."""

import pandas as pd
import streamlit as st

from pdsim.data.phrases import decimals
from pdsim.filters.filter_result import FilterResult
from pdsim.reporting.charts import figures, market_figures
from pdsim.reporting.report import plain_tables
from pdsim.reporting.review import Review
from pdsim.reporting.wording import as_text
from pdsim.ui.fits.session import Result, workspace
from pdsim.ui.shared import filter_views, page

# The library's words for a setting, and the page's.
_CONTROLS = {
    'bad_ticks to "keep"': "“Bad ticks” to Keep",
    "max_correlation": "largest correlation",
}
_LARGEST = 7  # Dates, which fill the height of the chart beside them.


def parameters(reviewed: Review) -> None:
    """What was chosen and what it means for prices; then the estimates."""
    fit = reviewed.fit
    left, right = st.columns([3, 2], gap="medium")
    with left:
        st.markdown("**Chosen automatically**" if fit.choices else "**Chosen by you**")
        choices = [_on_page(text) for text in fit.choices or [fit.title]]
        st.markdown("\n".join(f"- {text}" for text in choices))
    with right:
        st.markdown("**The market in this fit**")
        figures_by_name = plain_tables.market_figures(reviewed).iloc[:, 0].to_dict()
        st.table(figures_by_name, border="horizontal")
    st.markdown("**Estimates**: ξ is the long-term factor, and each χ a short-term one")
    with st.container(horizontal=True):
        text = "The sandwich estimate, which allows for fat tails."
        robust = st.toggle("Robust standard errors", **page.kept("robust", text))
        everything = st.toggle("With noise levels and starting values", **page.kept("minor"))
    table = plain_tables.parameters(fit, robust)[everything | ~plain_tables.is_minor(fit)]
    page.text_table(as_text(table, 4))
    search = (
        f"Log-likelihood {reviewed.filtered.loglik:,.2f}. The search took {fit.seconds:.1f} s, and "
        f"{fit.n_best} of its {fit.n_starts} starts reached this answer."
    )
    st.caption("  \n".join(map(page.plain, [search, *fit.remarks])))


def factors(reviewed: Review) -> None:
    """The factors through time, and the season."""
    st.caption(
        "A few hidden factors move the whole curve: ξ its long-term level, and χ its short-term "
        "shape. These are their estimates on each date."
    )
    filter_views.factors(reviewed.filtered)
    if reviewed.fit.settings.seasonality:
        st.markdown(f"**What the month of {reviewed.season_by} adds**")
        page.chart(market_figures.season(reviewed, 240), "The seasonal shape")


def errors(filtered: FilterResult) -> None:
    """The quotes beside the model's curve, and what lies between them."""
    filter_views.prices(filtered)
    filter_views.errors(filtered)


def diagnostics(reviewed: Review) -> None:
    """Every check in words, the least expected dates, and the tests of the innovations."""
    filtered, fit = reviewed.filtered, reviewed.fit
    places = decimals(reviewed.market.quotes)
    largest = filtered.largest_innovations(len(filtered.states))
    largest = largest.set_axis(["Size", "Contract", "Observed", "Predicted"], axis=1)
    page.text_table(plain_tables.checks(reviewed).drop(columns="Remedy"))
    if len(fit.bad_ticks):
        st.markdown(f"**Bad ticks**, {'set aside' if fit.n_set_aside else 'kept in'}")
        ticks = fit.bad_ticks.rename(columns=str.capitalize).set_index("Date")
        page.table(ticks, form=f"%.{places}f")
    st.caption(
        "A standardised innovation is a quote less the filter's prediction of it, in standard "
        "deviations."
    )
    left, right = st.columns(2)
    with left:
        st.markdown("**Standardised innovations by date**: about 1 on a usual date")
        drawn = figures.series(largest[["Size"]].sort_index(), "Root mean square", height=280)
        page.chart(drawn, "How far each date's quotes were from those predicted")
    with right:
        st.markdown("**The largest of them**")
        page.table(largest[:_LARGEST].rename_axis("Date"), form=f"%.{places}f")
    st.markdown("**Are they independent and normal?**")
    st.caption(
        "If the model is right, each figure is near its ideal, in brackets. A small p says that "
        "luck would seldom give such a gap. Real prices have fat tails, so their kurtosis is above "
        "3. Value at risk allows for that; option prices do not."
    )
    page.text_table(as_text(plain_tables.diagnostics(filtered), 2, plain_tables.P_VALUES))


def comparison(result: Result) -> None:
    """This fit beside the others of the same quotes."""
    same = {
        name: other
        for name, other in workspace().results.items()
        if other.data.source == result.data.source
        and other.fit.sample.digest == result.fit.sample.digest
        and other.fit.was_made_on(other.data.panel)
    }
    if len(same) < 2 or result.name not in same:
        st.info(
            "Fits compare only on the very quotes that each was made on. To compare, open step 2 "
            "and fit these data with another model or other settings."
        )
        return
    scores = {
        name: other.derived(lambda: plain_tables.scores(other.review()), "scores")  # noqa: B023
        for name, other in same.items()
    }
    table = plain_tables.comparison({name: other.fit for name, other in same.items()}, scores)
    st.info(page.plain(table.attrs["advice"]))
    places = decimals(result.data.panel.prices) + 1
    page.text_table(as_text(table, places))
    st.caption(
        "Volatility should be near 1 at every maturity. Curve error is the usual gap between a "
        "quote and the model's curve, in price units. BIC scores how well a model predicts "
        "each day from the last, less a charge for each parameter. Lower is better, and a gap of "
        "10 is clear."
    )
    with page.fold("Estimates side by side", "side_by_side") as is_open:
        if is_open:
            estimates = {name: other.fit.estimates["estimate"] for name, other in same.items()}
            page.table(pd.concat(estimates, axis=1))


def _on_page(text: str) -> str:
    for ours, theirs in _CONTROLS.items():
        text = text.replace(ours, theirs)
    return page.plain(text)
