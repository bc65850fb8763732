"""Answers by enumeration, in exact arithmetic, and random structures to ask about."""

import itertools
import math
from fractions import Fraction

import numpy as np

import jaxrel as jr


def states(n):
    """All states in table order: the first component is the most significant bit."""
    return list(itertools.product((0, 1), repeat=n))


def expectation(table, p):
    """The multilinear extension, as a fraction."""
    values = [Fraction(value) for value in np.asarray(table).tolist()]
    for x in map(Fraction, reversed(list(p))):
        values = [(1 - x) * lo + x * hi for lo, hi in zip(values[::2], values[1::2], strict=True)]
    return values[0]


def pinned(p, i, state):
    return [*p[:i], state, *p[i + 1 :]]


def gradient(table, p):
    return [
        expectation(table, pinned(p, i, 1)) - expectation(table, pinned(p, i, 0))
        for i in range(len(p))
    ]


def shapley(table):
    """Marginal contributions, weighted by the share of orderings in which each is made."""
    n = len(table).bit_length() - 1
    value = dict(zip(states(n), table, strict=True))
    return [
        sum(
            (value[tuple(pinned(x, i, 1))] - value[x]) / (n * math.comb(n - 1, sum(x)))
            for x in value
            if not x[i]
        )
        for i in range(n)
    ]


def names(n):
    return [f"c{i}" for i in range(n)]


def random_formula(rng, n, depth=3, monotone=False):
    """A formula over `names(n)`, and its table."""
    columns = np.array(states(n)).T

    def grow(depth):
        if depth == 0 or rng.random() < 0.1:
            i = rng.integers(n)
            return f"c{i}", columns[i]
        texts, tables = zip(*(grow(depth - 1) for _ in range(rng.integers(2, 5))), strict=True)
        working = sum(tables)
        match rng.choice(["&", "|", "k"] if monotone else ["&", "|", "k", "^", "~"]):
            case "&":
                return f"({' & '.join(texts)})", (working == len(texts)) * 1
            case "|":
                return f"({' | '.join(texts)})", (working > 0) * 1
            case "^":
                return f"({' ^ '.join(texts)})", working % 2
            case "~":
                return f"~{texts[0]}", 1 - tables[0]
        k = rng.integers(1, len(texts) + 1)
        return f"atleast({k}, {', '.join(texts)})", (working >= k) * 1

    return grow(depth)


def random_structures(seed, n=6, depth=3, monotone=False):
    """A random structure's table, and the structure as a diagram and as a table."""
    text, table = random_formula(np.random.default_rng(seed), n, depth, monotone)
    return table, [jr.from_formula(text, names=names(n)), jr.from_table(table, names(n))]
