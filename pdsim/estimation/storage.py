"""The JSON form of a fit. The manual's page on fitting lists its fields."""

import json
from dataclasses import asdict, fields
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from pdsim.data.inputs.arguments import numbers, one_of
from pdsim.errors import InputError
from pdsim.estimation import checks, observables, ticks
from pdsim.estimation.fit_record import FitRecord
from pdsim.estimation.noise import NOISE_KINDS, NoiseGroups
from pdsim.estimation.optimiser.constraints import named_values
from pdsim.estimation.optimiser.search import EFFORTS
from pdsim.estimation.optimiser.uncertainty import COLUMNS, STOPPED
from pdsim.estimation.sample import Sample
from pdsim.estimation.settings import FIT_METHODS, Request, Settings, open_ends
from pdsim.estimation.summary import summarise
from pdsim.filters.filter_result import OLD_COLUMN
from pdsim.models.curves import MODEL_NAMES, MODELS

Record = TypeVar("Record", bound=FitRecord)

FORMAT_VERSION = 2
MAX_BYTES = 5_000_000
_KIND = "saved-fit"  # Of the errors here.
_SCALARS = {
    "loglik": float,
    "price_loglik": float,
    "n_parameters": int,
    "converged": bool,
    "n_starts": int,
    "n_best": int,
    "seconds": float,
}
_TABLES = {"estimates": "parameter", "contracts": "contract", "surprises": "date"}
_TEXT_COLUMNS = ("note", "contract")
# Written for other programs. Loading reads the tables instead, and checks that these agree.
_COPIES = ("model", "method", "parameters", "alpha", "seasonality", "noise", "x0")


def encode(fit: FitRecord) -> str:
    """Strict JSON, with null for NaN."""
    model, usual = fit.model, {field.name: field.default for field in fields(Settings)}
    document = {
        "format_version": FORMAT_VERSION,
        "model": model.name,
        "method": fit.method,
        "parameters": fit.parameters,
        "alpha": model.alpha if model.has_alpha else None,
        "seasonality": model.seasonality,
        "noise": fit.noise,
        "noise_half_life": fit.noise_half_life,
        "x0": fit.x0,
        "p0": fit.p0,
        "aic": fit.aic,
        "bic": fit.bic,
        "standard_errors": fit.standard_errors,
        "rmse": fit.rmse,
        "log_mae": fit.log_mae,
        **{name: getattr(fit, name) for name in _SCALARS},
        "clean_price_loglik": fit.clean_price_loglik,
        "choices": fit.choices,
        "checks": fit.checks.to_dict(orient="index"),
        "observables": fit.observables.to_dict(),
        "bad_ticks": fit.bad_ticks.to_dict(orient="records"),
        "settings": {k: value for k, value in asdict(fit.settings).items() if value != usual[k]},
        "sample": asdict(fit.sample),
        **{name: getattr(fit, name).to_dict(orient="index") for name in _TABLES},
    }
    return json.dumps(_plain(document), indent=1, allow_nan=False) + "\n"


def decode(data: bytes, kind: type[Record]) -> Record:
    """The inverse of `encode`, for this format and every earlier one."""
    remedy = "Give a file written by `pdsim fit --out`, `Fit.save` or the Fit page."
    try:
        document = json.loads(data) if len(data) <= MAX_BYTES else None
    except (ValueError, RecursionError):
        document = None
    if not isinstance(document, dict) or "format_version" not in document:
        raise InputError(f"This is not a saved fit. {remedy}", kind=_KIND)
    if (version := document["format_version"]) not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"This fit has format version {version!r:.20}, and this pdsim reads versions up to "
            f"{FORMAT_VERSION}. Upgrade pdsim.",
            kind=_KIND,
            place="format_version",
        )
    try:
        parts = {
            "settings": _settings(document["settings"]),
            "sample": Sample(**document["sample"]),
            **{name: _table(document[name], index) for name, index in _TABLES.items()},
            **{name: cast(document[name]) for name, cast in _SCALARS.items()},
        }
        renamed = {old: new for new, old in OLD_COLUMN.items()}
        parts["largest_innovations"] = parts.pop("surprises").rename(columns=renamed)
        _check_agreement(parts["settings"], parts["estimates"])
        if version == 1:
            document = _added_in_version_2(parts) | document
        fit = kind(**parts, **_findings(document))
        # Use every part now, so that damage shows here and not in the middle of a page.
        fit.estimates[[*COLUMNS]].loc[list(fit.settings.noise.names)]
        summarise(fit)
        again = json.loads(encode(fit))
    except KeyError as error:
        message = f"The saved fit lacks {error!s:.80}. {remedy}"
        raise InputError(message, kind=_KIND, place=f"{error.args[0]!s:.80}") from None
    except (TypeError, ValueError, AttributeError, IndexError, ArithmeticError) as error:
        place = error.place if isinstance(error, InputError) else ""
        message = f"The saved fit is damaged: {error!s:.120} {remedy}"
        raise InputError(message, kind=_KIND, place=place) from None
    for name in (*_COPIES, "noise_half_life"):
        if document.get(name) != again[name]:
            raise InputError(
                f"The saved fit was edited: its `{name}` disagrees with its tables. {remedy}",
                kind=_KIND,
                place=name,
            )
    return fit


def _findings(document: dict[str, Any]) -> dict[str, Any]:
    rows = [checks.Check(**document["checks"][name]) for name in checks.NAMES]
    for row in rows:
        one_of("verdict", row.verdict, checks.VERDICTS)
    figures = [document["observables"][name] for name in observables.NAMES]
    loglik = document["clean_price_loglik"]
    return {
        "checks": checks.table(*rows),
        "choices": tuple(map(str, document["choices"])),
        "observables": pd.Series(figures, observables.NAMES, dtype=float),
        "bad_ticks": ticks.table(document["bad_ticks"]),
        "clean_price_loglik": np.nan if loglik is None else float(loglik),
    }


def _added_in_version_2(parts: dict[str, Any]) -> dict[str, Any]:
    """The fields that version 1 lacks. Checks that need the prices cannot be made from a file."""
    unknown = checks.Check(checks.UNCHECKED, "This fit was saved without that check.", "Refit it.")
    estimates = parts["estimates"]
    rows = checks.table(
        unknown,
        checks.persistence(parts["contracts"]),
        unknown,
        checks.factors(parts["settings"].model_of(estimates["estimate"]).factors),
        unknown,
        checks.convergence(parts["converged"], STOPPED in set(estimates["note"])),
    )
    return {
        "noise_half_life": 0.0,
        "clean_price_loglik": None,
        "choices": [],
        "checks": rows.to_dict(orient="index"),
        "observables": dict.fromkeys(observables.NAMES),
        "bad_ticks": [],
    }


def _settings(saved: dict[str, Any]) -> Settings:
    noise = saved["noise"]
    kind = one_of("noise", noise["kind"], NOISE_KINDS)
    checked: dict[str, Any] = {
        "model": one_of("model", saved["model"], MODEL_NAMES),
        "method": one_of("method", saved["method"], FIT_METHODS),
        "effort": one_of("effort", saved["effort"], EFFORTS),
        "noise": NoiseGroups(kind, tuple(noise["names"]), tuple(map(float, noise["edges"]))),
        "bounds": {name: tuple(pair) for name, pair in saved["bounds"].items()},
    }
    settings = Settings(**saved | checked)
    _check_limits(settings)
    return settings


def _check_limits(settings: Settings) -> None:
    """Hold the settings to what `fit` takes, before anything is built to their size."""
    asked = {**vars(settings), "noise": settings.noise.kind}
    if empty := [name for name, value in asked.items() if value is None or isinstance(value, bool)]:
        raise InputError(f"{empty[0]} is {json.dumps(asked[empty[0]])}.")
    Request(**asked)
    if not MODELS[settings.model].has_alpha and settings.degree != 1:
        raise InputError(f"degree must be 1 for Schwartz-Smith, but is {settings.degree}.")
    groups, layout = settings.noise, settings.layout
    edges = numbers("The edges of the noise bands", groups.edges)
    bands = len(groups.names) == len(edges) + 1 and (np.diff(edges) > 0).all()
    if not (len(edges) == 0 if groups.kind == "per-contract" else bands):
        raise InputError("The edges of the noise bands must rise, with one between each two.")
    named_values(layout, "fix", settings.fix)
    # A start from an earlier fit has that fit's estimates, which may lie on any bound.
    named_values(layout, "start", dict.fromkeys([*settings.start, *settings.bounds], 1.0))
    numbers("start", list(settings.start.values()))
    for name, pair in settings.bounds.items():
        low, high = open_ends(name, pair)
        if low is not None and high is not None and low > high:
            raise InputError(f"bounds {name} must run from low to high.")


def _check_agreement(settings: Settings, estimates: pd.DataFrame) -> None:
    layout = settings.layout
    names = [layout.names[n] for n in layout.visible]
    if lacking := [name for name in names if name not in estimates.index]:
        raise KeyError(lacking[0])
    if spare := [name for name in estimates.index if name not in names]:
        raise InputError(f"its settings leave no place for its estimate of {spare[0]}.")


def _table(rows: dict[str, dict[str, Any]], index: str) -> pd.DataFrame:
    table = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name=index))
    return table.astype({name: str if name in _TEXT_COLUMNS else float for name in table.columns})


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray | pd.Series):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return float(value) if np.isfinite(value) else None
    return value
