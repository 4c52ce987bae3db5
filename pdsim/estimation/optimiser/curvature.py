"""The observed information H = −∂²loglik/∂u² at an optimum, by finite differences.

Its eigenvalues span ten orders of magnitude, so plain differences fail. They are therefore taken
along directions in which the Fisher information I is the identity, and only of what I leaves out:

    H = I − ∂²(loglik + |displacement|²/2)/∂u²

with the displacement of `Linearisation`. Unlike the log-likelihood alone, that sum does not plunge
when a straight step leaves a curved ridge.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pdsim.arrays import Array, Mask
from pdsim.estimation.optimiser.linearisation import Linearisation, excess
from pdsim.estimation.optimiser.problem import Problem
from pdsim.estimation.optimiser.sharing import Helpers

Stop = Callable[[float], bool]  # It is told the share that is done, and returns True to give up.

_STEP = 0.02  # Of the differences: in standard errors, and at most in u.
_WIDEST = 300.0  # A standard error in u beyond which a direction is flat.
_NOISE_FLOOR = 1e-11  # Of I's diagonal. J is good to about 1e-6, so smaller eigenvalues are noise.
_ABOVE_FLOOR = 3.0  # A curvature must be this many times what those two floors add, to be real.
_LEAST_CURVATURE = 0.01  # Of Fisher's. With less, the point is not clearly a maximum that way.
_LEAST_EIGENVALUE = 1e-13  # Of a matrix with a unit diagonal: rounding error.
# Second differences magnify what an iterated update leaves undone, so tighten its tolerances.
_TIGHTER, _TIGHTER_AT_FIRST = 1e-6, 1e-12
_PASSES_A_REPORT = 128  # Of progress. On the largest panels a fit then stops within a second.


class Curvature(NamedTuple):
    """For the p entries of u that are inside their bounds, H⁻¹ = axes·diag(variance)·axes'."""

    axes: Array  # (p, p), as columns
    variance: Array  # (p,) along each axis; a large stand-in where it is flat
    flat: Mask  # (p,)
    scores: Array  # (p, dates) each date's part of the score, along each axis


def curvature_at(
    problem: Problem, theta: Array, u: Array, inside: Mask, stop: Stop, helpers: Helpers
) -> Curvature:
    """Entries of u that are not `inside` their bounds are held."""
    method = problem.method._replace(
        tolerance=_TIGHTER * problem.method.tolerance,
        first_tolerance=_TIGHTER_AT_FIRST * problem.method.first_tolerance,
    )
    problem = replace(problem, method=method)
    linear = Linearisation(problem, u, theta, problem.run(theta), helpers)
    fisher, scores = linear.fisher[np.ix_(inside, inside)], linear.scores_by_date()[inside]
    del linear  # It holds the largest array of a fit, which the long part below does not need.
    floor = np.diag(_NOISE_FLOOR * fisher.diagonal() + _WIDEST**-2)
    whitening = _inverse_root(fisher + floor)

    # No difference may go more than half way to a bound, as two are added together.
    room = np.minimum(u - problem.space.bounds[0], problem.space.bounds[1] - u)[inside]
    longest = (np.minimum(room / 2, _STEP)[:, None] / np.abs(whitening)).min(axis=0)
    steps = np.minimum(_STEP, longest)
    offsets = np.zeros((len(steps), len(u)))
    offsets[:, inside] = (whitening * steps).T
    rest = _second_differences(problem, theta, u, offsets, stop, helpers)
    rest /= steps * steps[:, None]

    observed = whitening.T @ fisher @ whitening - np.where(np.isfinite(rest), rest, 0.0)
    values, vectors = np.linalg.eigh(observed)
    axes = whitening @ vectors
    from_floor = np.einsum("ik,i,ik->k", axes, floor.diagonal(), axes)
    flat = values < np.maximum(_ABOVE_FLOOR * from_floor, _LEAST_CURVATURE)
    variance = 1 / np.where(flat, _LEAST_CURVATURE, values)
    return Curvature(axes, variance, flat, axes.T @ scores)


def _inverse_root(matrix: Array) -> Array:
    """W with W'·matrix·W = identity. Scaling to a unit diagonal first saves small eigenvalues."""
    unit = 1 / np.sqrt(matrix.diagonal())
    values, vectors = np.linalg.eigh(matrix * unit * unit[:, None])
    return unit[:, None] * vectors / np.sqrt(values.clip(_LEAST_EIGENVALUE))


def _second_differences(
    problem: Problem, theta: Array, u: Array, offsets: Array, stop: Stop, helpers: Helpers
) -> Array:
    """Of g = loglik + |displacement|²/2, for each pair a, b of the rows of `offsets`.

    With D(a) = g(u + a) + g(u − a) − 2·g(u), that is D(a), or (D(a + b) − D(a) − D(b)) / 2.
    """
    i, j = np.tril_indices(len(offsets))
    moves = np.where((i == j)[:, None], offsets[i], offsets[i] + offsets[j])
    thetas = problem.space.decode(u + np.concatenate([moves, -moves]), theta)
    at_u, changes = problem.run(theta), np.zeros(len(thetas))
    for start in range(0, len(thetas), _PASSES_A_REPORT):
        if stop(start / len(thetas)):
            break
        rows = slice(start, start + _PASSES_A_REPORT)
        changes[rows] = excess(problem, at_u, thetas[rows], helpers)
    central = np.zeros((len(offsets), len(offsets)))
    central[i, j] = central[j, i] = changes.reshape(2, -1).sum(axis=0)
    own = central.diagonal().copy()
    mixed = (central - own - own[:, None]) / 2
    np.fill_diagonal(mixed, own)
    return mixed
