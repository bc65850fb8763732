import math
from decimal import Decimal, localcontext

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import integrate, special, stats

import jaxrel as jr
from jaxrel.measures._copulas import _mixture
from jaxrel.measures._copulas._named import copula
from jaxrel.measures._levels import level_distribution
from tests.oracle import states

# Each of its states has a level of its own, so its level distribution is the whole joint law.
EVERY_STATE = jr.from_table(np.arange(8) / 7)
TWO_OF_THREE = jr.from_formula("atleast(2, a, b, c)")
P = np.array([0.4, 0.9, 0.7])
NAMED = [
    ("clayton", "theta", 2.0),
    ("gumbel", "theta", 1.7),
    ("frank", "theta", 5.0),
    ("gaussian", "rho", 0.4),
]


def generator(kind, theta):
    """psi and its inverse, on decimals."""
    theta = Decimal(theta)
    if kind == "clayton":
        return lambda t: (1 + t) ** (-1 / theta), lambda u: u**-theta - 1
    if kind == "gumbel":
        return lambda t: (-(t ** (1 / theta))).exp(), lambda u: (-u.ln()) ** theta
    c = 1 - (-theta).exp()
    return (
        lambda t: -(1 - c * (-t).exp()).ln() / theta,
        lambda u: -((1 - (-theta * u).exp()) / c).ln(),
    )


def joint_law(kind, theta, p):
    """By inclusion and exclusion, with digits enough for all that cancels."""
    psi, inverse = generator(kind, theta)
    t = [inverse(x) for x in p]
    law = np.array([psi(np.dot(state, t)) for state in states(len(p))])
    for _ in p:
        either, works = law.reshape(2, -1)
        law = np.stack([either - works, works], -1).ravel()
    return law.astype(float)


@pytest.mark.parametrize(
    ("kind", "theta"),
    [("clayton", theta) for theta in (1e-9, 0.1, 3.3, 1e4)]
    + [("gumbel", theta) for theta in (1, 1.001, 2.4, 300)]
    + [("frank", theta) for theta in (1e-9, 4.3, 60)],
)
@pytest.mark.parametrize("q", ["0.6 0.3 0.1", "1e-3 1e-6 1e-12", "0.999 0.999999999 1e-9"])
def test_every_state_keeps_its_relative_precision(kind, theta, q):
    with localcontext(prec=110, Emax=10**9, Emin=-(10**9)):
        q = np.array([Decimal(x) for x in q.split()])
        want = joint_law(kind, theta, 1 - q)
    p, q = (1 - q).astype(float), q.astype(float)
    got = level_distribution(EVERY_STATE, p, q=q, copula=copula(kind, theta=theta)).probabilities
    np.testing.assert_allclose(got, want, rtol=1e-11, atol=1e-70)


@pytest.mark.parametrize(("kind", "theta"), [("clayton", 2), ("gumbel", 1.3), ("frank", 7)])
def test_the_sharp_step_of_many_components_is_resolved(kind, theta):
    n, k = 150, 100
    with localcontext(prec=120):
        psi, inverse = generator(kind, theta)
        t = inverse(Decimal("0.75"))
        terms = (math.comb(j - 1, k - 1) * math.comb(n, j) * psi(j * t) for j in range(k, n + 1))
        want = sum((-1) ** j * term for j, term in enumerate(terms))
    structure = jr.from_formula(f"atleast({k}, {', '.join(f'c{i}' for i in range(n))})")
    got = copula(kind, theta=theta).reliability(structure, 0.75)
    assert got == pytest.approx(float(want), rel=1e-12)


@pytest.mark.parametrize("rho", [0, 1e-6, 0.3, 0.99, 0.999999])
def test_gaussian_orthants_follow_sheppard(rho):
    series = jr.from_table([0] * 7 + [1])
    want = 1 / 8 + 3 * math.asin(rho) / (4 * math.pi)
    assert copula("gaussian", rho=rho).reliability(series, 0.5) == pytest.approx(want, rel=1e-12)


def test_gaussian_rare_events_follow_plackett():
    """P(both fail) grows with rho at the rate of the bivariate density."""
    q, rho = 1e-12, 0.35
    h = special.ndtri(q)
    rise = integrate.quad(
        lambda r: math.exp(-(h**2) / (1 + r)) / math.sqrt(1 - r * r), 0, rho, epsabs=0, epsrel=1e-13
    )
    got = copula("gaussian", rho=rho).unreliability(jr.from_formula("a | b"), q)
    assert got == pytest.approx(q * q + rise[0] / (2 * math.pi), rel=1e-11, abs=0)


def draws(kind, parameter, rng, count):
    """Uniforms with this copula."""
    shape, column = (count, 3), (count, 1)
    if kind == "comonotone":
        return np.broadcast_to(rng.random(column), shape)
    if kind == "gaussian":
        covariance = parameter + (1 - parameter) * np.eye(3)
        return special.ndtr(rng.multivariate_normal(np.zeros(3), covariance, count))
    e = rng.exponential(size=shape)
    if kind == "clayton":
        return (1 + e / rng.gamma(1 / parameter, size=column)) ** (-1 / parameter)
    if kind == "gumbel":
        scale = math.cos(math.pi / 2 / parameter) ** parameter
        v = stats.levy_stable.rvs(1 / parameter, 1, scale=scale, size=column, random_state=rng)
        return np.exp(-((e / v) ** (1 / parameter)))
    c = -math.expm1(-parameter)
    return -np.log1p(-c * np.exp(-e / rng.logseries(c, column))) / parameter


@pytest.mark.parametrize(("kind", "key", "parameter"), [*NAMED, ("comonotone", "theta", None)])
def test_against_simulation(kind, key, parameter):
    count = 200_000
    works = draws(kind, parameter, np.random.default_rng(1), count) <= P
    seen = np.bincount(works @ [4, 2, 1], minlength=8) / count
    law = level_distribution(EVERY_STATE, P, copula=copula(kind, **{key: parameter})).probabilities
    assert np.all(abs(seen - law) <= 4.5 * np.sqrt(law * (1 - law) / count))


@pytest.mark.parametrize(("kind", "key", "parameter"), NAMED)
def test_derivatives_match_differences(kind, key, parameter):
    def reliability(parameter, p):
        return copula(kind, **{key: parameter}).reliability(TWO_OF_THREE, p)

    step = 1e-5
    by_parameter = (reliability(parameter + step, P) - reliability(parameter - step, P)) / 2 / step
    ahead, behind = (reliability(parameter, P + sign * step * np.eye(3)) for sign in (1, -1))
    by_p = (np.asarray(ahead) - np.asarray(behind)) / 2 / step
    slopes = jax.jit(jax.grad(reliability, (0, 1)))
    np.testing.assert_allclose(np.hstack(slopes(parameter, P)), [by_parameter, *by_p], rtol=1e-6)
    np.testing.assert_allclose(
        copula(kind, **{key: parameter}).birnbaum(TWO_OF_THREE, P), by_p, 1e-6
    )
    # A component that is sure to work leaves the derivative defined.
    assert np.isfinite(np.hstack(slopes(parameter, np.array([1, 0.9, 0.7])))).all()
    if edge := {"gumbel": [1.0], "gaussian": [0.0]}.get(kind):
        one_sided = (reliability(edge[0] + step, P) - reliability(edge[0], P)) / step
        assert slopes(edge[0], P)[0] == pytest.approx(float(one_sided), rel=1e-3)


@pytest.mark.parametrize(("kind", "key", "parameter"), NAMED)
def test_kernels_lower_for_cuda(kind, key, parameter):
    run = jax.jit(lambda x, p: copula(kind, **{key: x}).reliability(TWO_OF_THREE, p))
    assert jax.export.export(run, platforms=["cuda"])(parameter, P).platforms == ("cuda",)


def test_vmap_over_the_parameter_gives_nan_outside_its_range():
    run = jax.vmap(lambda theta: copula("clayton", theta=theta).reliability(EVERY_STATE, P))
    want = [copula("clayton", theta=theta).reliability(EVERY_STATE, P) for theta in (0.5, 20)]
    np.testing.assert_allclose(jax.jit(run)(np.array([0.5, 20, -1])), [*want, np.nan], rtol=1e-12)


@pytest.mark.parametrize("model", [copula("clayton", theta=2), copula("comonotone")])
def test_a_batch_in_blocks_equals_its_scenarios(model, monkeypatch):
    p = np.random.default_rng(0).random((2, 5, 3))
    p[0, 0], p[0, 1], p[0, 2, 0] = 1, 0, 1
    want = [[model.reliability(TWO_OF_THREE, row) for row in rows] for rows in p]
    assert want[0][:2] == [1, 0]
    monkeypatch.setattr(_mixture, "_ROOM", 3 * p.size)
    np.testing.assert_allclose(model.reliability(TWO_OF_THREE, p), want, rtol=1e-12)
    np.testing.assert_allclose(jax.jit(model.reliability)(TWO_OF_THREE, p), want, rtol=1e-12)


@pytest.mark.parametrize(("kind", "key", "parameter"), [*NAMED, ("gumbel", "theta", 6)])
def test_probabilities_at_the_ends_of_the_floats(kind, key, parameter):
    model, alone = copula(kind, **{key: parameter}), jr.from_formula("a", names="abc")
    q = np.array([0, 1e-320, 1e-300, 1e-250, 1])
    for measure in (model.reliability, model.unreliability):
        got = measure(alone, q[:, None] * np.ones(3))
        np.testing.assert_allclose(got, q, rtol=1e-11, atol=1e-305)
        assert got.tolist()[-1] == 1


def test_unlike_scenarios_get_rules_of_their_own():
    model, p = copula("clayton", theta=1e5), np.random.default_rng(0).random((4, 10, 3))
    np.testing.assert_allclose(model.reliability(TWO_OF_THREE, p), np.median(p, -1), rtol=1e-5)


def test_comonotone_components_fail_in_order():
    model = copula("comonotone")
    assert model.unreliability(TWO_OF_THREE, [1e-30, 1e-20, 1e-25]) == 1e-25
    np.testing.assert_array_equal(model.birnbaum(TWO_OF_THREE, P), [0, 0, 1])
    np.testing.assert_array_equal(
        model.birnbaum(TWO_OF_THREE, [0.5, 0.2, 0.5]), [np.nan, 0, np.nan]
    )
    assert copula("gaussian", rho=1).reliability(TWO_OF_THREE, P) == pytest.approx(0.7)


def test_an_additive_measure_ignores_the_copula():
    """Remark 3.15."""
    additive = jr.from_table(np.array(states(3)) @ [0.2, 0.3, 0.5])
    for kind, key, parameter in NAMED:
        got = copula(kind, **{key: parameter}).reliability(additive, P)
        assert got == pytest.approx(P @ [0.2, 0.3, 0.5], rel=1e-13)


def test_a_function_agrees_with_the_named_copula():
    given = copula(lambda u: (jnp.sum(u**-2.0) - len(u) + 1) ** -0.5)
    named = copula("clayton", theta=2)
    for method in ("reliability", "unreliability", "birnbaum"):
        got, want = (getattr(model, method)(TWO_OF_THREE, p=P) for model in (given, named))
        np.testing.assert_allclose(got, want, rtol=1e-12)
    got, want = (level_distribution(EVERY_STATE, P, copula=c)[1] for c in (given, named))
    np.testing.assert_allclose(got, want, rtol=1e-11)


def test_a_function_may_be_negatively_dependent_and_is_differentiable():
    def series(theta):
        morgenstern = copula(lambda u: u.prod() * (1 + theta * (1 - u).prod()))
        return morgenstern.reliability(jr.from_formula("a & b"), [0.5, 0.8])

    assert jax.jit(jax.value_and_grad(series))(-1.0) == pytest.approx((0.36, 0.04))


def test_a_name_is_no_copula():
    with pytest.raises(jr.ModelError, match=r"made by jaxrel\.copula"):
        level_distribution(TWO_OF_THREE, P, copula="clayton")


def test_a_function_that_is_no_copula_is_refused():
    with pytest.raises(jr.ModelError, match="not a copula"):
        copula(jnp.max).reliability(TWO_OF_THREE, P)
    with pytest.raises(jr.ModelError, match="one number"):
        copula(jnp.cumprod).reliability(TWO_OF_THREE, P)
    with pytest.raises(jr.LimitError, match="20 components"):
        copula(jnp.prod).reliability(jr.from_paths([[f"c{i}" for i in range(21)]]), 0.5)


@pytest.mark.parametrize(
    ("kind", "keys", "words"),
    [
        ("clayton", {"theta": 0}, "theta of the clayton"),
        ("gumbel", {"theta": 0.5}, "from 1 to"),
        ("frank", {"theta": math.nan}, "not nan"),
        ("gaussian", {"rho": -0.1}, "rho of the gaussian"),
        ("gaussian", {"theta": 0.1}, "needs rho, not theta"),
        ("clayton", {}, "needs theta"),
        ("clayton", {"theta": [1, 2]}, "one number"),
        ("clayton", {"theta": "high"}, "one number"),
        ("comonotone", {"rho": 1}, "takes no rho"),
        ("gumble", {"theta": 2}, "did you mean 'gumbel'"),
    ],
)
def test_bad_parameters(kind, keys, words):
    with pytest.raises(jr.ModelError, match=words):
        copula(kind, **keys)


FRANK = 1 - math.exp(-2)


@pytest.mark.parametrize(
    ("kind", "parameter", "at_0", "at_1"),
    [
        ("clayton", {"theta": 2}, 1, 0.125),
        ("gumbel", {"theta": 2}, 1, 0),
        ("gumbel", {"theta": 1}, 0.5, 0.5),
        ("gaussian", {"rho": 0.5}, 1, 0),
        ("gaussian", {"rho": 0}, 0.5, 0.5),
        ("frank", {"theta": 2}, (1 - math.exp(-1)) / FRANK, (math.exp(-1) - math.exp(-2)) / FRANK),
    ],
)
def test_slopes_at_the_edges(kind, parameter, at_0, at_1):
    """The limits of dC/du at (u, 1/2), in closed form."""
    model, series = jr.copula(kind, **parameter), jr.from_formula("a & b")
    p, want = np.array([[0, 0.5], [1, 0.5], [1, 1]]), [[at_0, 0], [at_1, 1], [1, 1]]
    np.testing.assert_allclose(model.birnbaum(series, p), want, atol=1e-11)
    if kind == "clayton":  # which has both a size-biased edge and an infinite factor
        slopes = jax.jit(jax.grad(lambda q: model.unreliability(series, q).sum()))(1 - p)
        np.testing.assert_allclose(slopes, want, atol=1e-11)
