import math
import shutil
import subprocess

import numpy as np
import pytest
from lxml import etree
from scipy.linalg import expm

from jaxrel.errors import ModelError
from jaxrel.laws._evaluation import point_values
from jaxrel.laws._expressions import (
    complement,
    constant,
    exponential,
    weibull,
)
from jaxrel.laws._lifetimes import weibull_laws
from tests.trees import TIME, basic, events, expression, gate, mef, parameter, tag, use

TRUE, FALSE = tag("bool", value="true"), tag("bool", value="false")


def values(text, time=100):
    p, q = point_values({"pump": expression(text)}, time)
    return p[..., 0], q[..., 0]


def close(value, rel=1e-13):
    return pytest.approx(value, rel=rel, abs=0)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        *((tag(f, 0.3), getattr(math, f)(0.3)) for f in ("asin", "atan", "cos", "sin", "sinh")),
        *((tag(f, 0.6), getattr(math, f)(0.6)) for f in ("acos", "tan", "tanh", "sqrt", "ceil")),
        *((tag(f, 1.6), getattr(math, f)(1.6)) for f in ("log", "log10", "floor")),
        (tag("div", tag("cosh", 1), tag("pi"), tag("int", value=2)), math.cosh(1) / math.pi / 2),
        (tag("exp", tag("neg", tag("abs", -2))), math.exp(-2)),
        (tag("add", 0.1, 0.2, 0.3), 0.6),
        (tag("sub", 0.9, 0.2, 0.3), 0.4),
        (tag("mul", 0.1, 2, 3, 0.5, 0.5), 0.15),
        (tag("pow", 0.5, tag("mod", 7, 4)), 0.125),
        (tag("mean", tag("min", 0.4, 0.1, 0.2), tag("max", 0.4, 0.5, 0.2), 0.6), 0.4),
        (tag("and", TRUE, tag("not", FALSE), tag("or", FALSE, 5), tag("or", 3)), 1),
        *((tag(f, 1, 2), f in ("df", "lt", "leq")) for f in ("eq", "df", "lt", "gt", "leq", "geq")),
        (tag("ite", tag("gt", TIME, 50), 0.1, tag("log", -1)), 0.1),
        (tag("switch", *(tag("case", c, x) for c, x in ((0, 0.1), (1, 0.2), (1, 0.3))), 0.4), 0.2),
        (tag("switch", 0.4), 0.4),
        (tag("exponential", 0.01, TIME), 1 - math.exp(-1)),
        (tag("Weibull", 40, 2, 20, TIME), 1 - math.exp(-4)),
        (tag("Weibull", 40, 2, 200, TIME), 0),
        (tag("GLM", 0.1, 0.01, 0.03, TIME), 0.25 - 0.15 * math.exp(-4)),
        (tag("exponential", 0.1, 0, 0, TIME), 0.1),
        (tag("periodic-test", 0.01, 30, 20, TIME), 1 - math.exp(-0.2)),
        (tag("periodic-test", 0.01, 40, 20, TIME), 1 - math.exp(-0.4)),
        (tag("periodic-test", 0.01, 30, 200, TIME), 1 - math.exp(-1)),
        (tag("uniform-deviate", 0.1, 0.3), 0.2),
        (tag("normal-deviate", 0.1, 0.3), 0.1),
        (tag("lognormal-deviate", 0.1, 3, 0.95), 0.1),
        (tag("lognormal-deviate", -3, 2), math.exp(-1)),
        (tag("gamma-deviate", 2, 0.1), 0.2),
        (tag("beta-deviate", 1, 3), 0.25),
        (tag("histogram", 10, tag("bin", 13, 0.1), tag("bin", 14, 0.5)), 0.2),
    ],
)
def test_operations(text, expected):
    assert values(text) == (close(1 - expected), close(float(expected)))


@pytest.mark.parametrize(
    ("text", "p", "q"),
    [
        (tag("exponential", 1e-22, TIME), 1, 1e-20),
        (tag("exponential", 1, TIME), math.exp(-100), 1),
        (tag("sub", 1, tag("exp", tag("mul", -1e-22, TIME))), 1, 1e-20),
        (tag("Weibull", 1e12, 2, 0, TIME), 1, 1e-20),
        (tag("GLM", 0, 1e-20, 1, TIME), 1, 1e-20),
        (tag("GLM", 0, 1, 1e-20, TIME), 1e-20, 1),
        (tag("periodic-test", 1e-20, 1e6, 30, 0, TIME), 1, 1e-19),
        (tag("float", value="0.99999999999999999999"), 1e-20, 1),
        (tag("mul", tag("sub", 1, 1e-20), tag("sub", 1, 2e-20)), 3e-20, 1),
    ],
)
def test_both_sides_keep_their_precision(text, p, q):
    assert values(text) == (close(p), close(q))


def test_components_of_a_model_file():
    laws = constant(1e-9), complement(constant(0.999999999999)), exponential(0.1), weibull(2, 10)
    p, q = point_values(dict(zip("abcd", laws, strict=True)), [[0], [20]])
    assert p.shape == q.shape == (2, 1, 4)
    assert q[0, 0] == close([1e-9, 1e-12, 0, 0])
    assert p[1, 0] == close([1 - 1e-9, 0.999999999999, math.exp(-2), math.exp(-4)])
    assert point_values({}, [1, 2])[0].shape == (2, 0)


@pytest.mark.parametrize("repair", [0, 0.01, 0.2])
def test_periodic_tests_with_repair_follow_their_markov_chain(repair):
    rates = np.array([[-0.01, 0.01, 0], [0, 0, 0], [repair, 0, -repair]])
    test = np.array([[1, 0, 0], [0, 0, 1], [0, 0, 1]])
    cycles = np.linalg.matrix_power(test @ expm(7 * rates), 11)
    up = (expm(20 * rates) @ cycles @ test @ expm(3 * rates))[0, 0]
    assert values(tag("periodic-test", 0.01, repair, 7, 20, TIME)) == (close(up), close(1 - up))


@pytest.mark.skipif(not shutil.which("scram"), reason="SCRAM is not installed")
@pytest.mark.parametrize("available", [TRUE, FALSE])
@pytest.mark.parametrize("time", [10, 502, 530])
def test_the_full_periodic_test_agrees_with_scram(tmp_path, available, time):
    text = tag("periodic-test", 1e-3, 4e-3, 0.05, 60, 20, 0.02, 5, available, 0.9, 0.03, TIME)
    (tmp_path / "a.xml").write_text(mef(gate("top", events("a")), basic("a", text)))
    command = ["scram", "--probability", "1", "--mission-time", str(time), tmp_path / "a.xml"]
    report = etree.fromstring(subprocess.run(command, capture_output=True, check=True).stdout)
    q = float(report.find(".//sum-of-products").get("probability"))
    assert values(text, time) == (pytest.approx(1 - q, abs=1e-6), close(q, 1e-5))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (tag("mul", 0.02, TIME), r"is 2\.0 at time 100, outside \[0, 1\]"),
        (tag("div", 1, 0), "is inf"),
        (tag("exponential", -1, TIME), r"exponential\(-1, 100\) needs no negative argument"),
        (tag("lt", tag("sqrt", -1), 1), r"sqrt\(-1\) has no value"),
        (tag("periodic-test", 1, 0, 0, TIME), "positive time between tests"),
        (tag("lognormal-deviate", 0.1, 0.5, 0.95), "error factor of at least 1"),
        (tag("uniform-deviate", 0.2, 0.1), "lower bound first"),
        (tag("histogram", 5, tag("bin", 1, 0.1)), "histogram needs bounds that ascend"),
    ],
)
def test_errors(text, words):
    with pytest.raises(
        ModelError, match=rf"tree\.xml: line 3: the probability of 'pump' .*{words}"
    ):
        values(text)


def test_weibull_law():
    def weibull_law(law):
        shape, scale = weibull_laws([law])[:, 0].tolist()
        return None if math.isnan(scale) else (shape, scale)

    rate = parameter("rate", tag("mul", 2, tag("uniform-deviate", 0, 0.25)))
    assert weibull_law(expression(tag("exponential", use("rate"), TIME), rate)) == (1, 4)
    assert weibull_law(expression(tag("GLM", 0, 0.5, 0, TIME))) == (1, 2)
    assert weibull_law(weibull(1.5, 20)) == (1.5, 20)
    assert weibull_law(exponential(0)) == (1, math.inf)
    for text in (
        0.1,
        tag("exponential", 0.1, 24),
        tag("exponential", TIME, TIME),
        tag("Weibull", 20, 1.5, 3, TIME),
        tag("GLM", 0, 0.5, 1, TIME),
    ):
        assert weibull_law(expression(text)) is None
