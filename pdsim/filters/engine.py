"""From a panel and parameters to the kernel's arrays, and one call of the kernel."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from weakref import WeakKeyDictionary

import numpy as np

from pdsim.arrays import Array, Mask
from pdsim.data.delivery import Periods, periods_of
from pdsim.data.inputs.arguments import one_of
from pdsim.data.inputs.edits import Watch
from pdsim.data.labels.row_labels import cell_name, first_cell
from pdsim.data.overlaps import informative
from pdsim.data.panel import Panel, check_panel
from pdsim.data.rolls import follow
from pdsim.errors import InputError, offer
from pdsim.filters.kernels import extended_passes, linear_passes, spread, unscented_passes
from pdsim.filters.structs import Comparison, Index, Method, Quotes, System, Trace, Work
from pdsim.lanes import WIDTH, n_blocks
from pdsim.models import polynomials
from pdsim.models.averaging import NODES, MeanRule, mean_quote, mean_rule
from pdsim.models.conventions import LOGNORMAL, Convention
from pdsim.models.gaussian import fill_tables
from pdsim.models.persistence import ar1_coefficient, find_links
from pdsim.models.seasonality import harmonics, harmonics_across, panel_days

METHODS = ("kf", "ekf", "ukf", "iekf")
_TOLERANCE = 1e-10
_NO_COMPARISON = Comparison(
    np.empty((0, 3)), np.empty((0, 0, WIDTH), np.float32), np.empty((0, 2, WIDTH))
)


@dataclass(frozen=True)
class Packed:
    """A panel as the kernel reads it. Each quote's noise level is, at first, its column.

    Of quotes with delivery periods it holds only those that the others do not imply.
    """

    quotes: Quotes
    quoted: Mask  # (dates, contracts)
    steps: Array  # distinct, in years
    maturities: Array  # distinct, in years
    lags: Array  # distinct years since a previous quote; empty unless errors persist
    harmonics: Array  # (2·harmonics, distinct delivery days), or at the nodes of each period
    lengths: Array | None = None  # of the period that begins at each of `maturities`, in years

    @cached_property
    def rule(self) -> MeanRule | None:
        """How to average the loadings over the periods, if there are any."""
        return None if self.lengths is None else mean_rule(self.maturities, self.lengths)


_packed: WeakKeyDictionary[Watch, dict[tuple[Convention, int, bool], Packed]] = WeakKeyDictionary()


def pack(panel: Panel, convention: Convention, n_harmonics: int, persistent: bool) -> Packed:
    """The packed panel, kept until the panel is edited: packing costs more than a filter pass."""
    known, key = _packed.setdefault(check_panel(panel), {}), (convention, n_harmonics, persistent)
    if key not in known:
        known[key] = _pack(panel, *key)
    return known[key]


def observed(panel: Panel, convention: Convention) -> Array:
    """(dates, contracts) prices, or their logs."""
    prices = panel.prices.to_numpy()
    if not convention.allows_negative and (bad := prices <= 0).any():
        raise InputError(
            f"The price {first_cell(bad, *panel.prices.axes)} is {prices[bad][0]:g}, and "
            "Schwartz-Smith needs prices above 0.",
            kind="not-positive",
            place=cell_name(bad, *panel.prices.axes),
            offers=[offer("Use the polynomial model, which allows them.", "model")],
            answers=["polynomial"],
        )
    return convention.observe(prices)


def method_name(method: str | None, degree: int) -> str:
    """`method` if it suits the degree; by default kf for a linear model, else iekf."""
    if method is None:
        return "kf" if degree == 1 else "iekf"
    if one_of("method", method, METHODS) == "kf" and degree > 1:
        raise InputError(
            f"kf needs a linear model, but this polynomial has degree {degree}. "
            "Use iekf, ekf or ukf.",
            kind="argument",
            place="method",
        )
    return method


@cache
def kernel_method(name: str, d: int, degree: int, persistent: bool) -> Method:
    """The kernel's settings for a checked method name."""
    tolerance = _TOLERANCE if name == "iekf" and degree > 1 else np.inf
    factors, basis = (0,) * d, polynomials.basis_tables(d, degree)
    state = factors + factors if persistent else factors
    return Method(factors, state, basis, tolerance, tolerance, name == "ukf")


def iterating_first_date(method: Method) -> Method:
    """The EKF, iterated on its first date alone, where the wide p0 makes one update poor."""
    return method._replace(tolerance=np.inf, first_tolerance=_TOLERANCE, unscented=False)


def build_system(
    packed: Packed,
    convention: Convention,
    method: Method,
    *,
    factors: Array,
    alpha: Array,
    seasonality: Array,
    noise: Array,
    half_life: Array | float,
    x0: Array,
    correlated_pricing: bool = True,
) -> System:
    """The arrays of k parameter sets, with the long-run covariance as p0.

    Every array has that leading axis, and `factors` is a `factor_table`. `half_life` (k, 1), or one
    number, is read only if the panel was packed for persistent errors.
    """
    (k, terms), d, n_steps = alpha.shape, len(method.factors), len(packed.steps)
    rule = packed.rule
    maturities = packed.maturities if rule is None else rule.nodes
    decay, shift, shock, loadings, p0 = tables = (
        np.empty((k, n_steps, d)),
        np.empty((k, n_steps, d)),
        np.empty((k, n_steps, d, d)),
        np.empty((k, len(maturities), terms)),
        np.empty((k, d, d)),
    )
    # Copies are writable and in C order. One array type means one compilation.
    model = (
        method.factors,
        factors,
        alpha.copy(),
        convention == LOGNORMAL,
        correlated_pricing,
        method.basis,
    )
    fill_tables(*model, (packed.steps, maturities), np.empty((2, terms)), tables)
    season = np.zeros((k, packed.harmonics.shape[1]))
    if seasonality.size:  # Not @: that would bring in BLAS, whose own threads fight the search's.
        np.einsum("kh,hn->kn", seasonality, packed.harmonics, out=season)
    if rule is not None:
        loadings = rule.means(loadings)
        season = mean_quote(convention, season.reshape(k, -1, len(NODES)))
    phi = ar1_coefficient(packed.lags[None], half_life) if packed.lags.size else np.empty((k, 0))
    variance = np.square(noise, order="C")
    return System(decay, shift, shock, loadings, season, variance, phi, x0.copy(), p0)


def run(
    packed: Packed, system: System, method: Method, states: bool = False, innovations: bool = True
) -> Trace:
    """The filter pass of one parameter set, with its `states` and `innovations` if asked."""
    trace = _empty_trace(packed, method, 1, innovations, states)
    _passes(packed, system, method, trace, _NO_COMPARISON)
    return trace


def compare(
    packed: Packed, system: System, method: Method, comparison: Comparison, loglik: bool = False
) -> Array:
    """Fill in a `comparison` for k parameter sets. Returns their `loglik` (k, dates), if asked."""
    trace = _empty_trace(packed, method, len(system.x0) * loglik, False, False)
    _passes(packed, system, method, trace, comparison)
    return trace.loglik


def _empty_trace(packed: Packed, method: Method, k: int, innovations: bool, states: bool) -> Trace:
    n_dates, n, size = len(packed.quotes.step), len(packed.quotes.value), len(method.state)
    return Trace(
        loglik=np.empty((k, n_dates)),
        innovation=np.empty((k * innovations, n)),
        variance=np.empty((k * innovations, n)),
        mean=np.empty((k * states, n_dates, size)),
        covariance=np.empty((k * states, n_dates, size, size)),
    )


def _passes(
    packed: Packed, system: System, method: Method, trace: Trace, comparison: Comparison
) -> None:
    work = Work(
        terms=np.empty((2, 2 * len(method.state) + 1, len(method.basis.powers), WIDTH)),
        rows=np.empty((2 * packed.quoted.shape[1], WIDTH)),
        density=np.empty((2, WIDTH)),
    )
    sets = _side_by_side(system)
    _kernel(method)(packed.quotes, sets, method, work, trace, comparison)


def _side_by_side(system: System) -> System:
    """Each table, from (k, ...) to (blocks, ..., lanes)."""
    k, blocks, tables = len(system.x0), n_blocks(len(system.x0)), []
    for table in system:
        tables.append(out := np.empty((blocks, *table.shape[1:], WIDTH)))
        if table.size:
            spread(table.reshape(k, -1), out.reshape(blocks, -1, WIDTH))
    return System._make(tables)


def is_linear(method: Method) -> bool:
    """Whether the basis is just a constant and the factors."""
    return len(method.basis.powers) == len(method.factors) + 1


def is_compiled(method: Method) -> bool:
    """Whether this process has that filter ready."""
    signatures = getattr(_kernel(method), "signatures", None)
    sizes = [len(method.factors), len(method.state)]
    return signatures is None or any([len(m[0]), len(m[1])] == sizes for _, _, m, *_ in signatures)


def _kernel(method: Method) -> Callable[..., None]:
    if is_linear(method):
        return linear_passes  # On a linear model, every method is the Kalman filter.
    return unscented_passes if method.unscented else extended_passes


def _pack(panel: Panel, convention: Convention, n_harmonics: int, persistent: bool) -> Packed:
    values, quoted = observed(panel, convention), informative(panel)
    rows, columns = np.nonzero(quoted)
    steps, step = distinct(panel.steps)
    days, lengths = panel_days(panel)[quoted] if n_harmonics else np.zeros(len(rows)), None
    if periods := periods_of(panel):
        maturities, lengths, maturity = _distinct_pairs(periods.starts[quoted], periods, quoted)
        days, spans, delivery = _distinct_pairs(days, periods, quoted)
        table = harmonics_across(days, spans, n_harmonics).reshape(days.size * len(NODES), -1)
    else:
        maturities, maturity = distinct(panel.maturities.to_numpy()[quoted])
        days, delivery = distinct(days)
        table = harmonics(days, n_harmonics)
    first = np.concatenate([[0], quoted.sum(axis=1).cumsum()]).astype(np.uint32)
    previous, since = np.empty(0, np.uint32), np.empty(0)
    if persistent:
        links, own = find_links(panel), np.arange(len(rows))
        places = follow(quoted.cumsum().reshape(quoted.shape) - 1.0, links.rows, links.columns)
        previous = np.where(np.isnan(places[quoted]), own, places[quoted]).astype(np.uint32)
        since = links.years[quoted]
    lags, lag = distinct(since)
    groups = columns.astype(np.uint32)
    quotes = Quotes(first, step, values[quoted], maturity, delivery, groups, previous, lag)
    return Packed(quotes, quoted, steps, maturities, lags, table.T.copy(), lengths)


def _distinct_pairs(starts: Array, periods: Periods, quoted: Mask) -> tuple[Array, Array, Index]:
    """`distinct` for the `quoted` periods, which begin at `starts`: those, lengths and places."""
    pairs, place = np.unique(starts + 1j * periods.lengths[quoted], return_inverse=True)
    return pairs.real, pairs.imag, place.astype(np.uint32)


def distinct(values: Array) -> tuple[Array, Index]:
    """The distinct values, counting as one those that differ by rounding error; and where among
    them each value is."""
    _, first, place = np.unique(values.round(13), return_index=True, return_inverse=True)
    return values[first], place.astype(np.uint32)
