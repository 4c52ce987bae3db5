"""A fit in words and as a text table."""

import textwrap

import pandas as pd

from pdsim.data.steps import step_text
from pdsim.estimation.checks import FAIL
from pdsim.estimation.fit_record import FitRecord
from pdsim.estimation.observables import in_words
from pdsim.estimation.optimiser.uncertainty import FLAT, NORMALISED, STOPPED

_WIDTH = 100


def remarks(fit: FitRecord) -> list[str]:
    """How to read the estimates."""
    notes, found = fit.estimates["note"], []
    if fit.n_best == 1 and not (notes == STOPPED).any():
        found.append(
            "Only one start reached this likelihood, so a higher one may exist. "
            "Try thorough effort or another seed."
        )
    if loose := list(notes.index[notes == FLAT]):
        found.append(
            f"The data do not identify {', '.join(loose)}. Fix some, or fit a smaller model."
        )
    if pinned := list(notes.index[notes == NORMALISED]):
        found.append(
            f"Prices do not depend on the factors' scale or on the level of xi, so "
            f"{', '.join(pinned)} are set, not estimated."
        )
    exact = notes.index[
        (notes == "on its lower bound") & notes.index.isin(fit.settings.noise.names)
    ]
    if len(exact):
        found.append(
            f"{', '.join(exact)}: at 0, so the curve passes through those quotes. That is usual "
            "for up to one contract for each factor."
        )
    if edges := fit.settings.noise.edges:
        found.append(f"The noise bands part at {', '.join(f'{e:g}' for e in edges)} years.")
    return found


def summarise(fit: FitRecord) -> str:
    """The text of `Fit.summary`."""
    sample = fit.sample
    left = {
        "Rows": f"{sample.n_dates:,} ({sample.first} to {sample.last})",
        "Quotes": f"{sample.n_quotes - fit.n_set_aside:,} of {len(fit.contracts)} contracts",
        "Step (years)": step_text(sample.dt),
        "Converged": f"{'yes' if fit.converged else 'NO'}, in {fit.seconds:.1f} s",
        "Starts at best": f"{fit.n_best} of {fit.n_starts}",
    }
    right = {
        "Log-likelihood": f"{fit.loglik:.2f}",
        "  of the prices": f"{fit.price_loglik:.2f}",
        "AIC": f"{fit.aic:.2f}",
        "BIC": f"{fit.bic:.2f}",
        "Free parameters": str(fit.n_parameters),
    }
    head = [
        f"{a + ':':<17}{b:<48}{c + ':':<17}{d:>18}"
        for (a, b), (c, d) in zip(left.items(), right.items(), strict=True)
    ]
    shorter = {"autocorrelation": "autocorr", "ljung_box_p": "p(LB)", "jarque_bera_p": "p(JB)"}
    limits = {"lower": "[0.025", "upper": "0.975]", "robust_se": "robust se"}
    limits |= {"robust_lower": "[0.025", "robust_upper": "0.975]"}
    notes = [_wrapped(f"[{n}] ", text) for n, text in enumerate(remarks(fit), 1)]
    checks = [
        _wrapped(
            f"{name:<13}{verdict.upper() if verdict == FAIL else verdict:<13}",
            f"{finding} {remedy}".strip(),
        )
        for name, verdict, finding, remedy in fit.checks.itertuples()
    ]
    figures = in_words(fit.observables, fit.model.convention)
    blocks = [
        fit.title.center(_WIDTH).rstrip(),
        _headed("Checks", checks),
        _headed("Chosen automatically", [_wrapped("- ", text) for text in fit.choices]),
        _headed("The market in this fit", [f"{a + ':':<45}{b}" for a, b in figures.items()]),
        "\n".join(head),
        _text(fit.estimates.rename(columns=limits), 4),
        "Errors, and tests of the standardised innovations (Ljung-Box, Jarque-Bera)\n"
        "A standardised innovation is a quote less its prediction, in standard deviations.\n"
        + _text(fit.contracts.drop(columns=["mae", "mre"]).rename(columns=shorter), 3),
        "Largest standardised innovations (root mean square over a date; about 1 as a rule)\n"
        + _text(fit.largest_innovations, 4),
        _headed(
            f"Bad ticks, {'set aside' if fit.n_set_aside else 'kept in'}",
            [_text(fit.bad_ticks.set_index("date"), 6)] if len(fit.bad_ticks) else [],
        ),
        "\n".join(notes),
    ]
    return f"\n{'=' * _WIDTH}\n".join(filter(None, blocks))


def _headed(heading: str, lines: list[str]) -> str:
    return "\n".join([heading, *lines]) if lines else ""


def _wrapped(lead: str, text: str) -> str:
    indent = " " * len(lead)
    return textwrap.fill(
        text, _WIDTH, initial_indent=lead, subsequent_indent=indent, break_on_hyphens=False
    )


def _text(table: pd.DataFrame, digits: int) -> str:
    text = table.to_string(float_format=f"{{:.{digits}g}}".format, na_rep="", index_names=False)
    return "\n".join(line.rstrip() for line in text.splitlines())
