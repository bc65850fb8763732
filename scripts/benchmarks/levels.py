"""Signatures and copulas against the cost of the independent case, and against enumeration."""

import itertools
import math
from functools import reduce

import numpy as np

import jaxrel as jr
from benchmarks import Row, aralia, duration, faster, figure, timed

TITLE = "Signatures and dependent components"

COPULAS = {
    "clayton": {"theta": 2},
    "gumbel": {"theta": 2},
    "frank": {"theta": 5},
    "gaussian": {"rho": 0.5},
}
# Five stages of four components, two of which must work; any four stages will do.
STAGES = [range(4 * stage, 4 * stage + 4) for stage in range(5)]
KINDS = [component % 3 for component in range(20)]


def rows():
    model = jr.load(aralia("baobab1"))
    yield signature_row(model)
    yield from copula_rows(model)
    yield from survival_rows()
    n = 300
    large = jr.from_formula(f"atleast({n // 2}, {', '.join(f'c{i}' for i in range(n))})")
    yield Row(f"Signature of {n // 2} out of {n}", str(timed(lambda: jr.signature(large), 1)))


def signature_row(model):
    birnbaum = timed(lambda: jr.birnbaum(model.structure, q=model.q), 50)
    ours = timed(lambda: jr.signature(model.structure))
    # The signature gives the unreliability of components that all fail with one probability.
    n, q = model.structure.size, 0.01
    failures = [math.comb(n, k) * q**k * (1 - q) ** (n - k) for k in range(1, n + 1)]
    want = jr.unreliability(model.structure, q)
    np.testing.assert_allclose(np.asarray(ours.result).cumsum() @ failures, want, rtol=1e-12)
    allowed = 100 * birnbaum.warm + 1
    return Row(
        "Signature of baobab1",
        str(ours),
        f"one Birnbaum call: {duration(birnbaum.warm)}",
        f"{figure(ours.warm / birnbaum.warm)} times as long",
        f"at most 100 times plus 1 s ({duration(allowed)})",
        ours.first <= allowed,
    )


def copula_rows(model):
    independent = timed(lambda: jr.unreliability(model.structure, model.q), 50)
    for name, keys in COPULAS.items():
        dependent = jr.copula(name, **keys)
        ours = timed(lambda c=dependent: c.unreliability(model.structure, model.q), 20)
        ratio = ours.warm / independent.warm
        row = Row(
            f"Unreliability of baobab1, {name.capitalize()} copula",
            str(ours),
            f"independent: {duration(independent.warm)}",
            f"{figure(ratio)} times as long",
        )
        yield row._replace(target="at most 200", met=ratio <= 200) if name == "clayton" else row


def survival_rows():
    stages = (f"atleast(2, {', '.join(f'c{i}' for i in stage)})" for stage in STAGES)
    formula, types = f"atleast(4, {', '.join(stages)})", [str(kind) for kind in KINDS]
    ours = timed(lambda: jr.survival_signature(jr.from_formula(formula), types).table, 20)
    built = jr.from_formula(formula)
    warm = timed(lambda: jr.survival_signature(built, types).table, 20)
    plain, vectorized = timed(enumerated, 0), timed(enumerated_in_numpy, 2)
    for peer in (plain, vectorized):
        np.testing.assert_allclose(ours.result, peer.result, rtol=1e-14)
    task = "Survival signature, 20 components of 3 types"
    yield faster(f"{task}, building included", ours, "plain enumeration", plain, 100)
    yield faster(task, warm, "enumeration in NumPy", vectorized, 100)._replace(target="", met=None)


def works(x):
    return sum(sum(x[i] for i in stage) >= 2 for stage in STAGES) >= 4


def state_counts():
    sizes = np.bincount(KINDS)
    return reduce(np.multiply.outer, ([math.comb(n, k) for k in range(n + 1)] for n in sizes))


def enumerated():
    working = np.zeros_like(state_counts())
    for x in itertools.product((0, 1), repeat=len(KINDS)):
        if works(x):
            working[sum(x[::3]), sum(x[1::3]), sum(x[2::3])] += 1
    return working / state_counts()


def enumerated_in_numpy():
    x = np.indices((2,) * len(KINDS), np.uint8).reshape(len(KINDS), -1)
    states = state_counts()
    cell = np.ravel_multi_index([x[kind::3].sum(0, np.uint8) for kind in range(3)], states.shape)
    return np.bincount(cell, works(x)).reshape(states.shape) / states
