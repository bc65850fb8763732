"""A flat diagram's multilinear extension in exact arithmetic, on Python's integers."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from jaxrel._numerics.decimals import exact
from jaxrel.diagrams._graph import Graph
from jaxrel.errors import LimitError

# In bytes: of all the integers that a polynomial takes to make, and of those held at one time.
MAX_WORK = 2**35
MAX_MEMORY = 2**31

_SIMPLE = 10**4


def exact_levels(graph: Graph) -> list[Fraction]:
    """The levels as they were meant: 0.1 is a tenth, and the float nearest to a third is a third.

    Rounding would otherwise break the ties on which an order between two systems often rests.
    """
    values = graph.values.tolist()
    if len(values) > _SIMPLE:
        return [Fraction(value) for value in values]
    simple = (Fraction(value).limit_denominator(_SIMPLE) for value in values)
    return [
        s if float(s) == value else exact(value) for s, value in zip(simple, values, strict=True)
    ]


def integers(values: Sequence) -> np.ndarray:
    """An array whose arithmetic cannot overflow."""
    return np.array(values, object)


def exact_distribution(graph: Graph, p: Sequence[Fraction]) -> list[Fraction]:
    """The probability of each terminal, for independent components."""
    whole = math.prod(p[var].denominator for var in graph.order)
    mass = np.zeros(len(graph), object)
    mass[graph.root] = whole
    for var, layer in reversed(list(graph.layers())):
        working = mass[layer] // p[var].denominator * p[var].numerator
        np.add.at(mass, graph.hi[layer], working)
        np.add.at(mass, graph.lo[layer], mass[layer] - working)
        mass[layer] = 0
    return [Fraction(share, whole) for share in mass[: len(graph.values)]]


def exact_value(graph: Graph, p: Sequence[Fraction]) -> Fraction:
    """The expected level, for independent components."""
    terms = zip(exact_levels(graph), exact_distribution(graph, p), strict=True)
    return sum((level * share for level, share in terms), Fraction())


def polynomial(graph: Graph, terminals: Sequence[int], kinds: Sequence[int]) -> np.ndarray:
    """The extension when all components of kind j work with probability t_j, in powers of the t_j.

    `kinds` numbers the kind of each component, from 0. A node's polynomial, lo + t (hi - lo), is
    held as its value at powers of 2 so large that the coefficients do not meet (Kronecker's
    substitution). One shift and two sums of integers then do a node's work.
    """
    layers = list(graph.layers())
    tested = np.array([kinds[var] for var, _ in layers], int)
    shape = (np.bincount(tested, minlength=max(kinds, default=0) + 1) + 1).tolist()
    width = digit_width(max(map(abs, terminals)) * 3 ** len(layers))
    strides = [width * math.prod(shape[kind + 1 :]) for kind in tested]
    dead = _last_read_in(graph, layers)
    _check_cost(layers, dead, width + np.cumsum(strides, dtype=float))

    nodes = np.empty(len(graph), object)
    nodes[: len(terminals)] = terminals
    for (_, layer), stride, done in zip(layers, strides, dead, strict=True):
        lo = nodes[graph.lo[layer]]
        nodes[layer] = lo + ((nodes[graph.hi[layer]] - lo) << 8 * stride)
        nodes[done] = None
    return unpacked(nodes[graph.root], width, math.prod(shape)).reshape(shape)


def _last_read_in(graph: Graph, layers: list[tuple[int, slice]]) -> list[np.ndarray]:
    """For each layer, the nodes that no later one reads."""
    last = np.full(len(graph), len(layers))
    for number, (_, layer) in enumerate(layers):
        last[graph.hi[layer]] = last[graph.lo[layer]] = number
    order = np.argsort(last, kind="stable")
    return np.split(order, np.searchsorted(last[order], np.arange(len(layers)), "right"))[:-1]


def _check_cost(layers: list[tuple[int, slice]], dead: list[np.ndarray], sizes: np.ndarray) -> None:
    made = np.array([layer.stop - layer.start for _, layer in layers], int)
    held = np.cumsum(made - [len(done) for done in dead]) + made
    for what, need, limit in (
        ("work through", made @ sizes, MAX_WORK),
        ("hold", (held * sizes).max(initial=0), MAX_MEMORY),
    ):
        if need > limit:
            raise LimitError(
                f"counting the states of {len(layers):,} components on {made.sum():,} nodes would "
                f"{what} {need / 2**30:,.1f} GB of integers; the limit is {limit >> 30} GB"
            )


def digit_width(bound: int) -> int:
    """The bytes that hold any integer of at most this magnitude, with its sign."""
    return bound.bit_length() // 8 + 1


def packed(coefficients: np.ndarray, width: int) -> int:
    """A polynomial's value at 256^width."""
    return sum(coefficient << 8 * width * power for power, coefficient in enumerate(coefficients))


def unpacked(number: int, width: int, count: int) -> np.ndarray:
    """The `count` coefficients of the polynomial with this value at 256^width."""
    half = 1 << 8 * width - 1
    bias = int.from_bytes(half.to_bytes(width, "little") * count, "little")
    data = (number + bias).to_bytes(width * count, "little")
    starts = range(0, len(data), width)
    return integers([int.from_bytes(data[at : at + width], "little") - half for at in starts])


def homogeneous(coefficients: np.ndarray, degrees: Sequence[int]) -> np.ndarray:
    """From powers t^k to the terms t^k (1 - t)^(n - k), along each axis with its degree n.

    For a structure, the new coefficients sum the levels of all states in which k components work.
    """
    result = np.zeros([degree + 1 for degree in degrees], object)
    result[tuple(map(slice, coefficients.shape))] = coefficients
    for axis in range(result.ndim):
        terms = np.moveaxis(result, axis, 0)
        for k in range(1, len(terms)):
            terms[1 : k + 1] = terms[1 : k + 1] + terms[:k]
    return result


def binomials(n: int) -> np.ndarray:
    row = [1]
    for k in range(n):
        row.append(row[-1] * (n - k) // (k + 1))
    return integers(row)
