from decimal import Decimal

import numpy as np
import pytest

from jaxrel import LimitError, ModelError, voting
from jaxrel.voting import Panel, Rule
from jaxrel.voting._simulation import _alias_table


@pytest.mark.parametrize("ties", ["fail", "accept"])
@pytest.mark.parametrize("units", [1, 4, 12])
def test_the_estimate_and_its_variance_match_the_exact_values(random_panel, units, ties):
    panel, rule = random_panel(units), Rule((np.arange(units) % 3 + 1) / 10, ties=ties)
    exact, _ = voting.bounds(panel, rule)
    estimate = voting.simulation(panel, rule, trials=300_001)
    variance = (
        0.6**2 * exact.q00 * (1 - exact.q00) + 0.4**2 * exact.q11 * (1 - exact.q11)
    ) / 300_001
    assert abs(estimate.reliability - exact.reliability) < 4 * variance**0.5
    assert estimate.variance == pytest.approx(float(variance), rel=0.05)


def test_the_variance_is_that_of_repeated_runs(random_panel):
    panel, rule = random_panel(7), Rule([1] * 7)
    runs = [voting.simulation(panel, rule, trials=20_000, seed=seed) for seed in range(200)]
    assert np.var([run.reliability for run in runs]) == pytest.approx(runs[0].variance, rel=0.3)
    assert voting.simulation(panel, rule, trials=2e4, seed=3) == runs[3]


@pytest.mark.parametrize(("last", "q11"), [("0.2" + "9" * 19, 1), ("0.3" + "0" * 18 + "1", 0)])
def test_sums_longer_than_a_machine_integer_are_exact(last, q11):
    panel = Panel(q01=0, q10=[0, 0, 1], prior=1)
    rule = Rule([0.1, 0.2, Decimal(last)], [0.1, 0.2, Decimal(last)], ties="accept")
    assert voting.simulation(panel, rule, trials=10).reliability == q11


def test_the_alias_table_holds_the_masses():
    masses = np.random.default_rng(0).dirichlet(np.full(243, 0.1))
    keep, alias = map(np.array, _alias_table(masses))
    np.testing.assert_allclose((keep + np.bincount(alias, 1 - keep, 243)) / 243, masses, atol=1e-14)


def test_bad_trials_are_refused(random_panel):
    with pytest.raises(ModelError, match="at least 1, not 0"):
        voting.simulation(random_panel(2), Rule([1, 1]), trials=0)
    with pytest.raises(LimitError, match="for 1,000 units"):
        voting.simulation(random_panel(1000), Rule([1] * 1000), trials=10**9)
