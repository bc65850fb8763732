"""Park's definitions on a table, by enumeration. A set is a tuple of component numbers."""

import itertools
import math

import numpy as np

from tests import oracle


def by_set(table):
    """The value of each set of working components."""
    n = len(table).bit_length() - 1
    sets = (frozenset(np.flatnonzero(state).tolist()) for state in oracle.states(n))
    return dict(zip(sets, np.asarray(table).tolist(), strict=True))


def named(sets):
    return sorted(tuple(f"c{i}" for i in sorted(members)) for members in sets)


def min_paths(table):
    value = by_set(table)
    return [s for s in value if value[s] and not any(value[s - {i}] for i in s)]


def min_cuts(table):
    return min_paths(1 - np.asarray(table)[::-1])


def chance(members, p):
    """The probability that these components work, and no others."""
    return math.prod(x if i in members else 1 - x for i, x in enumerate(p))


def fussell_vesely(table, q):
    cuts = min_cuts(table)
    failed = [s for s in by_set(table) if any(cut <= s for cut in cuts)]
    involved = [
        sum(chance(s, q) for s in failed if any(i in cut and cut <= s for cut in cuts))
        for i in range(len(q))
    ]
    return np.array(involved) / sum(chance(s, q) for s in failed)


def deegan_packel(table, p):
    paths = min_paths(table)
    credit = [sum(chance(s, p) / len(s) for s in paths if i in s) for i in range(len(p))]
    return np.array([float(x / sum(credit)) for x in credit])


def irrelevant(table):
    value = by_set(table)
    return [i for i in max(value, key=len) if all(value[s] == value[s - {i}] for s in value)]


def properties(table):
    value = by_set(table)
    everyone, ends = max(value, key=len), min(0, *table) + max(1, *table)
    gains = [value[s | t] - value[s] - value[t] for s in value for t in value if not s & t]
    monotone = all(value[s] >= value[s - {i}] for s in value for i in s)
    if not set(value.values()) <= {0, 1}:
        ends = min(table) + max(table)
    return {
        "monotone": monotone,
        "coherent": monotone and not irrelevant(table),
        "superadditive": min(gains) >= 0,
        "subadditive": max(gains) <= 0,
        "inessential": not any(gains),
        "self_dual": all(value[s] + value[everyone - s] == ends for s in value),
        "irrelevant": tuple(f"c{i}" for i in sorted(irrelevant(table))),
    }


def strong_modules(table):
    """A module has only two kinds of row, when the table is laid out by it and by the rest."""
    n = len(table).bit_length() - 1
    cube, relevant = np.reshape(table, (2,) * n), sorted(set(range(n)) - set(irrelevant(table)))
    found = [
        frozenset(members)
        for k in range(2, len(relevant))
        for members in itertools.combinations(relevant, k)
        if len(np.unique(np.moveaxis(cube, members, range(k)).reshape(2**k, -1), axis=0)) == 2
    ]
    return [a for a in found if all(a <= b or b <= a or not a & b for b in found)]


def random_modular(seed, n=7, monotone=True):
    """A formula whose blocks share no component, often with a prime or a negated one inside."""
    rng = np.random.default_rng(seed)
    parts = rng.permutation(oracle.names(n)).tolist()
    forms = ["({0} & {1})", "({0} | {1})", "atleast(2, {0}, {1}, {2})", "~(~{0} & ~{1})"]
    forms += ["({0} & {1} | {1} & {2} | {2} & {3})"]
    forms += [] if monotone else ["({0} ^ {1})", "({0} & ~{1})", "({0} & {1} | ~{0} & {2})"]
    while len(parts) > 1:
        form = rng.choice(forms)
        if (arity := sum(f"{{{k}}}" in form for k in range(4))) <= len(parts):
            parts = rng.permutation([form.format(*parts), *parts[arity:]]).tolist()
    return parts[0]


def random_game(seed, n=6):
    """Weights, a quota and the table."""
    rng = np.random.default_rng(seed)
    weights = rng.integers(0, rng.choice([3, 10, 1000]), n)
    quota = int(rng.integers(1, weights.sum() + 2))
    return weights.tolist(), quota, (np.array(oracle.states(n)) @ weights >= quota) * 1
