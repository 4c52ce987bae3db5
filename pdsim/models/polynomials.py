"""Polynomials in the factors: the monomial basis H and the generator G."""

from collections.abc import Sequence
from functools import cache
from itertools import combinations_with_replacement
from math import comb, prod
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pdsim.arrays import Array


class Basis(NamedTuple):
    """How the monomials relate, as tables that kernels can read."""

    powers: NDArray[np.uint32]  # (terms, d) exponents
    below: NDArray[np.uint32]  # (terms, d) the term left on dividing by factor i, if it divides
    first: NDArray[np.uint32]  # (terms,) a factor that divides the term
    splits: NDArray[np.uint32]  # rows of (term, a divisor, the quotient, the binomial coefficient)


@cache
def monomials(d: int, degree: int) -> tuple[tuple[int, ...], ...]:
    """Exponents of the basis by rising degree. For two factors: 1, χ, ξ, χ², χξ, ξ², ..."""
    return tuple(
        tuple(chosen.count(i) for i in range(d))
        for total in range(degree + 1)
        for chosen in combinations_with_replacement(range(d), total)
    )


@cache
def basis_tables(d: int, degree: int) -> Basis:
    """The `Basis` of d factors up to `degree`."""
    place = {powers: n for n, powers in enumerate(monomials(d, degree))}
    powers = np.array(list(place))
    below = [[place.get(tuple(less), 0) for less in row - np.eye(d, dtype=int)] for row in powers]
    splits = [
        (place[whole], place[low], place[rest], prod(map(comb, whole, low)))
        for whole in place
        for low in place
        if (rest := tuple(a - b for a, b in zip(whole, low, strict=True))) in place
    ]
    tables = (powers, below, np.argmax(powers > 0, axis=1), splits)
    return Basis(*(np.array(table, dtype=np.uint32) for table in tables))


def basis(states: Array, degree: int) -> Array:
    """H(x): (..., d) to (..., terms)."""
    tables = basis_tables(states.shape[-1], degree)
    terms = np.ones((len(tables.first), *states.shape[:-1]))
    for n, i in enumerate(tables.first[1:], 1):
        terms[n] = terms[tables.below[n, i]] * states[..., i]
    return np.moveaxis(terms, 0, -1)


def basis_gradient(states: Array, degree: int) -> Array:
    """∂H/∂x: (..., d) to (..., terms, d)."""
    tables = basis_tables(states.shape[-1], degree)
    return tables.powers * basis(states, degree)[..., tables.below]


def generator(speeds: Array, drifts: Array, covariance: Array, degree: int) -> Array:
    """(terms, terms) matrix G of the generator: column n holds the image of monomial n."""
    powers, below, _, _ = basis_tables(len(speeds), degree)
    matrix = np.diag(-(powers @ speeds))
    for n, i in np.argwhere(powers):
        matrix[below[n, i], n] += powers[n, i] * drifts[i]
        for j, power in enumerate(powers[below[n, i]]):
            matrix[below[below[n, i], j], n] += 0.5 * powers[n, i] * power * covariance[i, j]
    return matrix


def term_names(symbols: Sequence[str], degree: int) -> list[str]:
    """The basis in print: 1, χ, ξ, χ², χξ, ξ²."""
    raised = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
    return [
        "".join(
            symbol + (str(power).translate(raised) if power > 1 else "")
            for symbol, power in zip(symbols, powers, strict=True)
            if power
        )
        or "1"
        for powers in monomials(len(symbols), degree)
    ]
