"""Every public numeric function under jit, vmap and grad: the table in docs/python.md."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxrel as jr
from jaxrel import multistate, voting
from jaxrel.contest import Contest

S = jr.from_formula("a & (b | c)")
LEVELS = jr.from_levels({0.5: "a | b", 1: "a & c"})
RULE = voting.Rule([2, 1, 1], threshold=0.4)
PARTS = {name: {"exponential": name} for name in "abc"}
SYSTEM = jr.System(S, PARTS, parameters=dict.fromkeys("abc", 1), time=2)
REPAIRED = SYSTEM.replace(components={"b": {"mttr": 0.5}, "c": {"test_interval": 0.75}})
STANDBY = jr.System("a & standby(b, c)", PARTS, parameters=dict.fromkeys("abc", 1), time=2)
# Inside, and with a 0 and a 1 at which every ratio is still defined.
POINTS = np.array([[0.3, 0.6, 0.8], [0.5, 0.0, 1.0]])


def table(x):
    return jr.from_table(jnp.array([0, x[0] / 4, x[1] / 4, 1 + x[2]]), "ab")


def panel(x):
    return voting.Panel(q01=x, q10=[0.1, 0.2, 0.3], prior=0.4)


def supply(x):
    units = {
        n: multistate.UFunction([0, 2], jnp.stack([1 - p, p]))
        for n, p in zip("abc", x, strict=True)
    }
    return multistate.System(units, "min(a + b, c)")


def named(x):
    return dict(zip("abc", x, strict=True))


def of_probabilities(name):
    return lambda x: getattr(jr, name)(S, p=x)


def under(name, **parameter):
    copula = jr.copula(name, **parameter)
    return lambda x: copula.reliability(S, x)


MEASURES = "reliability unreliability birnbaum criticality diagnostic raw joint_importance"
WORK = {
    **{name: of_probabilities(name) for name in [*MEASURES.split(), "fussell_vesely"]},
    "rrw": lambda x: jr.rrw(S, q=x / 2 + jnp.array([0, 0.1, 0]))[1:],
    "deegan_packel": of_probabilities("deegan_packel"),
    "level_distribution": lambda x: jr.level_distribution(LEVELS, x).probabilities,
    "lifetime": lambda x: jr.lifetime(LEVELS, x),
    "mttf": lambda x: jr.mttf(S, x),
    "barlow_proschan": lambda x: jr.barlow_proschan(S, x),
    "mean_lifetime": lambda x: jr.mean_lifetime(LEVELS, x + jnp.array([0, 0.2, 0])),
    **{
        name: lambda x, name=name: getattr(jr, name)(table(x))
        for name in ("shapley", "banzhaf", "banzhaf_normalized", "mobius", "signature")
    },
    "minimal_signature": lambda x: jr.minimal_signature(table(x)),
    "maximal_signature": lambda x: jr.maximal_signature(table(x)),
    "from_mobius": lambda x: jr.from_mobius(table(x).values).values,
    "copula": under("clayton", theta=2.0),
    "System.unreliability": lambda x: SYSTEM.unreliability(named(x)),
    "System.unreliability with standby": lambda x: STANDBY.unreliability(named(x)),
    "System.unavailability": lambda x: REPAIRED.unavailability(named(x)),
    "System.mean_unavailability": lambda x: REPAIRED.mean_unavailability(named(x)),
    **{
        f"voting.{name}": lambda x, name=name: getattr(voting, name)(panel(x), RULE)
        for name in ("reliability", "unreliability", "q00", "q11", "inclusion_exclusion")
    },
    "voting.bounds": lambda x: voting.bounds(panel(x), RULE).lower.reliability,
    "lole": lambda x: supply(x).distribution().lole(1),
    "availability": lambda x: supply(x).distribution().availability(1),
    "eens by its demand": lambda x: supply(POINTS[0]).distribution().eens(x + 0.5),
    "importance": lambda x: supply(x).importance(1)["eens"]["a"],
    "equilibrium": lambda x: (
        Contest(S, intensity=x, periods=1).equilibrium(search=False, withdrawal=False).attack
    ),
}
REFUSED = {
    "deegan_packel_over_time": lambda x: jr.deegan_packel_over_time(S, 1.0, x, x),
    "ranked_cuts": lambda x: jr.ranked_cuts(S, x),
    "state_order": lambda x: jr.state_order(S, S, x),
    "weighted": lambda x: jr.weighted(x, 1),
    "min_cuts": lambda x: jr.min_cuts(jr.from_table(jnp.append(0, x))),
    "survival_signature": lambda x: jr.survival_signature(table(x), "uv"),
    "mixed_system": lambda x: jr.mixed_system(table(x)),
    "System": lambda x: jr.System(S, {"*": {"q": x[0]}}),
    "voting.Rule": lambda x: voting.Rule(x),
    "voting.simulation": lambda x: voting.simulation(panel(x), RULE, trials=10),
    "voting.heuristic": lambda x: voting.heuristic(panel(x)),
    "voting.optimum": lambda x: voting.optimum(panel(x)),
    "voting.fit": lambda x: voting.fit(x[:, None], [True, False, True]),
    "mixed_equilibrium": lambda x: Contest(S, intensity=x, periods=1).mixed_equilibrium(),
    "UFunction levels": lambda x: multistate.UFunction(x, [0.5, 0.25, 0.25]),
    "Subsystem": lambda x: multistate.Redundancy(
        [multistate.Subsystem("s", [{"p": x[0], "cost": 1}], max_units=2)]
    ),
}


@pytest.mark.parametrize("name", WORK)
def test_against_differences(name):
    def total(x):
        values = jnp.ravel(WORK[name](x))
        return values @ np.cos(np.arange(values.size))

    def plain(x):
        values = np.ravel(WORK[name](x))
        return values @ np.cos(np.arange(values.size))

    values, slopes = jax.jit(jax.vmap(jax.value_and_grad(total)))(POINTS)
    for x, value, slope in zip(POINTS, values, slopes, strict=True):
        steps = np.diag(np.where(x < 0.9, 1e-5, -1e-5))  # inwards, to second order
        wanted = [
            (4 * plain(x + h) - plain(x + 2 * h) - 3 * plain(x)) / (2 * h.sum()) for h in steps
        ]
        assert value == pytest.approx(plain(x), rel=1e-8, abs=1e-12)
        np.testing.assert_allclose(slope, wanted, rtol=1e-4, atol=1e-6)


@pytest.mark.parametrize("name", REFUSED)
@pytest.mark.parametrize("transform", [jax.jit, jax.vmap, jax.jacfwd])
def test_what_needs_known_numbers_says_so(name, transform):
    with pytest.raises(jr.ModelError, match=r"trac|known"):
        transform(REFUSED[name])(POINTS if transform is jax.vmap else POINTS[0])
