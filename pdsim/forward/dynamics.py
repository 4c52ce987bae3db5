"""How quotes move. Prices, Greeks, scenarios, fans and hedges all come from these dynamics.

As in Heath, Jarrow and Morton (1992), the quote of the contract that expires at T (its log, for
Schwartz-Smith) moves by

    dy(t, T) = a(t, T) · [ slopes(T − t)·σ dW(t) + s(T − t) dZ(t, T) ]

and by the drift that keeps the price's mean. The first term is the fit's factors, and the second is
the contract's own shocks, which never fade. So under the pricing measure every futures price is a
martingale. An expiry between two listed ones takes a mix of their shocks, and the spot is y(t, t).

Where contracts deliver over periods, y is of the month that begins at T, with its mean slopes. A
quarter or a year is then a weighted mean of its months.

Quoted options may add a smile, which then reshapes the distribution of each price at each time.
"""

from dataclasses import dataclass, field

import numpy as np

from pdsim.arrays import Array
from pdsim.forward.fixings import Fixings
from pdsim.forward.own_shocks import NO_OWN_SHOCKS, OwnShocks
from pdsim.forward.schedule import EVERY_MONTH, Anchors, Schedule
from pdsim.forward.surface import Surface
from pdsim.forward.volatility.multiplier import Constant, Volatility
from pdsim.models import gaussian, polynomials
from pdsim.models.averaging import gauss_legendre
from pdsim.models.curves import Model, loadings_after, pricing_dynamics, pricing_law
from pdsim.models.factors import factor_covariance

REAL, RISK_NEUTRAL = MEASURES = ("real", "risk-neutral")
# Nodes and weights. Four follow exp(−κτ) through a month to 1e-6, up to κ = 30.
_AN_INSTANT, _ACROSS_A_MONTH = (np.zeros(1), np.ones(1)), gauss_legendre(4)


@dataclass(frozen=True, eq=False)
class Dynamics:
    """How the curve moves from today on. It holds no prices: the caller says where they start.

    Attributes
    ----------
    model : Model
        The factors, and how quotes depend on them.
    state : (d,) array
        Today's factors.
    schedule : Schedule
        When the listed contracts expire.
    own : OwnShocks
        s and the correlation of Z.
    volatility : Volatility
        a(t, T).
    scale : float
        One more factor on every move of a price, which the user sets and vega bumps.
    state_covariance : (d, d) array or None
        The uncertainty of `state`, if that is to count.
    surface : Surface or None
        The options that the volatility was made to agree with, and their smiles.
    delivery : float
        The years for which each contract delivers: a month, or 0 if the market has no periods.
    """

    model: Model
    state: Array
    schedule: Schedule = EVERY_MONTH
    own: OwnShocks = NO_OWN_SHOCKS
    volatility: Volatility = field(default_factory=Constant)
    scale: float = 1.0
    state_covariance: Array | None = None
    surface: Surface | None = None
    delivery: float = 0.0

    def loadings(self, maturities: Array) -> Array:
        """Return the (n, terms) loadings of contracts of those `maturities`, without the season."""
        return self.model.loadings(maturities, self.delivery)

    def fixings(self, times: Array, maturities: Array, measure: str = RISK_NEUTRAL) -> Fixings:
        """Return the joint distribution of n quotes, before any `scale`.

        Parameters
        ----------
        times : (n,) array
            When each is observed, in years. They must not fall, if covariances are to be used.
        maturities : (n,) array
            When each one's contract expires, which must not be before its time but for rounding.
        measure : str
            "risk-neutral", or "real" for the factors' fitted drift.
        """
        model, anchors = self.model, self.schedule.anchors(maturities)
        speeds, drifts, shocks = self.factor_dynamics(measure)
        edges = self.period_edges(times.max())
        multipliers, own_volatilities = self.by_period(edges, anchors)
        # What each period's shocks leave at each time: ∫ Σᵢⱼ·exp(−(κᵢ + κⱼ)·(t − u)) du.
        elapsed = np.minimum(edges, times[:, None])
        durations, since = np.diff(elapsed, axis=1), times[:, None] - elapsed[:, 1:]
        pair_speeds = speeds[:, None] + speeds + 1e-200
        accrued = -np.expm1(-pair_speeds * durations[..., None, None]) * (shocks / pair_speeds)
        accrued *= np.exp(-pair_speeds * since[..., None, None])
        start = 0 * shocks if self.state_covariance is None else self.state_covariance
        mean, start = gaussian.advance(
            gaussian.transition(speeds, drifts, 0 * shocks, times), self.state, start
        )
        multipliers = anchors.mix(multipliers)
        added = np.einsum("np,npab->abn", multipliers**2 - 1, accrued)
        fixed = Fixings(
            model,
            times,
            self._loadings_at((maturities - times).clip(0), added),
            mean,
            start,
            multipliers,
            accrued,
            durations,
            anchors.weights[..., None] * own_volatilities[anchors.places],
            anchors.places,
            self.own_correlation(anchors),
        )
        shapes = self.surface.shapes_at(times, maturities) if self.surface else None
        return fixed if shapes is None else fixed.with_smiles(shapes)

    def period_fixings(
        self,
        times: Array,
        maturities: Array,
        shares: Array,
        forwards: Array,
        measure: str = RISK_NEUTRAL,
    ) -> Fixings:
        """Return the distribution of one delivery period's quote, at each of the rising `times`.

        Its months have those `maturities`, those `shares` of its volume, and today's `forwards`.
        """
        slope = self.model.convention.slope
        weights = shares * slope(forwards) / slope(shares @ forwards)
        each = times.repeat(len(maturities)), np.tile(maturities, len(times))
        fixed = self.fixings(*each, measure).merged(weights)
        if self.surface and (own := self.surface.of_period(maturities)):
            return fixed.rescaled(*own.at(times))
        return fixed

    def change_covariance(self, maturities: Array, prices: Array, step: float) -> Array:
        """Return the (n, n) covariance of n contracts' price changes over a row of `step` years.

        A position is marked at quotes, so this adds their bounce, which prices leave out.
        """
        model, anchors = self.model, self.schedule.anchors(maturities)
        listed = anchors.maturities
        today = self.volatility.multiplier(np.array([step / 2]), listed)[:, 0]
        slopes = self.loadings(maturities) @ polynomials.basis_gradient(self.state, model.degree)
        slopes *= anchors.mix(today)[:, None]
        covariance = step * factor_covariance(model.factors, slopes)
        correlation = self.own_correlation(anchors)
        for sizes in (np.sqrt(step) * today * self.own.volatility(listed), self.own.bounce(listed)):
            exposures = anchors.mix(np.diag(sizes))
            covariance += exposures @ correlation @ exposures.T
        slope = model.convention.slope(prices)
        return covariance * np.outer(slope, slope)

    def mean_multiplier(self, times: Array, maturities: Array) -> Array:
        """Return the root mean square (n,) of a, for each of `maturities` up to its time."""
        anchors = self.schedule.anchors(maturities)
        times = times.clip(1e-9)  # At a time of 0, that is today's.
        edges = np.concatenate([[0], self.volatility.breaks(times.max()), [times.max()]])
        durations = np.diff(np.minimum(edges, times[:, None]), axis=1)
        listed = self.volatility.multiplier((edges[1:] + edges[:-1]) / 2, anchors.maturities)
        return np.sqrt(np.vecdot(anchors.mix(listed) ** 2, durations) / times)

    def factor_dynamics(self, measure: str) -> tuple[Array, Array, Array]:
        """Return the factors' speeds (d,), drifts (d,) and shocks' covariance (d, d), per year."""
        factors = self.model.factors
        if measure == REAL:
            return factors.rates, factors.drifts, factors.covariance
        return pricing_dynamics(self.model)

    def period_edges(self, until: float) -> Array:
        """Return the times from 0 to `until`, between which a and s are constant."""
        rolls = self.schedule.expiries(until) if self.own.variances.any() else np.empty(0)
        breaks = self.volatility.breaks(until)
        return np.sort(np.concatenate([[0, until], breaks, rolls[rolls < until]]))

    def by_period(self, edges: Array, anchors: Anchors) -> tuple[Array, Array]:
        """Return a and a·s, (anchors or 1, periods) and (anchors, periods), between `edges`.

        A contract has the s of its place on the curve, which is one nearer after each roll.
        """
        middles, listed = (edges[1:] + edges[:-1]) / 2, anchors.maturities
        fronts = self.schedule.expiries(edges[-1])
        rolled = fronts[np.searchsorted(fronts, middles).clip(max=len(fronts) - 1)] - fronts[0]
        sizes = self.own.volatility(listed[:, None] - rolled)
        multipliers = self.volatility.multiplier(middles, listed)
        return multipliers, multipliers * sizes

    def own_correlation(self, anchors: Anchors) -> Array:
        """Return the (anchors, anchors) correlation of Z."""
        sources = self.own.sources(anchors.maturities)
        return self.own.correlation(sources[:, None] - sources)

    def _loadings_at(self, left: Array, added: Array) -> Array:
        """(n, terms) with so many years `left`, once a has `added` that (d, d, n) variance to x.

        A polynomial stays a martingale if the variance that a adds by the fixing is taken out of
        the variance that its loadings allow for afterwards. With a = 1 they are the model's own.
        """
        model, total = self.model, np.zeros(())
        for node, weight in zip(*_ACROSS_A_MONTH if self.delivery else _AN_INSTANT, strict=True):
            later = pricing_law(model, left + node * self.delivery)
            covariance = later.covariance - later.decay[:, None] * later.decay * added
            later = later._replace(covariance=covariance)
            total = total + weight * loadings_after(model, later)
        return total.T
