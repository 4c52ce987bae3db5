"""The score and the Fisher information, from how the filter's innovations change with u.

The log-likelihood is −½·Σ (log 2πf + v²/f), over innovations v with variances f. Its derivatives
have the form of a least-squares problem with two rows for each quote (Harvey, 1989, chapter 3):

    jacobian J = (∂v/√f, ∂f/(f·√2))        residual r = (−z, (z² − 1)/√2), where z = v/√f
    score = J'·r                           Fisher information = J'·J

J comes from forward differences, at one filter pass for each parameter. Differencing the
log-likelihood itself would add an error as large as its sharp curvature.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from pdsim.arrays import Array
from pdsim.estimation.optimiser.problem import Problem
from pdsim.estimation.optimiser.sharing import Helpers
from pdsim.estimation.optimiser.sums import gram, weighted_sums
from pdsim.filters import engine
from pdsim.filters.structs import Comparison, Single, Trace
from pdsim.lanes import WIDTH, n_blocks

_DIFFERENCE = 1e-6  # In u. Rounding spoils a much smaller one, and curvature a much larger one.
_VALUE, _UNIT, _RESIDUAL = range(3)  # The columns of `Comparison.base`.


class Linearisation:
    """At u, whose θ gave the filter pass `trace`, with p free parameters.

    Another pass's displacement is (Δv/√f, Δf/(f·√2)) from this one. To first order it is J·Δu.

    Attributes
    ----------
    score, fisher : (p,) and (p, p) arrays
        They are J'·r and J'·J.
    """

    def __init__(
        self, problem: Problem, u: Array, theta: Array, trace: Trace, helpers: Helpers
    ) -> None:
        self._problem, self._base = problem, _base_of(trace)
        at_upper_bound, p = u + _DIFFERENCE > problem.space.bounds[1], len(u)
        self._steps = np.where(at_upper_bound, -_DIFFERENCE, _DIFFERENCE)
        # J, with each column still multiplied by its parameter's step.
        self._moves = np.empty((n_blocks(p), len(self._base), WIDTH), np.float32)
        thetas = problem.space.decode(u + np.diag(self._steps), theta)
        sums = np.zeros((n_blocks(p), 2, WIDTH))

        def fill(blocks: slice) -> None:
            comparison = Comparison(self._base, self._moves[blocks], sums[blocks])
            system = problem.system(thetas[_sets_in(blocks)])
            engine.compare(problem.packed, system, problem.method, comparison)

        _in_batches(problem, p, fill, helpers)
        gains = sums[:, 0].ravel()[:p]  # Of log-likelihood, to first order, from each step.
        # A step into impossible correlations shows no slope, and that entry then stays put.
        for impossible in np.flatnonzero(~np.isfinite(gains)).tolist():
            self._column(impossible)[:] = gains[impossible] = 0.0
        self.score = gains / self._steps
        self.fisher = gram(self._moves)[:p, :p] / (self._steps * self._steps[:, None])

    def nonlinearity(self, step: Array, trace: Trace) -> Array:
        """(p,): J'·(displacement − J·step), for the pass at u + `step`; 0 if v and f are linear."""
        rows = np.stack([trace.innovation[0], trace.variance[0]], axis=1).ravel()
        displacement = (rows - self._base[:, _VALUE]) * self._base[:, _UNIT]
        products = weighted_sums(self._moves, displacement)[: len(step)]
        return products / self._steps - self.fisher @ step

    def scores_by_date(self) -> Array:
        """(p, dates with quotes): the terms of J'·r, summed over each date's quotes."""
        firsts = 2 * np.unique(self._problem.packed.quotes.first)[:-1].astype(int)
        terms = (self._column(n) * self._base[:, _RESIDUAL] for n in range(len(self._steps)))
        return np.array([np.add.reduceat(own, firsts) for own in terms]) / self._steps[:, None]

    def _column(self, n: int) -> Single:
        return self._moves[n // WIDTH, :, n % WIDTH]


def excess(problem: Problem, trace: Trace, thetas: Array, helpers: Helpers) -> Array:
    """(k,): at each of k θ, its gain over the pass `trace`, + |displacement from that|² / 2."""
    base, out = _base_of(trace), np.empty(len(thetas))

    def fill(blocks: slice) -> None:
        sums, sets = np.zeros((blocks.stop - blocks.start, 2, WIDTH)), _sets_in(blocks)
        comparison = Comparison(base, np.empty((0, len(base), WIDTH), np.float32), sums)
        system = problem.system(thetas[sets])
        own = engine.compare(problem.packed, system, problem.method, comparison, loglik=True)
        # Date by date, as the difference of two totals would lose digits.
        out[sets] = (own - trace.loglik).sum(axis=1) + sums[:, 1].ravel()[: len(own)] / 2

    _in_batches(problem, len(thetas), fill, helpers)
    return out


def _in_batches(
    problem: Problem, count: int, fill: Callable[[slice], None], helpers: Helpers
) -> None:
    batches = problem.batches(count, threads=1 + helpers.count)
    helpers.run(partial(fill, blocks) for blocks in batches)


def _base_of(trace: Trace) -> Array:
    """`Comparison.base`, with the residual r as its weights."""
    v, f = trace.innovation[0], trace.variance[0]
    unit = 1 / np.sqrt(f)
    z = v * unit
    rows = v, unit, -z, f, np.sqrt(0.5) / f, (z * z - 1) * np.sqrt(0.5)
    return np.stack(rows, axis=1).reshape(-1, 3)


def _sets_in(blocks: slice) -> slice:
    return slice(blocks.start * WIDTH, blocks.stop * WIDTH)
