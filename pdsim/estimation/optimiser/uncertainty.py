"""Standard errors of the reported parameters, and words where there can be none.

With the observed information H, each date's score s, and the slopes G of the reported parameters
in u (the delta method), their covariance is

    G·H⁻¹·G'                        if the model is right;
    G·H⁻¹·(Σ s·s')·H⁻¹·G'           otherwise: the sandwich of White (1982), called robust.
"""

import numpy as np
import pandas as pd

from pdsim.arrays import Array, Mask
from pdsim.estimation.optimiser.constraints import Constraints
from pdsim.estimation.optimiser.curvature import Stop, curvature_at
from pdsim.estimation.optimiser.problem import Problem
from pdsim.estimation.optimiser.sharing import ALONE, Helpers
from pdsim.filters.moments import Z95

COLUMNS = ["estimate", "se", "lower", "upper", "robust_se", "robust_lower", "robust_upper", "note"]
STOPPED, FLAT, NORMALISED = (
    "search was stopped",
    "not identified by these data",
    "set by the normalisation",
)
_ON_BOUND = 1e-9  # In u.
_DIFFERENCE = 1e-7  # In u, for G. It takes no filter pass, so it can be smaller than the score's.
# A rate, volatility or correlation whose u is a logarithm: beyond this error, e⁵, it is unknown.
_WIDEST_LOG = 5.0


def estimates(
    problem: Problem, rules: Constraints, theta: Array, stop: Stop, helpers: Helpers = ALONE
) -> pd.DataFrame:
    """A row for each parameter that users see, at the optimum `theta` of the search.

    Once `stop` says so, there are no standard errors.
    """
    space, layout = problem.space, problem.space.layout
    u, reported = space.encode(theta), rules.report(theta)
    notes = np.full(len(theta), "", dtype=object)
    errors = np.full((2, len(theta)), np.nan)
    low, high = u < space.bounds[0] + _ON_BOUND, u > space.bounds[1] - _ON_BOUND
    if not stop(0.0) and (inside := ~(low | high)).any():
        errors, unidentified = _standard_errors(problem, rules, theta, inside, stop, helpers)
        notes[unidentified] = FLAT
    if stop(1.0):
        notes[:] = STOPPED
    notes[np.flatnonzero(space.free)[low]] = "on its lower bound"
    notes[np.flatnonzero(space.free)[high]] = "on its upper bound"
    level = rules.level(theta)
    for name in (*rules.held, *([level[0]] if level else [])):
        notes[layout.names.index(name)] = "fixed" if name in rules.fixed else NORMALISED
    errors[:, notes != ""] = np.nan
    possible = _possible(layout.names)
    columns: list[Array] = [reported]
    for se in errors:
        columns += [se, *((reported + sign * Z95 * se).clip(*possible) for sign in (-1, 1))]
    table = pd.DataFrame(dict(zip(COLUMNS, [*columns, notes.tolist()], strict=True)), layout.names)
    return table.iloc[layout.visible].rename_axis("parameter")


def _standard_errors(
    problem: Problem, rules: Constraints, theta: Array, inside: Mask, stop: Stop, helpers: Helpers
) -> tuple[Array, Mask]:
    """(2, all): the plain and the robust errors. And which parameters the data do not identify."""
    space = problem.space
    u = space.encode(theta)
    with np.errstate(all="ignore"):
        axes, variance, flat, scores = curvature_at(problem, theta, u, inside, stop, helpers)
    nudged = space.decode(u + _DIFFERENCE * np.eye(len(u))[inside], theta)
    changes = np.array([rules.report(one) for one in nudged]) - rules.report(space.decode(u, theta))
    slopes = changes.T @ axes / _DIFFERENCE  # G, along each axis.
    weighted = slopes[:, ~flat] * variance[~flat]  # G·H⁻¹, without the flat axes.
    plain = np.sqrt(np.sum(weighted * slopes[:, ~flat], axis=1))
    robust = np.linalg.norm(weighted @ scores[~flat], axis=1)

    moves_with_flat_axes = np.sqrt(slopes[:, flat] ** 2 @ variance[flat]) > plain
    in_u = np.zeros(len(theta))
    in_u[np.flatnonzero(space.free)[inside]] = np.sqrt(axes[:, ~flat] ** 2 @ variance[~flat])
    logs = np.array([n.startswith(("kappa", "gamma", "sigma", "rho")) for n in space.layout.names])
    return np.array([plain, robust]), moves_with_flat_axes | (logs & (in_u > _WIDEST_LOG))


def _possible(names: tuple[str, ...]) -> tuple[Array, Array]:
    """The limits that an interval is cut to."""
    positive = np.array([n.startswith(("kappa", "gamma", "sigma", "noise")) for n in names])
    limit = np.where([name.startswith("rho") for name in names], 1, np.inf)
    return np.where(positive, 0, -limit), limit
