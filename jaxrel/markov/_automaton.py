"""Markov automata: chains with states that are left at once, by a draw that may be chosen."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jaxrel.markov._chain import FAILED, ONE, START, Chain, Transitions, joined, merged


class Draws(NamedTuple):
    """Each leads to `hit` with the factor `chance`, else to `miss`. They are sorted by source."""

    source: np.ndarray
    hit: np.ndarray
    miss: np.ndarray
    chance: np.ndarray


class Automaton(NamedTuple):
    """A state is the source of `timed` transitions or of `draws`, which form no cycle."""

    size: int
    start: int
    timed: Transitions
    terms: Sequence[tuple[int, ...]]
    draws: Draws
    depth: int


def first_choice(automaton: Automaton) -> Chain:
    """The chain that takes each state's first draw, with those states passed through."""
    draws = automaton.draws
    first = np.full(automaton.size, -1)
    sources, places = np.unique(draws.source, return_index=True)
    first[sources] = places
    terms = dict.fromkeys([*(tuple(sorted(term)) for term in automaton.terms), ()])
    numbers = {term: k for k, term in enumerate(terms)}
    renamed = np.array([numbers[tuple(sorted(term))] for term in automaton.terms], np.int32)

    def product(term: np.ndarray, factor: np.ndarray) -> np.ndarray:
        known = list(numbers)
        pairs, back = np.unique(term.astype(np.int64) << 32 | factor, return_inverse=True)
        factors = ((*known[pair >> 32], pair & 0xFFFFFFFF) for pair in pairs.tolist())
        products = (tuple(sorted(f for f in each if f != ONE)) for each in factors)
        return np.array([numbers.setdefault(p, len(numbers)) for p in products], np.int32)[back]

    timed = automaton.timed._replace(term=renamed[automaton.timed.term])
    start = np.array([[START], [automaton.start], [numbers[()]], [1]], np.int32)
    moving, arrived = joined([timed, Transitions(*start)]), []
    while len(moving.source):
        passing = first[moving.target] >= 0
        arrived.append(Transitions(*(column[~passing] for column in moving)))
        source, target, term, times = (column[passing] for column in moving)
        hit, miss, chance = (column[first[target]] for column in draws[1:])
        misses = Transitions(source, miss, product(term, chance + (chance != ONE)), times)
        misses = Transitions(*(column[chance != ONE] for column in misses))
        moving = merged(joined([Transitions(source, hit, product(term, chance), times), misses]))
    source, target, term, times = joined(arrived)
    # The entry past the end leaves START as it is.
    kept = np.append(np.cumsum(first < 0) - 1, START).astype(np.int32)
    used, term = np.unique(term, return_inverse=True)
    transitions = merged(Transitions(kept[source], kept[target], term.astype(np.int32), times))
    products = list(numbers)
    size = automaton.size - len(sources)
    return Chain(size, transitions, [products[k] for k in used], automaton.depth)


def choices_matter(automaton: Automaton) -> bool:
    """Whether the law of the time to failure depends on which draw a state takes.

    Its Laplace transform is rational in the rates and chances, so one random point tells.
    """
    timed, (source, hit, miss, chance) = automaton.timed, automaton.draws
    sources, places, counts = np.unique(source, return_index=True, return_counts=True)
    if len(sources) == len(source):
        return False
    factors = [f for term in automaton.terms for f in term]
    values = np.random.default_rng(0).uniform(0.3, 0.7, max([*factors, chance.max()]) + 1)
    values[ONE] = 1
    rates = np.array([values[list(term)].prod() for term in automaton.terms])[timed.term]
    leaving = 0.5 + np.bincount(timed.source, rates, automaton.size)
    worth = np.zeros(automaton.size)
    while True:  # the states form no cycle, so this ends with the longest path
        new = np.bincount(timed.source, rates * worth[timed.target], automaton.size) / leaving
        each = values[chance] * worth[hit] + (1 - values[chance]) * worth[miss]
        new[FAILED], new[sources] = 1, each[places]
        if (new == worth).all():
            return bool((abs(each - np.repeat(each[places], counts)) > 1e-13 * each).any())
        worth = new


def longest_run(draws: Draws) -> int:
    """The most draws that follow each other at one moment."""
    length = 0
    while len(draws.source):
        followed = np.isin(draws.hit, draws.source) | np.isin(draws.miss, draws.source)
        draws, length = Draws(*(column[followed] for column in draws)), length + 1
    return length
