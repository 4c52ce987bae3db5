"""Step 2 of the Fit page: the button, what is certain to stop it, and saved fits."""

from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

import pdsim
from pdsim.estimation.fitting import check_fit, most_parameters
from pdsim.estimation.remedies import Remedy
from pdsim.estimation.settings import AUTO
from pdsim.io.roles import SAVED_FIT
from pdsim.ui.fits import fit_form, job_view
from pdsim.ui.fits.inbox import digest
from pdsim.ui.fits.jobs import MAX_SIZE
from pdsim.ui.fits.session import Data, workspace
from pdsim.ui.shared import cached, page, state

_POLYNOMIAL = pdsim.PolynomialDiffusion.name
_Problem = pdsim.InputError | None
_ADVICE = {
    AUTO: "pdsim chooses the model, and checks it against the data.",
    pdsim.SchwartzSmith.name: "The paper's model of prices above zero.",
    _POLYNOMIAL: "The paper's model that allows negative prices.",
}


def section(data: Data | None) -> None:
    """Draw the step. It stays open while a job runs, as it holds the progress bar."""
    space = workspace()
    is_busy, key = space.job is not None, data and data.key
    if is_busy or space.view.get("data", key) != key:  # Changed data are there to be fitted.
        space.view["fit_open"] = True
    space.view["data"] = key
    with page.step("2", "Fit", fit_form.summary(), space.view, "fit_open") as is_open:
        if not is_open:
            return
        row, below = st.container(horizontal=True, vertical_alignment="center"), st.container()
        with below:
            saved = None
            with page.guard():
                saved = _saved_fit(data)
            options, problem = _checked(data, saved)
            job_view.progress()
            if problem:
                _show_problem(problem)
        with row:
            st.button(
                "Fit",
                type="primary",
                icon=":material/play_arrow:",
                disabled=is_busy or data is None or bool(problem),
                on_click=start,
                args=(data, options),
                width=120,
            )
            fit_form.model_switch()
            fit_form.reset_button()
            st.caption(_ADVICE[space.form["model"]] if data else "First finish step 1.")
        with page.fold("Manual settings", "manual") as unfolded:
            if unfolded:
                fit_form.manual_settings()


def start(data: Data, options: dict[str, Any]) -> None:
    """Fit in the background."""

    try:
        size = _checked_size(data.panel, options)
    except pdsim.InputError as error:  # A remedy may ask for a bigger model.
        workspace().notice = "error", str(error)
        return
    work = partial(pdsim.fit, data.panel, **options)
    job_view.start(work, partial(workspace().add, data=data, options=options), size)


def apply_remedy(data: Data, remedy: Remedy) -> None:
    """Show the remedy in the settings, and refit."""
    fit_form.show(remedy.options)
    index = data.panel.prices.index
    if part := {"start": index[len(index) // 2]} if remedy.later_half else remedy.select:
        data = replace(data, panel=data.panel.select(**part), key=digest(data.key, part))
    start(data, remedy.options)


def _checked(data: Data | None, saved: pdsim.Fit | None) -> tuple[dict[str, Any], _Problem]:
    """The arguments of `fit`, and what is certain to go wrong with them."""
    try:
        options = fit_form.arguments()
    except pdsim.InputError as error:
        return {}, error
    if data is None:
        return options, None
    key = data.key, repr(options), saved and saved.loglik
    options["start"] = saved or options["start"]

    def problem() -> _Problem:
        try:
            check_fit(data.panel, **options)
            _checked_size(data.panel, options)
        except pdsim.InputError as error:
            return error
        return None

    return options, cached.derived(("problem", *key), problem)


def _show_problem(problem: pdsim.InputError) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.warning(page.plain(str(problem)))
        if problem.option == "model" and _POLYNOMIAL in problem.answers:
            change = partial(workspace().form.update, model=_POLYNOMIAL)
            st.button("Use the polynomial model", on_click=change)


def _checked_size(panel: pdsim.Panel, options: dict[str, Any]) -> int:
    """Quotes × parameters, at most."""
    count, quotes = most_parameters(panel, **options), int(panel.prices.count().sum())
    most = MAX_SIZE // count
    if quotes > most:
        raise pdsim.InputError(
            f"The page fits this model to at most {most:,} quotes, and these data have {quotes:,}. "
            "Choose fewer dates or contracts or a smaller model, or use the pdsim fit command.",
            kind="too-large",
        )
    return quotes * count


def _saved_fit(data: Data | None) -> pdsim.Fit | None:
    """Offer an uploaded fit. Returns it if it is to start the next search."""
    space = workspace()
    if not (files := space.files.holding(SAVED_FIT)):
        return None
    fit = cached.derived(("saved", files[-1].digest), partial(pdsim.load_fit, files[-1].content))
    with st.container(border=True, horizontal=True, vertical_alignment="center"):
        fitted = f"fitted to {fit.sample.first} to {fit.sample.last}"
        st.text(f"{files[-1].name}: {fit.title}, {fitted}", width="stretch")
        st.button(
            "Apply it without refitting", disabled=data is None, on_click=_apply, args=(fit, data)
        )
        tie = state.tied(space.form, "from_saved", False, "fit_")
        return fit if st.checkbox("Start the next fit from it", **tie) else None


def _apply(fit: pdsim.Fit, data: Data) -> None:
    fit_form.show(fit.settings.arguments())
    workspace().add(fit, data, fit.settings.arguments())
