import itertools
from fractions import Fraction

import numpy as np
import pytest

import jaxrel as jr
from jaxrel.measures._copulas._named import copula
from jaxrel.measures._orders import (
    exchangeable_order,
    free_order,
    iid_order,
    level_order,
    schur_order,
    signature_order,
    state_order,
)
from jaxrel.structures._levels import from_levels
from tests.measures.navarro import chain, online_store, proportion, random_measure
from tests.oracle import expectation, gradient, names, states

f = jr.from_formula


def relations(verdicts):
    return " ".join(verdict.relation for verdict in verdicts.values())


def random_pair(seed, n=4):
    """Two tables and their structures. Most are ordered state by state, which makes hr hard."""
    steps = 1 if seed % 2 else 6
    a, b = (np.array(random_measure([seed, k], n, steps)[0]) for k in range(2))
    a = [a, np.minimum(a, b), a * b][seed % 3]
    return (a, b), [jr.from_table(table.astype(float), names(n)) for table in (a, b)]


def check(verdict, evaluate, samples):
    """Each counterexample is one, and no sample contradicts a direction that has none."""

    def holds(small, large):
        return (
            small[0] <= large[0] if len(small) == 1 else small[1] * large[0] <= small[0] * large[1]
        )

    expected = {"<=": {">="}, ">=": {"<="}, "==": set(), "none": {"<=", ">="}}[verdict.relation]
    assert verdict.counterexamples.keys() == expected
    for relation, way in (("<=", 1), (">=", -1)):
        if example := verdict.counterexamples.get(relation):
            values = [[evaluate(k, point) for point in example.at] for k in range(2)]
            np.testing.assert_allclose(np.array(values, float), [example.first, example.second])
            assert not holds(*values[::way])
        else:
            for points in samples:
                assert holds(*[[evaluate(k, point) for point in points] for k in range(2)][::way])


@pytest.mark.parametrize("seed", range(24))
def test_iid_verdicts_stand_up(seed):
    tables, systems = random_pair(seed)
    verdicts = iid_order(*systems)
    grid = [Fraction(k, 9) for k in range(8, 0, -1)]

    def reliability(k, p):
        return expectation(tables[k], [p] * 4)

    check(verdicts["st"], reliability, [[p] for p in grid])
    check(verdicts["hr"], reliability, list(itertools.pairwise(grid)))
    check(
        verdicts["lr"],
        lambda k, p: sum(gradient(tables[k], [p] * 4)),
        list(itertools.pairwise(grid)),
    )
    for order, verdict in signature_order(*systems).items():  # Proposition 4.2
        assert verdict.relation in ("none", verdicts[order].relation)


@pytest.mark.parametrize("seed", range(48))
def test_free_verdicts_stand_up(seed):
    n = 4 if seed < 36 else 5
    tables, systems = random_pair(seed, n)
    verdicts = free_order(*systems)
    rng = np.random.default_rng(seed)
    early = rng.integers(1, 9, (12, n)) / 8
    late = early * rng.choice([1, 1, 0.5], early.shape)
    samples = [[dict(enumerate(p)) for p in pair] for pair in zip(early, late, strict=True)]

    def reliability(k, p):
        return expectation(tables[k], p.values())

    check(verdicts["st"], reliability, [pair[:1] for pair in samples])
    check(verdicts["hr"], reliability, samples)


@pytest.mark.parametrize("seed", range(24))
def test_state_verdicts_stand_up(seed):
    tables, systems = random_pair(seed, 3)
    p = [Fraction(k, 10) for k in (7, 2, 7)]
    verdicts = state_order(*systems, np.array(p, float))
    levels = sorted({float(level) for table in tables for level in table})

    def tail(k, level):
        return expectation(tables[k].astype(float) >= level, p)

    def mass(k, level):
        return expectation(tables[k].astype(float) == level, p)

    check(verdicts["st"], tail, [[level] for level in levels])
    check(verdicts["hr"], tail, list(itertools.combinations(levels, 2)))
    check(verdicts["lr"], mass, list(itertools.combinations(levels, 2)))


@pytest.mark.parametrize("seed", range(24))
def test_exchangeable_verdicts_stand_up(seed):
    tables, systems = random_pair(seed)
    verdicts = exchangeable_order(*systems)
    counts = np.sum(states(4), 1)

    def reliability(k, law):
        return sum(Fraction(share) * tables[k][counts == j].mean() for j, share in law.items())

    moves = [
        [{j: 0.875, k: 0.125}, {j: 0.875, k - 1: 0.125}]
        for j, k in itertools.product(range(5), range(1, 5))
        if j not in (k, k - 1)
    ]
    check(verdicts["st"], reliability, [[{k: 1}] for k in range(5)])
    check(verdicts["hr"], reliability, moves)
    assert verdicts["st"].relation == signature_order(*systems)["st"].relation  # Proposition 4.3


def test_example_5_2():
    assert relations(signature_order(proportion(3), online_store(3))) == "<= <= <="
    assert relations(iid_order(proportion(3), online_store(3))) == "<= <= <="
    assert relations(free_order(proportion(3), online_store(3))) == "none none"
    assert relations(free_order(proportion(2), online_store(2))) == "== =="


@pytest.mark.parametrize("n", [3, 4, 30])
def test_example_5_3(n):
    assert relations(signature_order(chain(n), proportion(n))) == "<= <= <="
    assert relations(iid_order(chain(n), proportion(n))) == "<= <= <="
    assert relations(free_order(chain(n), proportion(n))) == "<= none"


def test_hr_at_each_level_does_not_order_the_levels():
    """The end of Example 5.3."""
    by_level = level_order(chain(2), proportion(2), iid_order)
    assert {level: v["hr"].relation for level, v in by_level.items()} == {0.5: "<=", 1: "=="}
    assert relations(state_order(chain(2), proportion(2), 0.7)) == "<= none none"
    together = state_order(chain(2), proportion(2), 0.7, copula=copula("comonotone"))
    assert relations(together) == "== == =="


def test_lifetimes_can_be_ordered_where_signatures_are_not():
    # The difference is p (1 - p) (1 - 2 p)^2 times a constant: it touches 0 inside.
    counts = np.sum(states(4), 1)
    first = jr.from_table(np.array([0, 0.25, 0.5, 0.75, 1])[counts])
    second = jr.from_table(np.array([0, 0.28, 0.46, 0.78, 1])[counts])
    assert signature_order(first, second)["st"].relation == "none"
    assert iid_order(first, second)["st"].relation == "<="


def test_states_differ_by_less_than_rounding():
    assert relations(state_order(f("a"), f("a | b & c & d"), 1e-9)) == "<= <= <="
    assert relations(state_order(f("a | b"), f("a | b | c"), q=np.exp(-50))) == "<= <= <="


def test_typed_probabilities_are_exact():
    assert relations(state_order(f("a & b"), f("c"), [0.9, 0.7, 0.63])) == "== == =="
    tiny_gain = f("a | b & c & d")
    assert relations(state_order(f("a"), tiny_gain, [0.7, 1e-9, 1e-9, 1e-9])) == "<= <= <="


def test_rounded_probabilities_tie():
    p = np.exp(-np.array([0.1, 0.2, 0.3]))
    assert relations(state_order(f("a & b"), f("c"), p)) == "== == =="


def test_large_systems_that_differ_in_one_stage():
    stages = [f"atleast(2, a{i}, b{i}, c{i})" for i in range(30)]
    plain = f(" & ".join([*stages, "x & y & z"]))
    spared = f(" & ".join(["atleast(2, x, y, z)", *reversed(stages)]))
    assert relations(free_order(plain, spared)) == "<= <="
    assert relations(free_order(spared, f(" & ".join(stages)))) == "<= <="
    verdicts = free_order(
        f(" & ".join([*stages, "(x | y)"])), f(" & ".join([*stages, "(x | y | z)"]))
    )
    assert relations(verdicts) == "<= none"
    example = verdicts["hr"].counterexamples["<="]
    assert example.first[1] * example.second[0] > example.first[0] * example.second[1]


def test_what_is_neither_proved_nor_refuted_is_unknown():
    first, second = (f(f"atleast({k}, {', '.join(names(14))})") for k in (8, 7))
    verdict = free_order(first, second)["hr"]
    assert verdict.relation == "unknown"
    assert list(verdict.counterexamples) == [">="]
    first, second = (f(f"atleast({k}, {', '.join(names(8))})") for k in (5, 4))
    assert free_order(first, second)["hr"].relation == "<="


def test_lifetimes_need_fuzzy_measures_with_one_top():
    with pytest.raises(jr.ModelError, match=r"second's lifetime.*monotone"):
        iid_order(f("a"), f("a ^ b"))
    with pytest.raises(jr.ModelError, match="not at 1 and 80"):
        free_order(f("a"), from_levels({80: "a"}))
    assert relations(state_order(f("a"), from_levels({80: "a"}), 0.5)) == "<= <= none"


@pytest.mark.parametrize(
    ("structure", "relation"),
    [
        (f("a & b & c"), "<="),
        (f("a | b | c"), ">="),
        (proportion(3), "=="),
        (f("atleast(2, a, b, c)"), "none"),
        (online_store(3), "none"),
        (f("a & b | c & d"), "none"),
        (f(f"atleast(20, {', '.join(names(30))})"), "none"),
    ],
)
def test_weak_schur_concavity(structure, relation):
    verdict = schur_order(structure)
    assert verdict.relation == relation
    for refuted, example in verdict.counterexamples.items():
        p = np.array(list(example.at[0].values()))
        unlike, alike = (float(jr.reliability(structure, x)) for x in (p, p.mean()))
        assert [unlike, alike] == pytest.approx(example.first + example.second)
        assert (unlike > alike) == (refuted == "<=")


def test_under_a_copula_sampling_proves_nothing():
    model = copula("comonotone")
    assert schur_order(f("a & b & c"), copula=model).relation == "unknown"
    assert schur_order(f("atleast(2, a, b, c)"), copula=model).relation == "none"
    assert schur_order(proportion(3), copula=model).relation == "=="
