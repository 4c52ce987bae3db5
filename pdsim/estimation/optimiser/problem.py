"""The log-likelihood of one panel as a function of θ, for many θ at once."""

from dataclasses import dataclass

import numpy as np

from pdsim.arrays import Array
from pdsim.estimation.optimiser.space import Space
from pdsim.filters import engine
from pdsim.filters.structs import Method, System, Trace
from pdsim.lanes import WIDTH, n_blocks
from pdsim.models.factors import correlation_matrix, factor_table

_ROUNDING = 1e-12  # A correlation matrix may have an eigenvalue this far below 0.
_BATCH_NUMBERS = 200_000  # Bounds the memory of one call of the kernel.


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

    @property
    def size(self) -> int:
        """Quotes × free parameters: what the cost of a step of a climb is proportional to."""
        return self.n_quotes * int(self.space.free.sum())

    def run(self, theta: Array, states: bool = False) -> Trace:
        """The filter pass of one θ."""
        return engine.run(self.packed, self.system(theta[None]), self.method, states)

    def system(self, thetas: Array) -> System:
        """The kernel's arrays for each row of `thetas`; NaN where the parameters are impossible."""
        layout, packed = self.space.layout, self.packed
        p = layout.split(thetas)
        correlation = correlation_matrix(p.correlations, layout.d)
        if layout.d > 2 and not self.space.partial:  # Partial correlations are always possible.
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

    def batches(self, count: int, threads: int) -> list[slice]:
        """The blocks of lanes that hold `count` parameter sets, a few at a time."""
        layout, packed, blocks = self.space.layout, self.packed, n_blocks(count)
        nodes = 0 if packed.rule is None else len(packed.rule.nodes)
        numbers = (len(packed.maturities) + nodes) * len(layout.monomials) + len(packed.quoted)
        size = max(1, min(_BATCH_NUMBERS // (numbers * WIDTH), -(-blocks // threads)))
        return [slice(start, min(start + size, blocks)) for start in range(0, blocks, size)]

    def evaluate(self, theta: Array) -> tuple[float, Trace]:
        """The log-likelihood of one θ, −∞ if it has none, and its pass."""
        with np.errstate(all="ignore"):
            trace = self.run(theta)
            total = float(trace.loglik.sum())
        return (total if np.isfinite(total) else -np.inf), trace
