import itertools

import numpy as np
import pytest

import jaxrel as jr
from tests import definitions, oracle

NAMES = oracle.names(6)


def test_every_function_of_three_components():
    for table in itertools.product((0, 1), repeat=8):
        found = jr.properties(jr.from_table(table, NAMES[:3]))
        assert found._asdict() == definitions.properties(table)


@pytest.mark.parametrize("seed", range(25))
def test_random_structures(seed):
    weights, quota, game = definitions.random_game(seed)
    modular = jr.from_formula(definitions.random_modular(seed, 6, seed % 2), names=NAMES)
    sums = np.array(oracle.states(6)) @ weights
    for structure in [
        *oracle.random_structures(seed, monotone=seed % 2)[1],
        modular,
        jr.dual(modular),
        jr.weighted(weights, quota, names=NAMES),
        jr.weighted(weights, sum(weights) // 2 + 1, names=NAMES),
        *(jr.from_table(t, NAMES) for t in (sums, sums**2, np.minimum(sums, quota), 2 * game - 1)),
    ]:
        expected = definitions.properties(np.asarray(jr.to_table(structure).values))
        assert jr.properties(structure)._asdict() == expected


def test_decimal_levels_add_up():
    assert jr.properties(jr.from_table([0, 0.1, 0.2, 0.3])).inessential


@pytest.mark.parametrize("seed", range(10))
def test_theorem_2_1_on_the_carrier(seed):
    structure = oracle.random_structures(seed, monotone=True)[1][0]
    for sets in (jr.min_paths(structure), jr.min_cuts(structure)):
        assert set(jr.carrier(structure)) == set().union(*sets)


@pytest.mark.parametrize("seed", range(40))
def test_modules_against_enumeration(seed):
    modular = jr.from_formula(definitions.random_modular(seed, 7, seed % 2), names=oracle.names(7))
    for structure in (modular, jr.to_table(modular), oracle.random_structures(seed, depth=2)[1][0]):
        expected = definitions.strong_modules(np.asarray(jr.to_table(structure).values))
        assert sorted(jr.modules(structure)) == definitions.named(expected)


@pytest.mark.parametrize("convert", [lambda s: s, jr.to_table])
def test_the_tree_of_modules(convert):
    def shape(part):
        return part if isinstance(part, str) else (part.kind, *map(shape, part.parts))

    structure = jr.from_formula("atleast(2, a & b | a & c, d ^ e ^ ~f, g) & h & (i | ~i)")
    vote = ("prime", ("series", "a", ("parallel", "b", "c")), ("parity", "d", "e", "f"), "g")
    assert shape(jr.decomposition(convert(structure))) == ("series", vote, "h")
    assert jr.decomposition(jr.from_formula("a")) is None


def test_the_weighted_games_of_four_players_are_all_found():
    # Of the 168 monotone functions of four variables, 150 are threshold functions (Muroga).
    tables = [(0,), (1,)]
    for _ in range(4):
        tables = [a + b for a in tables for b in tables if all(np.less_equal(a, b))]
    games = {table: jr.as_weighted(jr.from_table(table)) for table in tables}
    found = {table: game for table, game in games.items() if game is not None}
    assert (len(games), len(found)) == (168, 150)
    for table, game in found.items():
        assert tuple(np.array(oracle.states(4)) @ game.weights >= game.quota) == table
    assert jr.as_weighted(jr.from_formula("a ^ b")) is None


def test_the_security_council_is_a_weighted_game():
    elected = ", ".join(oracle.names(10))
    game = jr.as_weighted(jr.from_formula(f"a & b & c & d & e & atleast(4, {elected})"))
    assert (game.weights, game.quota) == ((7,) * 5 + (1,) * 10, 39)
