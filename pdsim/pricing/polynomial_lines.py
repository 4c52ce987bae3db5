"""A polynomial underlying along parallel lines through the distribution of its Gaussian inputs.

The lines run the way the underlying varies most. Along each it is a polynomial in one standard
normal, whose option has a closed form, so the kink costs no accuracy. What remains across the lines
is smooth, and few of them are needed.
"""

from typing import NamedTuple

import numpy as np

from pdsim.arrays import Array
from pdsim.forward.fans import even_normals
from pdsim.forward.fixings import Fixings
from pdsim.models import gaussian, polynomials
from pdsim.pricing import formulas

# Powers of 2, by legs. On random polynomials 2,048 lines came within 0.07% of 32,768. A spread's
# distribution is less like a normal, and it may take longer.
_LOG2_LINES = {1: 11, 2: 13}
_LOG2_PROBES = 8  # They only choose the direction of the lines, which need not be the very best.
_NODES_A_SIDE, _FEWEST_NODES = {1: 1201, 2: 101, 3: 31}, 15  # Of a grid, by its number of axes.
_NEGLIGIBLE_AXIS = 1e-5  # Of the first axis. Its effect on a price is the square of that.
# An average's factors are drawn once for each run of fixings. The bias in its variance falls with
# the square of their number, and is here under 0.1%. Own shocks still count at every fixing.
_MOST_RUNS = 32
_SAMPLES, _SAMPLE_POWER = 8, 10  # Independent sets of 1,024 Sobol points, for a standard error.


class Lines(NamedTuple):
    """`moves` (n, degree + 1): the underlying less its mean, lowest power first. `shares` (n,) sum
    to 1. The lines are `n_samples` independent sets, or 1 for a quadrature."""

    moves: Array
    shares: Array
    n_samples: int = 1


def lines_of(fixed: Fixings, weights: Array, fine: bool = False) -> Lines:
    """Lay lines through the distribution of Σ weights·prices.

    Its inputs are the state x of each leg, or of each run of an average's fixings, and the sum of
    the own shocks. With `fine`, a grid takes the place of Sobol points: that is slower, and keeps
    more digits.
    """
    degree, d = fixed.model.degree, fixed.mean.shape[1]
    runs = np.array_split(np.arange(len(weights)), min(len(weights), _MOST_RUNS))
    # The middle of an even run lies between two fixings, so take the two in turn.
    middles = np.array([run[(len(run) - n % 2) // 2] for n, run in enumerate(runs)])
    loadings = np.array([weights[run] @ fixed.centred[run] for run in runs])
    # Legs with one a share one state, so the covariance may be singular.
    variances, directions = np.linalg.eigh(fixed.state_covariance(middles))
    root = np.zeros((len(variances) + 1,) * 2)
    root[:-1, :-1] = directions * np.sqrt(variances.clip(0))
    root[-1, -1] = np.sqrt(np.maximum(weights @ fixed.own_covariance @ weights, 0))

    def states(inputs: Array) -> Array:
        return fixed.mean[middles] + inputs[..., :-1].reshape(*inputs.shape[:-1], -1, d)

    def price(inputs: Array) -> Array:
        terms = polynomials.basis(states(inputs), degree)
        return np.einsum("...kt,kt->...", terms, loadings) + inputs[..., -1]

    # The axes, a column for each standard normal, in the order of how much they move the price.
    at_one_time = np.ptp(fixed.times) == 0
    probes = _probes(len(root), at_one_time) @ root.T
    slopes = np.einsum("kt,pkta->pka", loadings, polynomials.basis_gradient(states(probes), degree))
    slopes = np.column_stack([slopes.reshape(len(probes), -1), np.ones(len(probes))])
    _, amounts, rotation = np.linalg.svd(slopes @ root, full_matrices=False)
    axes = root @ rotation.T
    if at_one_time:
        count = int((amounts[1:] > _NEGLIGIBLE_AXIS * amounts[0]).sum())
        across, shares = _across(count, _LOG2_LINES[min(len(weights), 2)], fine)
        samples = [across]
    else:  # Too many inputs for a grid.
        samples = [even_normals(len(root) - 1, _SAMPLE_POWER, seed) for seed in range(_SAMPLES)]
        shares = np.full(_SAMPLES << _SAMPLE_POWER, 1 / (_SAMPLES << _SAMPLE_POWER))
    along, to_coefficients = formulas.line_points(degree)
    values = []
    for across in samples:
        starts = across @ axes[:, 1 : 1 + across.shape[1]].T
        values.append(np.transpose([price(starts + z * axes[:, 0]) for z in along]))
    moves = np.concatenate(values) @ to_coefficients
    (moments,) = gaussian.moments(degree, np.zeros((1, 1)), np.ones((1, 1, 1)))
    moves[:, 0] -= shares @ moves @ moments  # A mean of exactly 0 keeps parity.
    return Lines(moves, shares, len(samples))


def _probes(d: int, few: bool) -> Array:
    """Points of d standard normals at which to take slopes. `few` is one each way on each axis."""
    if few:
        return np.sqrt(d) * np.concatenate([np.eye(d), -np.eye(d)])
    return even_normals(d, power=_LOG2_PROBES)


def _across(d: int, power: int, fine: bool) -> tuple[Array, Array]:
    """Nodes (n, d) and weights for d standard normals: a grid, or 2^power Sobol points."""
    if d < 2 or fine:
        return formulas.normal_grid(d, _NODES_A_SIDE.get(d, _FEWEST_NODES))
    return even_normals(d, power), np.full(2**power, 2.0**-power)
