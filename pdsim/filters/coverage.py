"""The coverage test: do the filter's 95% bands hold 95% of simulated points?"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pdsim.arrays import Array
from pdsim.data.inputs.arguments import whole
from pdsim.data.panel import like
from pdsim.display import Card, Shown
from pdsim.errors import InputError
from pdsim.filters import engine, moments
from pdsim.filters.run import prepare
from pdsim.filters.structs import Method, System
from pdsim.models.curves import Model, panel_loadings, quote_values
from pdsim.models.persistence import check_half_life
from pdsim.models.simulation import (
    LARGEST_PRICE,
    Simulation,
    draw,
    generator,
    noise_levels,
    schedule,
)

_BATCH_QUOTES = 100_000  # Bounds the memory, whatever the number of trajectories.


@dataclass(frozen=True, eq=False, repr=False)
class Coverage(Shown):
    """How often a filter's 95% bands held simulated points, from `coverage_test`.

    `calibrated` is the verdict. "The paper" is "PDSim", by He, Kordzakhia, Peters and Shevchenko.
    Its band has the width of a prediction but lies around the filtered price, so it holds more
    than 95% of the quotes even when the filter is exact.

    Attributes
    ----------
    rates : DataFrame
        A row for each trajectory, with the share of its points inside each band. `predictive` is
        of the quotes, in the one-step-ahead band, without the first day. `paper` is of the quotes,
        in the paper's band; where errors persist, its centre includes what remains of the last
        one. `chi`, `xi` and so on are of the true factors, in their filtered bands.
    best, worst : Simulation
        The trajectories with the highest and the lowest `predictive` share.
    """

    rates: pd.DataFrame
    best: Simulation
    worst: Simulation

    @property
    def paper_coverage(self) -> float:
        """The mean share of the quotes inside the paper's band."""
        return float(self.rates["paper"].mean())

    @property
    def paper_rate(self) -> float:
        """The paper's measure: the share of trajectories with over 95% of points in its band."""
        return float((self.rates["paper"] > 0.95).mean())

    @property
    def paper_passed(self) -> bool:
        """The paper's verdict, which is whether `paper_rate` is above 95%."""
        return self.paper_rate > 0.95

    @property
    def predictive_coverage(self) -> float:
        """The mean share of quotes inside the one-step-ahead band: 0.95 for an exact filter."""
        return float(self.rates["predictive"].mean())

    @property
    def predictive_error(self) -> float:
        """The standard error of `predictive_coverage`."""
        return float(self.rates["predictive"].sem())

    @property
    def calibrated(self) -> bool:
        """Whether `predictive_coverage` lies within three standard errors of 0.95."""
        return abs(self.predictive_coverage - 0.95) <= 3 * self.predictive_error

    @property
    def factor_coverage(self) -> pd.Series:
        """The mean share of each true factor inside its filtered band."""
        return self.rates.drop(columns=["paper", "predictive"]).mean()

    def _card(self) -> Card:
        headline = f"{self.predictive_coverage:.1%} of quotes inside the 95% predictive band"
        figures = {
            "predictive_error": f"{self.predictive_error:.2%}, from {len(self.rates):,} paths",
            "paper_coverage": f"{self.paper_coverage:.1%}",
            "factor_coverage": ", ".join(f"{k} {v:.1%}" for k, v in self.factor_coverage.items()),
        }
        warning = "That is over three standard errors from 95%." * (not self.calibrated)
        return Card(headline, figures, self.rates.agg(["mean", "min", "max"]), warning)


def coverage_test(
    model: Model,
    n_trajectories: int = 100,
    seed: int | None = None,
    *,
    n_days: int = 100,
    n_contracts: int = 10,
    noise: ArrayLike | None = None,
    method: str | None = None,
    x0: ArrayLike | None = None,
    noise_half_life: float = 0.0,
    filter_half_life: float | None = None,
    periods: Sequence[int] | None = None,
) -> Coverage:
    """Test whether the filter's 95% bands hold 95% of simulated prices and factors.

    Each trajectory is simulated as by `simulate`, and filtered with the true parameters.

    Parameters
    ----------
    model : SchwartzSmith or PolynomialDiffusion
        The model to simulate and to filter with.
    n_trajectories : int, default 100
        The number of simulations, at least 2.
    seed : int, optional
        The same seed gives the same result. By default each call differs.
    n_days : int, default 100
        The rows of each simulation, which are 1/360 of a year apart.
    n_contracts : int, default 10
        The number of monthly contracts.
    noise : float or array_like of shape (contracts,), optional
        The standard deviation of the pricing errors, as in `simulate`.
    method : {"kf", "ekf", "ukf", "iekf"}, optional
        The filter, as in `run_filter`.
    x0 : array_like of shape (factors,), optional
        The factors one step before the first row. By default they are at their long-run mean.
    noise_half_life : float, default 0
        The years in which a simulated pricing error fades by half; 0 for independent errors.
    filter_half_life : float, optional
        What the filter takes that half-life to be. By default it knows the truth. Give 0 to see
        what it costs to ignore that errors persist.
    periods : sequence of three int, optional
        The numbers of months, quarters and years to quote in place of `n_contracts`, as in
        `simulate`. Quotes that the others imply are not counted.

    Returns
    -------
    Coverage
        The share of points inside each band, and the verdict `calibrated`.

    Examples
    --------
    >>> coverage = pdsim.coverage_test(model, 50, seed=1)
    >>> round(coverage.predictive_coverage, 2), coverage.calibrated
    (0.95, True)
    """
    count = whole("n_trajectories", n_trajectories, 2)
    empty = schedule(whole("n_days", n_days, 2), n_contracts, periods=periods)
    sd, rng = noise_levels(noise, empty.prices.columns), generator(seed)
    half_life = check_half_life(noise_half_life)
    assumed = half_life if filter_half_life is None else check_half_life(filter_half_life)
    inputs = prepare(model, empty, sd, method, x0, None, assumed)
    table = panel_loadings(model, empty)
    batch = max(1, _BATCH_QUOTES // empty.prices.size)
    rates: list[Array] = []
    extremes = []
    for done in range(0, count, batch):
        states, quotes = draw(model, empty, sd, half_life, x0, min(batch, count - done), rng)
        if not (np.abs(model.convention.price(quotes)) < LARGEST_PRICE).all():
            raise InputError(
                "A trajectory overflowed. Lower the volatilities, the drift or the number of days.",
                kind="overflow",
            )
        ahead = moments.with_persistent_errors(empty, assumed, table, quotes, sd**2)
        rates.append(_shares(model.degree, inputs, ahead, states, quotes))
        shares = rates[-1][:, 1]
        extremes += [
            (shares[n], states[n].copy(), quotes[n].copy())
            for n in (shares.argmin(), shares.argmax())
        ]
        extremes = [pick(extremes, key=lambda found: found[0]) for pick in (min, max)]
    names = model.factors.names
    worst, best = (
        Simulation(
            like(empty, model.convention.price(quotes)),
            pd.DataFrame(states, empty.prices.index, names),
            sd,
            half_life,
        )
        for _, states, quotes in extremes
    )
    shown = pd.DataFrame(np.concatenate(rates), columns=["paper", "predictive", *names])
    return Coverage(shown.set_axis(pd.RangeIndex(1, count + 1, name="trajectory")), best, worst)


def _shares(
    degree: int,
    inputs: tuple[engine.Packed, System, Method],
    persisting: tuple[Array, Array, Array],
    states: Array,
    quotes: Array,
) -> Array:
    """(trajectories, 2 + d): the columns of `Coverage.rates`.

    `inputs` come from `prepare`, and `persisting` from `moments.with_persistent_errors`.
    """
    (packed, system, method), (loadings, lasting, fresh) = inputs, persisting
    d, size = len(method.factors), len(method.state)
    mean, cov = np.empty((*quotes.shape[:2], size)), np.empty((*quotes.shape[:2], size, size))
    for n, values in enumerate(quotes):
        own = replace(packed, quotes=packed.quotes._replace(value=values[packed.quoted]))
        trace = engine.run(own, system, method, states=True)
        mean[n], cov[n] = trace.mean[0], trace.covariance[0]
    ahead = moments.predict(moments.transition(packed.quotes, system, size), system, mean, cov)
    predicted, variance = moments.quote_moments(loadings, d, degree, *ahead, method.unscented)
    width = moments.Z95 * np.sqrt(variance + fresh)
    paper = np.abs(quotes - lasting - quote_values(loadings, d, degree, mean)) <= width
    predictive = np.abs(quotes - lasting - predicted) <= width
    mean, cov = moments.todays(d, mean, cov)
    state_width = moments.Z95 * np.sqrt(np.einsum("...ii->...i", cov).clip(0))
    factors = np.abs(states - mean) <= state_width + 1e-9  # A factor known exactly is covered.
    shares = paper[:, packed.quoted], predictive[:, 1:][:, packed.quoted[1:]], factors
    return np.column_stack([inside.mean(axis=1) for inside in shares])
