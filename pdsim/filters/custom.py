"""A textbook simulator, EKF and UKF in plain NumPy, for users' own equations."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pdsim.arrays import Array
from pdsim.data.inputs.arguments import numbers, one_of
from pdsim.data.inputs.containers import as_floats, as_table, unwrap
from pdsim.data.labels.row_labels import check_rising
from pdsim.errors import InputError
from pdsim.filters.run import check_covariance
from pdsim.models.factors import square_root
from pdsim.models.simulation import generator, noise_levels

Equation = Callable[[Array, int], ArrayLike]


@dataclass(frozen=True, eq=False)
class CustomResult:
    """Filtered `states` (dates, d) and `covariances` (dates, d, d); the one-step-ahead
    `predicted` values and their `predictive_variance`, and the `fitted` values (dates, m)."""

    loglik: float
    states: Array
    covariances: Array
    predicted: Array
    predictive_variance: Array
    fitted: Array


@dataclass(frozen=True, eq=False)
class CustomModel:
    """x[t] = transition(x[t−1], t) + w and y[t] = measurement(x[t], t) + v, for rows t from 0.

    transition returns (d,) and measurement (m,). process_covariance: (d, d), of w.
    noise: standard deviations of v, one number or (m,).
    """

    transition: Equation
    measurement: Equation
    process_covariance: ArrayLike
    noise: ArrayLike

    def simulate(self, n_rows: int, x0: ArrayLike, seed: int | None = None) -> tuple[Array, Array]:
        """States (n_rows, d) and observations (n_rows, m), from `x0` one step earlier."""
        (state, names), rng = _start(x0), generator(seed)
        d = len(state)
        root = square_root(check_covariance("process_covariance", self.process_covariance, names))
        states, values = [], []
        for t in range(n_rows):
            state = self._call("transition", state, t, d) + root @ rng.standard_normal(d)
            exact = self._call("measurement", state, t, None)
            states.append(state)
            values.append(rng.normal(exact, noise_levels(self.noise, pd.RangeIndex(len(exact)))))
        return np.array(states), np.array(values)

    def filter(
        self, observations: ArrayLike, x0: ArrayLike, p0: ArrayLike, method: str = "ekf"
    ) -> CustomResult:
        """Run the ekf (numerical slopes) or the ukf on (dates, m) observations, oldest first.

        NaN, pd.NA or a mask is a gap. Labelled noise is matched to the observations' columns.
        """
        push = _linearised if one_of("method", method, ("ekf", "ukf")) == "ekf" else _unscented
        table, (mean, names) = _observations(observations), _start(x0)
        values, d, m = as_floats("observation", table), len(mean), table.shape[1]
        cov = check_covariance("p0", p0, names)
        shock = check_covariance("process_covariance", self.process_covariance, names)
        noise = np.diag(noise_levels(self.noise, table.columns) ** 2)
        loglik, rows = 0.0, []
        for t, row in enumerate(values):
            mean, cov, _ = push(self._at("transition", t, d), mean, cov)
            cov = cov + shock
            measure = self._at("measurement", t, m)
            predicted, spread, cross = push(measure, mean, cov)
            spread, seen = spread + noise, ~np.isnan(row)
            error, block = (row - predicted)[seen], spread[np.ix_(seen, seen)]
            sign, logdet = np.linalg.slogdet(2 * np.pi * block)
            if sign <= 0:
                raise InputError(f"The observations of row {t} have no variance. Raise the noise.")
            loglik -= 0.5 * (logdet + error @ np.linalg.solve(block, error))
            gain = np.linalg.solve(block, cross[:, seen].T).T
            mean, cov = mean + gain @ error, cov - gain @ block @ gain.T
            cov = (cov + cov.T) / 2
            rows.append((mean, cov, predicted, np.diag(spread), measure(mean)))
        return CustomResult(float(loglik), *map(np.array, zip(*rows, strict=True)))

    def _at(self, name: str, t: int, size: int) -> Callable[[Array], Array]:
        return lambda state: self._call(name, state, t, size)

    def _call(self, name: str, state: Array, t: int, size: int | None) -> Array:
        result = np.atleast_1d(numbers(f"The {name} of row {t}", getattr(self, name)(state, t)))
        if result.shape != (size or len(result),):
            raise InputError(f"{name} must return shape ({size or 'm'},), but gave {result.shape}.")
        return result


def _observations(observations: ArrayLike) -> pd.DataFrame:
    data = unwrap("observations", observations)
    if len(shape := np.asarray(data, dtype=object).shape) != 2 or 0 in shape:
        raise InputError(f"observations must have shape (dates, m), not {shape}.")
    table = as_table("observations", data)
    if isinstance(table.index, pd.DatetimeIndex):
        check_rising(table.index.unique())  # The equations count rows, so a date may repeat.
    return table


def _start(x0: ArrayLike) -> tuple[Array, pd.Index]:
    """The first state, and its labels, which a labelled covariance must follow."""
    given = unwrap("x0", x0)
    state = np.atleast_1d(numbers("x0", given))
    return state, given.index if isinstance(given, pd.Series) else pd.RangeIndex(len(state))


def _linearised(f: Callable[[Array], Array], mean: Array, cov: Array) -> tuple[Array, Array, Array]:
    """Mean and covariance of f(x), and its covariance with x."""
    steps = 1e-5 * np.maximum(np.abs(mean), 1)
    slopes = np.array([f(mean + step) - f(mean - step) for step in np.diag(steps)]).T / (2 * steps)
    return f(mean), slopes @ cov @ slopes.T, cov @ slopes.T


def _unscented(f: Callable[[Array], Array], mean: Array, cov: Array) -> tuple[Array, Array, Array]:
    """The same from 2d sigma points (α = 1, β = 0, κ = 0)."""
    half = np.sqrt(len(mean)) * square_root(cov).T
    offsets = np.concatenate([half, -half])
    images = np.array([f(mean + offset) for offset in offsets])
    centred = images - images.mean(axis=0)
    return (
        images.mean(axis=0),
        centred.T @ centred / len(offsets),
        offsets.T @ centred / len(offsets),
    )
