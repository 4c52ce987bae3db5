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
from pdsim.display import Card, Shown
from pdsim.errors import InputError
from pdsim.filters.run import check_covariance
from pdsim.models.factors import square_root
from pdsim.models.simulation import generator, noise_levels

Equation = Callable[[Array, int], ArrayLike]


@dataclass(frozen=True, eq=False, repr=False)
class CustomResult(Shown):
    """The result of `CustomModel.filter`, for d states and m observed series.

    Attributes
    ----------
    loglik : float
        The log-likelihood of the observations.
    states : ndarray of shape (dates, d)
        The state's mean, given the observations up to that row.
    covariances : ndarray of shape (dates, d, d)
        Its covariance.
    predicted : ndarray of shape (dates, m)
        Each observation as predicted from the earlier rows.
    predictive_variance : ndarray of shape (dates, m)
        Its variance around that prediction, with the noise.
    fitted : ndarray of shape (dates, m)
        The measurement at `states`.
    """

    loglik: float
    states: Array
    covariances: Array
    predicted: Array
    predictive_variance: Array
    fitted: Array

    def _card(self) -> Card:
        shapes = {name: f"shape {getattr(self, name).shape}" for name in ("states", "fitted")}
        return Card(f"loglik {self.loglik:.2f}", shapes, pd.DataFrame(self.states).add_prefix("x"))


@dataclass(frozen=True, eq=False)
class CustomModel:
    """A state-space model with equations of your own, to simulate and to filter.

    For rows t from 0, with d states x, m observed series y, and normal shocks w and v::

        x[t] = transition(x[t - 1], t) + w
        y[t] = measurement(x[t], t) + v

    It is plain NumPy, and far slower than `run_filter`. `fit` and `Market` do not take it.

    Parameters
    ----------
    transition : callable
        From the state, of shape (d,), and the row's number to the next state's mean, (d,).
    measurement : callable
        From the state and the row's number to the observations' mean, of shape (m,).
    process_covariance : array_like of shape (d, d)
        The covariance of w, over one row.
    noise : float or array_like of shape (m,)
        The standard deviations of v, whose entries are independent.

    Examples
    --------
    One mean-reverting log price, which is seen through noise:

    >>> import numpy as np
    >>> own = pdsim.CustomModel(lambda x, t: 0.9 * x, lambda x, t: 50 * np.exp(x), [[0.01]], 0.5)
    >>> states, prices = own.simulate(100, x0=[0], seed=1)
    >>> found = own.filter(prices, x0=[0], p0=[[0.05]], method="ukf")
    >>> bool(np.abs(found.states - states).mean() < 0.02)
    True
    """

    transition: Equation
    measurement: Equation
    process_covariance: ArrayLike
    noise: ArrayLike

    def simulate(self, n_rows: int, x0: ArrayLike, seed: int | None = None) -> tuple[Array, Array]:
        """Draw one path of the states, with its observations.

        Parameters
        ----------
        n_rows : int
            The number of steps.
        x0 : array_like of shape (d,)
            The state one step before the first row.
        seed : int, optional
            The same seed gives the same path. By default each call differs.

        Returns
        -------
        states : ndarray of shape (n_rows, d)
            The true states.
        observations : ndarray of shape (n_rows, m)
            Their measurements, with noise.
        """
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
        """Estimate the state on each row with the extended or the unscented Kalman filter.

        Parameters
        ----------
        observations : array_like or DataFrame of shape (dates, m)
            The oldest row comes first. NaN, pd.NA or a mask is a gap. If the model's `noise` has
            labels, they are matched to the columns.
        x0 : array_like of shape (d,)
            The state's mean one step before the first row.
        p0 : array_like of shape (d, d)
            Its covariance then.
        method : {"ekf", "ukf"}, default "ekf"
            The extended filter takes its slopes by differences, and the unscented one uses 2d
            sigma points.

        Returns
        -------
        CustomResult
            The filtered states, the predictions and the log-likelihood.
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
            predicted, variance, cross = push(measure, mean, cov)
            variance, seen = variance + noise, ~np.isnan(row)
            error, block = (row - predicted)[seen], variance[np.ix_(seen, seen)]
            sign, logdet = np.linalg.slogdet(2 * np.pi * block)
            if sign <= 0:
                raise InputError(
                    f"The observations of row {t} have no variance. Raise the noise.",
                    kind="argument",
                )
            loglik -= 0.5 * (logdet + error @ np.linalg.solve(block, error))
            gain = np.linalg.solve(block, cross[:, seen].T).T
            mean, cov = mean + gain @ error, cov - gain @ block @ gain.T
            cov = (cov + cov.T) / 2
            rows.append((mean, cov, predicted, np.diag(variance), measure(mean)))
        return CustomResult(float(loglik), *map(np.array, zip(*rows, strict=True)))

    def _at(self, name: str, t: int, size: int) -> Callable[[Array], Array]:
        return lambda state: self._call(name, state, t, size)

    def _call(self, name: str, state: Array, t: int, size: int | None) -> Array:
        result = np.atleast_1d(numbers(f"The {name} of row {t}", getattr(self, name)(state, t)))
        if result.shape != (size or len(result),):
            raise InputError(
                f"{name} must return shape ({size or 'm'},), but gave {result.shape}.",
                kind="argument",
                place=name,
            )
        return result


def _observations(observations: ArrayLike) -> pd.DataFrame:
    data = unwrap("observations", observations)
    if len(shape := np.asarray(data, dtype=object).shape) != 2 or 0 in shape:
        raise InputError(
            f"observations must have shape (dates, m), not {shape}.",
            kind="argument",
            place="observations",
        )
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
