"""The first tab of a result: the market in a few sentences, two charts, and the checks."""

import streamlit as st

from pdsim.estimation import checks
from pdsim.reporting import findings
from pdsim.reporting.charts import market_figures, volatility_figures
from pdsim.reporting.charts.marks import BLUE, ORANGE
from pdsim.reporting.review import Review, other_data
from pdsim.ui.fits import fit_step
from pdsim.ui.fits.session import Result, workspace
from pdsim.ui.pricing import curve_tab
from pdsim.ui.shared import page, state

_MARKS = {
    checks.PASS: ("green", ":material/check:"),
    checks.FAIL: ("red", ":material/close:"),
    checks.UNCHECKED: ("gray", ":material/question_mark:"),
}
# A legend for the heading, where it takes no room from the data.
_DOT, _LINE = f':color[●]{{foreground="{ORANGE}"}}', f':color[━]{{foreground="{BLUE}"}}'
_OF_THE_DATA = 2
_CHART_HEIGHT = 180  # Two of them, and all else, must fit a screen 768 pixels high.
_MONTHS_HEIGHT = 260  # Bars that overlap need more.


def section(result: Result, reviewed: Review) -> None:
    """Draw the tab."""
    left, right = st.columns([6, 5], gap="medium")
    with left:
        for text in other_data(reviewed):
            st.caption(f":material/info: {page.plain(text)}")
        sentences = result.derived(lambda: reviewed.findings, "findings")
        # Failed checks need the room, and the first sentences are of the data alone.
        shown = sentences[:_OF_THE_DATA] if reviewed.failed else sentences
        st.markdown("\n".join(f"- {page.plain(text)}" for text in shown))
        if "volatility" not in reviewed.failed and (doubt := reviewed.market.volatility_warning):
            st.warning(page.plain(doubt))
        _checks(result, reviewed)
        if "volatility" not in reviewed.failed:
            path, icon = page.PAGES["Price and Hedge"]
            label = "**Next: forecast, price options, and value and hedge your book**"
            st.page_link(path, label=label, icon=icon, query_params=state.query())
    with right, st.container(gap="xxsmall"):
        if reviewed.has_periods:
            curve_tab.view(reviewed.market, result.data, _MONTHS_HEIGHT)
        else:
            title = f"The curve on {findings.as_of(reviewed.market)}"
            st.markdown(f"**{title}** &ensp; {_DOT} quotes &nbsp; {_LINE} model")
            drawn = market_figures.last_curve(reviewed, _CHART_HEIGHT, legend=False)
            page.chart(drawn, "The last curve and its fit")
        if len(reviewed.volatility):
            st.markdown(f"**Volatility** &ensp; {_DOT} data &nbsp; {_LINE} model")
            drawn = volatility_figures.against_data(
                reviewed.volatility, reviewed.fit.model.convention, _CHART_HEIGHT, legend=False
            )
            page.chart(drawn, volatility_figures.AGAINST_DATA)


def _checks(result: Result, reviewed: Review) -> None:
    failed = reviewed.failed
    passed = (reviewed.checks["verdict"] == checks.PASS).sum()
    verdict = f"{len(failed)} failed" if failed else f"{passed} of {len(reviewed.checks)} passed"
    verdict += ". :red[**Do not price with this fit.**]" * ("volatility" in failed)
    with st.container(gap="xsmall"):
        st.markdown(f"**Checks against the data**: {verdict}")
        for name in failed:
            _failure(name, result, reviewed)
        with st.container(horizontal=True, gap="xxsmall"):
            for name, finding in reviewed.checks["finding"].drop(failed).items():
                st.markdown(_badge(name, reviewed), help=page.plain(finding), width="content")


def _failure(name: str, result: Result, reviewed: Review) -> None:
    finding = reviewed.checks.at[name, "finding"]
    cure = result.derived(lambda: reviewed.remedy(name, result.options), "remedy", name)
    with st.container(horizontal=True, vertical_alignment="center", wrap=False, gap="xsmall"):
        st.markdown(f"{_badge(name, reviewed)} :small[{page.plain(finding)}]")
        st.button(
            page.plain(cure.label),
            key=f"remedy_{name}",
            on_click=fit_step.apply_remedy,
            args=(result.data, cure),
            disabled=workspace().job is not None,
            width=140,
            wrap=True,
        )


def _badge(name: str, reviewed: Review) -> str:
    colour, icon = _MARKS[reviewed.checks.at[name, "verdict"]]
    return f":{colour}-badge[{icon} {findings.CHECK_TITLES[name]}]"
