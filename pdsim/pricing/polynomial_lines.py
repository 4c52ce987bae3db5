"""A polynomial underlying along parallel lines through the law of its Gaussian inputs.

The lines run the way the underlying varies most. Along each it is a polynomial in one standard
normal, whose option has a closed form, so the kink costs no accuracy. What remains across the lines
is smooth, and few of them are needed.
"""

from typing import NamedTuple

import numpy as np

from pdsim.arrays import Array
from pdsim.forward.fans import even_normals
from pdsim.forward.moves import Fixings
from pdsim.models import gaussian, polynomials
from pdsim.models.factors import square_root
from pdsim.pricing import formulas

# Powers of 2, by legs. On random polynomials 2,048 lines came within 0.07% of 32,768. A spread's
# law is less like a normal, and it may take longer.
_LOG2_LINES = {1: 11, 2: 13}
_LOG2_PROBES = 8  # They only choose the direction of the lines, which need not be the very best.
_NODES_ON_ONE_AXIS = 1201
_NEGLIGIBLE_AXIS = 1e-5  # Of the first axis. Its effect on a price is the square of that.
# An average's factors are drawn once for each run of fixings. The bias in its variance falls with
# the square of their number, and is here under 0.1%. The errors are still counted at every fixing.
_MOST_RUNS = 32
_SAMPLES, _SAMPLE_POWER = 8, 10  # Independent sets of 1,024 Sobol points, for a standard error.


class Lines(NamedTuple):
    """`moves` (n, degree + 1): the underlying less its mean, lowest power first. `shares` (n,) sum
    to 1. The lines are `n_samples` independent sets, or 1 for a quadrature."""

    moves: Array
    shares: Array
    n_samples: int = 1


def lines_of(fixed: Fixings, weights: Array) -> Lines:
    """For Σ weights·prices."""
    lines = (_at_one_time if np.ptp(fixed.times) == 0 else _through_time)(fixed, weights)
    (moments,) = gaussian.moments(fixed.model.degree, np.zeros((1, 1)), np.ones((1, 1, 1)))
    lines.moves[:, 0] -= lines.shares @ lines.moves @ moments  # A mean of exactly 0 keeps parity.
    return lines


def _at_one_time(fixed: Fixings, weights: Array) -> Lines:
    """The errors are one more factor, in which the price is linear."""
    degree, d = fixed.model.degree, fixed.mean.shape[1]
    wider = polynomials.monomials(d + 1, degree)
    loadings = np.zeros(len(wider))
    loadings[[wider.index((*powers, 0)) for powers in polynomials.monomials(d, degree)]] = (
        weights @ fixed.loadings
    )
    loadings[d + 1] = 1
    mean, cov = np.append(fixed.mean[0], 0), np.pad(fixed.cov[0], (0, 1))
    cov[d, d] = weights @ fixed.error_covariance() @ weights
    axes, amounts = formulas.principal_axes(loadings, degree, mean, cov)
    across, shares = _across(
        int((amounts[1:] > _NEGLIGIBLE_AXIS * amounts[0]).sum()), _LOG2_LINES[min(len(weights), 2)]
    )
    starts = mean + across @ axes[:, 1 : 1 + across.shape[1]].T
    return Lines(formulas.lines(loadings, degree, starts, axes[:, 0]), shares)


def _across(d: int, power: int) -> tuple[Array, Array]:
    """Nodes (n, d) and weights for d standard normals: a fine grid for one, else Sobol points."""
    if d < 2:
        return formulas.normal_grid(d, _NODES_ON_ONE_AXIS)
    return even_normals(d, power), np.full(2**power, 2.0**-power)


def _through_time(fixed: Fixings, weights: Array) -> Lines:
    """The inputs are the states at several times, and the sum of the errors. That is too many for a
    grid, so Sobol points take its place, on axes in the order of their effect."""
    degree, d = fixed.model.degree, fixed.mean.shape[1]
    runs = np.array_split(np.arange(len(weights)), min(len(weights), _MOST_RUNS))
    # The middle of an even run lies between two fixings, so take the two in turn.
    middles = np.array([run[(len(run) - n % 2) // 2] for n, run in enumerate(runs)])
    loadings = np.array([weights[run] @ fixed.loadings[run] for run in runs])
    cov = np.pad(fixed.state_covariance(middles), (0, 1))
    cov[-1, -1] = weights @ fixed.error_covariance() @ weights
    root = square_root(cov)

    def states(inputs: Array) -> Array:
        return fixed.mean[middles] + inputs[:, :-1].reshape(len(inputs), -1, d)

    def average(inputs: Array) -> Array:
        terms = polynomials.basis(states(inputs), degree)
        return np.einsum("pkt,kt->p", terms, loadings) + inputs[:, -1]

    probes = states(even_normals(len(root), power=_LOG2_PROBES) @ root.T)
    slopes = np.einsum("kt,pkta->pka", loadings, polynomials.basis_gradient(probes, degree))
    slopes = np.pad(slopes.reshape(len(probes), -1), ((0, 0), (0, 1)), constant_values=1)
    axes = root @ np.linalg.svd(slopes @ root)[2].T
    along, to_coefficients = formulas.line_points(degree)
    values = []
    for seed in range(_SAMPLES):
        starts = even_normals(len(root) - 1, _SAMPLE_POWER, seed) @ axes[:, 1:].T
        values.append(np.transpose([average(starts + z * axes[:, 0]) for z in along]))
    moves = np.concatenate(values) @ to_coefficients
    return Lines(moves, np.full(len(moves), 1 / len(moves)), _SAMPLES)
