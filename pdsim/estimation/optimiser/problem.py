"""The log-likelihood of one panel as a function of θ, for many θ at once."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pdsim.arrays import Array
from pdsim.estimation.optimiser.space import Space
from pdsim.filters import engine
from pdsim.filters.structs import Method, System, Trace
from pdsim.models.factors import correlation_matrix, factor_table

_ROUNDING = 1e-12  # A correlation matrix may have an eigenvalue this far below 0.
_BATCH_NUMBERS = 1_000_000  # Bounds the memory of one call of the kernel.


@dataclass(frozen=True)
class Problem:
    """The quotes, the filter, and the coordinates. It is plain data, to send to another process."""

    packed: engine.Packed
    method: Method
    space: Space

    @property
    def n_quotes(self) -> int:
        """What the cost of a pass is proportional to."""
        return len(self.packed.quotes.value)

    def run(self, thetas: Array, states: bool = False) -> Trace:
        """A filter pass for each row of `thetas`."""
        return engine.run(self.packed, self.system(thetas), self.method, states)

    def system(self, thetas: Array) -> System:
        """The kernel's arrays for each row of `thetas`; NaN where the parameters are impossible."""
        layout, packed = self.space.layout, self.packed
        p = layout.split(thetas)
        correlation = correlation_matrix(p.correlations, layout.d)
        if layout.d > 2:
            correlation[np.linalg.eigvalsh(np.nan_to_num(correlation))[:, 0] < -_ROUNDING] = np.nan
        return engine.build_system(
            packed,
            layout.convention,
            self.method,
            factors=factor_table(p.rates, p.drifts, p.volatilities, p.premia, correlation),
            alpha=p.alpha,
            seasonality=p.seasonality,
            noise=p.noise,
            half_life=p.half_life,
            x0=p.x0,
        )

    def batches(self, thetas: Array) -> Iterator[tuple[slice, Trace]]:
        """`run` for many rows, a few at a time."""
        layout, packed = self.space.layout, self.packed
        nodes = 0 if packed.rule is None else len(packed.rule.nodes)
        tables = (len(packed.maturities) + nodes) * len(layout.monomials)
        size = max(1, _BATCH_NUMBERS // (2 * len(packed.quotes.value) + tables))
        for start in range(0, len(thetas), size):
            rows = slice(start, start + size)
            yield rows, self.run(thetas[rows])

    def evaluate(self, theta: Array) -> tuple[float, Trace]:
        """The log-likelihood of one θ, −∞ if it has none, and its pass."""
        with np.errstate(all="ignore"):
            trace = self.run(theta[None])
            total = float(trace.loglik.sum())
        return (total if np.isfinite(total) else -np.inf), trace
