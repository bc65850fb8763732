"""Signatures: what a structure alone says about its lifetime, if components are exchangeable.

Equation numbers are those of Navarro and Spizzichino, "Aggregation and signature based comparisons
of multi-state systems via decompositions of fuzzy measures". All sums are exact.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import reduce
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from jax import Array

from jaxrel._names import labelled
from jaxrel._numerics.arrays import as_floats, check_known, is_traced
from jaxrel._numerics.decimals import on_grid
from jaxrel.diagrams._graph import Graph
from jaxrel.errors import LimitError, ModelError, _some, _unknown
from jaxrel.measures import _by_size
from jaxrel.measures._exact import binomials, exact_levels, homogeneous, polynomial
from jaxrel.measures._levels import fuzzy_measure, top_level
from jaxrel.measures._many import for_many
from jaxrel.measures._scenarios import as_result
from jaxrel.structures._structure import Structure

MAX_SIZE = 4000
MAX_ROWS = 10**6


@for_many(stacked=True)
def signature(structure: Structure, *, exact: bool = False) -> Any:
    """For each k, the probability that the k-th component to fail ends the system: (2.5).

    With several levels it is the signature of the mixed system. Here and in the minimal and
    maximal signatures, `exact` gives a list of fractions in place of an array.
    """
    if _is_many(structure):
        return _of_stack(signature, structure, exact, _by_size.plain)
    return _result(exact_signature(fuzzy_measure(structure, "a signature")), exact)


@for_many(stacked=True)
def minimal_signature(structure: Structure, *, exact: bool = False) -> Any:
    """The a_k in R = a_1 p + ... + a_n p^n: the weights of series systems of each size, (2.6)."""
    if _is_many(structure):
        return _of_stack(minimal_signature, structure, exact, _by_size.minimal)
    graph = fuzzy_measure(structure, "a signature")
    return _result(_weights(graph, *diagonal(graph)), exact)


@for_many(stacked=True)
def maximal_signature(structure: Structure, *, exact: bool = False) -> Any:
    """The b_k in Q = b_1 q + ... + b_n q^n: the weights of parallel systems of each size."""
    if _is_many(structure):
        return _of_stack(maximal_signature, structure, exact, _by_size.maximal)
    graph = fuzzy_measure(structure, "a signature")
    mirrored = Graph(graph.size, graph.values, graph.var, graph.lo, graph.hi, graph.root)
    in_q, top = diagonal(mirrored)
    return _result(_weights(graph, -in_q, top), exact)


def _is_many(structure: Structure) -> bool:
    return bool(structure._stack_shape) or is_traced(structure)


def _of_stack(measure: Callable, structure: Structure, exact: bool, from_sums: Callable) -> Any:
    if exact:
        check_known("a table whose signature is to be exact", structure)
        each = np.array([measure(member, exact=True) for member in structure._members()])
        return each.reshape(*structure._stack_shape, -1).tolist()
    top_level(structure, "a signature")
    return as_result(as_floats(from_sums(_by_size.sums(structure))))


def diagonal(graph: Graph) -> tuple[np.ndarray, int]:
    """Integers that are R(t, ..., t) in powers of t, once divided by the second result.

    R is the share of the top level, as the paper scales every system to end at 1.
    """
    _check_size(graph.size)
    terminals, _ = on_grid(exact_levels(graph))
    return polynomial(graph, terminals, [0] * graph.size), terminals[-1]


def exact_signature(graph: Graph) -> list[Fraction]:
    coefficients, top = diagonal(graph)
    sums, states = homogeneous(coefficients, [graph.size]), binomials(graph.size)
    means = [Fraction(total, count * top) for total, count in zip(sums, states, strict=True)]
    return [before - after for before, after in pairwise(reversed(means))]


def _weights(graph: Graph, coefficients: np.ndarray, top: int) -> list[Fraction]:
    weights = [Fraction(coefficient, top) for coefficient in coefficients[1:]]
    return weights + [Fraction()] * (graph.size - len(weights))


def _result(fractions: list[Fraction], exact: bool) -> Any:
    if exact:
        return fractions
    try:
        return as_result(as_floats([float(fraction) for fraction in fractions]))
    except OverflowError:
        raise LimitError(
            "a coefficient passes the limit of a float, 1.8e308; in Python, ask for exact=True"
        ) from None


def _check_size(size: int) -> None:
    if size > MAX_SIZE:
        raise LimitError(f"the limit for a signature is {MAX_SIZE:,} components, not {size:,}")


class SurvivalSignature(NamedTuple):
    """`table[l_1, ..., l_K]` is the expected level when just l_j components of `types[j]` work."""

    types: tuple[str, ...]
    table: Array


@for_many()
def survival_signature(
    structure: Structure, types: Mapping[str, str] | Sequence[str]
) -> SurvivalSignature:
    """The mean level over all states with given numbers of working components of each type.

    `types` gives each component's, by name or in order. The structure need not be monotone.
    Coolen and Coolen-Maturi, "Generalizing the signature to systems with multiple types of
    components".
    """
    _check_size(structure.size)
    labels = _labels(structure.names, labelled(types, structure.names))
    number = {label: kind for kind, label in enumerate(sorted(set(labels)))}
    kinds = [number[label] for label in labels]
    sizes = np.bincount(np.array(kinds, int), minlength=1).tolist()
    if (rows := math.prod(size + 1 for size in sizes)) > MAX_ROWS:
        raise LimitError(
            f"the survival signature of {len(sizes):,} types has about 10^{math.log10(rows):.1f} "
            f"rows; the limit is {MAX_ROWS:,}"
        )
    graph = structure._graph()
    terminals, step = on_grid(exact_levels(graph))
    sums = homogeneous(polynomial(graph, terminals, kinds), sizes)
    states = reduce(np.multiply.outer, map(binomials, sizes))
    means = sums * step.numerator / (states * step.denominator)
    return SurvivalSignature(tuple(number), as_result(as_floats(means if number else means[0])))


def _labels(names: Sequence[str], types: Mapping[str, str] | Sequence[str]) -> list[str]:
    if not isinstance(types, Mapping):
        if len(types) != len(names):
            raise ModelError(f"there are {len(names)} components, but {len(types)} types")
        return list(types)
    for name in types.keys() - set(names):
        raise ModelError(f"in types: {_unknown('component', str(name), names)}")
    if missing := [name for name in names if name not in types]:
        raise ModelError(f"a survival signature needs a type for {_some(missing)}")
    return [types[name] for name in names]
