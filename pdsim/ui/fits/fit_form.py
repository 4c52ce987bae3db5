"""The manual settings of a fit, and their translation to and from the arguments of `fit`."""

from collections.abc import Iterable, Mapping
from typing import Any

import streamlit as st

import pdsim
from pdsim.estimation import specs
from pdsim.estimation.noise import NOISE_KINDS
from pdsim.estimation.optimiser.search import EFFORTS
from pdsim.estimation.settings import (
    AUTO,
    ERROR_KINDS,
    MAX_DEGREE,
    MAX_FACTORS,
    MAX_HARMONICS,
    TICK_RULES,
)
from pdsim.ui.fits.session import workspace
from pdsim.ui.shared import state
from pdsim.ui.shared.sim_settings import FIELDS, MODELS

_MODELS = {AUTO: "Automatic", **MODELS}
_METHODS = {AUTO: "Default", "ekf": "Extended", "ukf": "Unscented", "iekf": "Iterated extended"}
_NOISE = dict(
    zip(NOISE_KINDS, ("Default", "By contract", "One for all", "By maturity"), strict=True)
)
_TEXTS = {
    "fix": ("gamma=0", "Parameters to hold. gamma=0 is Schwartz and Smith's own model."),
    "bounds": ("kappa=0.5:3, rho=0:", "Lowest and highest values; a side may be empty."),
    "start": ("kappa=1.5", "One more start for the search, beside its own."),
}
# None leaves the choice to Automatic, or else takes the paper's.
_DEFAULTS: dict[str, Any] = {
    **dict.fromkeys(("factors", "degree", "errors", "bad_ticks", "seasonality", "max_correlation")),
    **dict.fromkeys(("model", "method", "noise"), AUTO),
    **dict.fromkeys(_TEXTS, ""),
    "effort": "normal",
    "seed": 0,
}
_WIDTH = 175


def arguments() -> dict[str, Any]:
    """For `fit`. A text that cannot be read raises an `InputError`."""
    form = _DEFAULTS | workspace().form
    options = {name: form[name] for name in _DEFAULTS}
    return options | {
        "degree": form["degree"] if form["model"] == pdsim.PolynomialDiffusion.name else None,
        "fix": specs.assignments("Fix", [form["fix"]]),
        "bounds": specs.ranges("Bounds", [form["bounds"]]),
        "start": specs.assignments("Start", [form["start"]]),
    }


def show(options: Mapping[str, Any]) -> None:
    """Set the form to those arguments of `fit`, so that it says what the result was made with."""
    form = _DEFAULTS | {name: value for name, value in options.items() if name in _DEFAULTS}
    fix, bounds = (options.get(name) or {} for name in ("fix", "bounds"))
    workspace().form.update(
        form,
        method=form["method"] if form["method"] in _METHODS else AUTO,
        noise=form["noise"] if isinstance(form["noise"], str) else "bands",
        fix=", ".join(f"{name}={value:.10g}" for name, value in fix.items()),
        bounds=", ".join(
            f"{name}={':'.join('' if end is None else f'{end:.10g}' for end in ends)}"
            for name, ends in bounds.items()
        ),
        start="",
        borrowed=True,
    )


def summary() -> str:
    """The model, and how many settings are not the default."""
    model, count = _MODELS[workspace().form.get("model", AUTO)], _count_manual()
    return model + f", with {count} manual setting{'s' * (count > 1)}" * (count > 0)


def reset_button() -> None:
    """In plain sight, for as long as any manual setting is in force."""
    form = workspace().form
    if _count_manual():
        usual = _DEFAULTS | {"model": form["model"], "borrowed": False}
        st.button(
            "Clear manual settings",
            on_click=form.update,
            args=(usual,),
            icon=":material/restart_alt:",
        )


def _count_manual() -> int:
    form = _DEFAULTS | workspace().form
    return sum(form[name] != value for name, value in _DEFAULTS.items() if name != "model")


def model_switch() -> None:
    """Automatic, or one of the two models."""
    st.segmented_control(
        "Model",
        list(_MODELS),
        format_func=_MODELS.__getitem__,
        required=True,
        label_visibility="collapsed",
        **_tied("model"),
    )


def manual_settings() -> None:
    """Everything else that `fit` takes."""
    model = workspace().form.get("model", AUTO)
    with st.container(horizontal=True):
        _choice("factors", "Factors", range(1, MAX_FACTORS + 1), "2", FIELDS["factors"].help)
        if model == pdsim.PolynomialDiffusion.name:
            _choice("degree", "Degree", range(1, MAX_DEGREE + 1), "2", FIELDS["degree"].help)
        text = "On real prices, a contract that is dear today is still dear tomorrow."
        _choice("errors", "Pricing errors", ERROR_KINDS, "Independent", text)
        text = "Yearly sine waves in the price of a delivery month; 2 or 3 suit natural gas."
        _choice("seasonality", "Seasonal harmonics", range(MAX_HARMONICS + 1), "0", text)
        text = "Quotes that stand far off the curve for a day."
        _choice("bad_ticks", "Bad ticks", TICK_RULES, "Keep", text)
        text = "Which quotes share one size of pricing error."
        _named("noise", "Noise levels", _NOISE, text)
        text = "The default is exact for a linear model, and else the extended Kalman filter."
        _named("method", "Filter", _METHODS, text)
        _named("effort", "Effort", {e: e.capitalize() for e in EFFORTS}, "More tries more starts.")
        st.number_input("Seed", 0, 2**31 - 1, help="Of the starts.", width=_WIDTH, **_tied("seed"))
        st.number_input(
            "Largest correlation",
            0.01,
            0.999,
            None,
            0.05,
            format="%g",
            placeholder="0.8 to 0.9" if model == AUTO else "0.999",
            help="Between factors. A lower one keeps them apart.",
            width=_WIDTH,
            **_tied("max_correlation"),
        )
        for name, (example, text) in _TEXTS.items():
            hints: dict[str, Any] = {
                "placeholder": f"like {example}",
                "help": text,
                "width": _WIDTH,
            }
            st.text_input(name.capitalize(), **hints, **_tied(name))


def _tied(name: str) -> dict[str, Any]:
    space = workspace()

    def change(value: Any) -> None:
        if name == "model" and space.form.get("borrowed"):
            space.form.clear()
        space.form |= {name: value, "borrowed": False}
        space.notice = None  # It was about other settings.

    return state.tied(space.form, name, _DEFAULTS[name], "fit_", change)


def _choice(name: str, label: str, values: Iterable[Any], usual: str, text: str) -> None:
    automatic = workspace().form.get("model", AUTO) == AUTO
    st.selectbox(
        label,
        list(values),
        index=None,
        format_func=lambda value: str(value).capitalize(),
        placeholder="Automatic" if automatic else usual,
        help=text,
        width=_WIDTH,
        **_tied(name),
    )


def _named(name: str, label: str, words: dict[str, str], text: str) -> None:
    st.selectbox(
        label, list(words), format_func=words.__getitem__, help=text, width=_WIDTH, **_tied(name)
    )
