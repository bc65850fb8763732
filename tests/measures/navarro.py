"""The systems of Navarro and Spizzichino's section 5, and random fuzzy measures."""

from fractions import Fraction

import numpy as np

import jaxrel as jr
from jaxrel.structures._levels import from_levels
from tests.oracle import names


def proportion(n):
    """Example 5.1: the share of components that work."""
    return from_levels({k / n: f"atleast({k}, {', '.join(names(n))})" for k in range(1, n + 1)})


def online_store(n):
    """Example 5.2: a front server, and computers behind it."""
    return from_levels({0.5: " | ".join(names(n)), 1: f"c0 & ({' | '.join(names(n)[1:])})"})


def chain(n):
    """Example 5.3: the share of components before the first that has failed."""
    return from_levels({k / n: " & ".join(names(k)) for k in range(1, n + 1)})


def random_measure(seed, n, steps=10):
    """A monotone table of fractions from 0 to 1, and its structure."""
    rng = np.random.default_rng(seed)
    table = rng.integers(0, steps + 1, 2**n) * (rng.random(2**n) < 0.3)
    table[0], table[-1] = 0, steps
    table = table.reshape((2,) * n)
    for axis in range(n):
        table = np.maximum.accumulate(table, axis)
    fractions = [Fraction(value, steps) for value in table.ravel().tolist()]
    return fractions, jr.from_table(table.ravel() / steps, names(n))
